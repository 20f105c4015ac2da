import { ModelError } from '../../language';
import { STATUSES } from '../../solver';
import { runRange, type Runs } from '../design/design';
import { likelyRate } from '../devices/calibration';
import type { Choice } from '../devices/choice';
import type { Devices } from '../devices/devices';
import type { Plan } from '../plan/plan';
import type { Chunk, Info, Layout, Outcome, Progress } from '../result';
import { Auditor, DEFAULT_AUDIT_RUNS } from '../results/audit';
import { formatBytes, tabulatorFor } from '../results/memory-limit';
import { conclude, type PartOutcome } from '../results/outcome';
import type { Tabulator } from '../results/tabulate';
import { inOrder } from './in-order';
import { interruptionOf, type Interruption } from './interruption';
import { ResilientSolver } from './resilience';

export interface JobOptions {
  /** Stops the work. Finished runs are kept, and the others come with the status `cancelled`. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** One solve. Iterating over it does the work, a chunk of consecutive runs at a time, in order. */
export class Job implements AsyncIterable<Chunk> {
  readonly layout: Layout;
  /** Set once the last chunk has been taken. */
  outcome?: Outcome;
  private readonly tabulator: Tabulator;
  private readonly solver: ResilientSolver;
  private readonly started = performance.now();
  /** The methods that runs have ended on. */
  private readonly endedOn = new Set<number>();
  private readonly laneTurns = { busy: 0, total: 0 };
  private readonly interruption: Interruption;
  private isAbandoned = false;

  constructor(
    readonly plan: Plan,
    private readonly choice: Choice,
    private readonly devices: Devices,
    private readonly options: JobOptions
  ) {
    const asked = interruptionOf(plan, options.signal);
    this.interruption = () => (this.isAbandoned ? 'cancelled' : asked());
    this.tabulator = tabulatorFor(plan);
    this.layout = this.tabulator.layout;
    this.solver = new ResilientSolver(plan, choice, devices, this.interruption);
    if (this.solver.capacity) return;
    const message = `One run's output, ${formatBytes(8 * this.solver.current.layout.length)}, is more than the device can hold. Save fewer times or names.`;
    throw ModelError.at(plan.model.text, { from: 0, to: 0, keyword: '' }, message);
  }

  /** What is running, and the time so far. */
  get info(): Info {
    return conclude(this.parts()).info;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Chunk> {
    const { plan, choice, solver, tabulator } = this;
    const { audit: asked = 'auto' } = plan.experiment.options;
    const audited = asked !== 'auto' ? asked : choice.precision === 'f32' ? DEFAULT_AUDIT_RUNS : 0;
    const auditor = audited ? new Auditor(plan, tabulator, audited) : undefined;
    const counts = STATUSES.map(() => 0);
    let done = 0;
    try {
      for await (const solved of inOrder(this.chunks(), choice.device.concurrency, (runs, queue) =>
        solver.solve(runs, queue)
      )) {
        const chunk = tabulator.chunk(solved);
        for (let i = 0; i < chunk.count; i++) counts[solved.status[i] - 1]++;
        plan.methods.chain.forEach((_, link) => solved.link.includes(link) && this.endedOn.add(link));
        this.laneTurns.busy += solved.laneTurns?.busy ?? 0;
        this.laneTurns.total += solved.laneTurns?.total ?? 0;
        auditor?.observe(chunk);
        this.report((done += chunk.count));
        yield chunk;
      }
      const audit = this.interruption()
        ? undefined
        : await auditor?.conclude(this.devices.cpu, choice.precision, this.interruption);
      const statuses = Object.fromEntries(STATUSES.flatMap((status, k) => (counts[k] ? [[status, counts[k]]] : [])));
      const [first, ...rest] = this.parts();
      this.outcome = conclude([
        { ...first, statuses, audit, doubts: [...choice.warnings, ...solver.current.kernel(0).warnings] },
        ...rest
      ]);
      if (this.laneTurns.total) this.outcome.info.lanes_busy = this.laneTurns.busy / this.laneTurns.total;
    } finally {
      this.isAbandoned = true;
      solver.close();
    }
  }

  private get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  private get compileTime(): number {
    return this.solver.used.reduce((sum, { solver }) => sum + solver.compileTime, 0);
  }

  /** One for each device that has been used. */
  private parts(): PartOutcome[] {
    const { methods } = this.plan;
    const method = methods.chain.filter((_, link) => this.endedOn.has(link)).map(link => link.method.name);
    const ofMethod = this.endedOn.has(1) ? `${method.at(-1)} took over the runs that turned stiff` : methods.reason;
    return this.solver.used.map(({ solver: { device, precision, compileTime }, reason }, k) => ({
      statuses: {},
      doubts: [],
      info: {
        precision,
        backend: device.backend,
        device: device.name,
        method: method.join('+'),
        reason: ofMethod ? `${reason}; ${ofMethod}` : reason,
        compile_s: compileTime,
        solve_s: k ? 0 : Math.max(0, this.seconds - this.compileTime)
      }
    }));
  }

  private *chunks(): Generator<Runs> {
    const { first, count } = this.plan.part;
    const rate = likelyRate(this.plan);
    for (let done = 0; done < count;) {
      const share = this.solver.current.device.share(count - done, count, this.interruption() ? Infinity : rate);
      const size = Math.min(count - done, this.solver.capacity, share);
      yield runRange(first + done, size);
      done += size;
    }
  }

  private report(done: number): void {
    const total = this.plan.part.count;
    const rate = done / Math.max(1e-3, this.seconds - this.compileTime);
    this.options.onProgress?.({ done, total, rate, remaining: (total - done) / rate });
  }
}
