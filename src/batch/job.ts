import { ModelError } from '../language';
import { STATUSES } from '../solver';
import { Auditor, DEFAULT_AUDIT_RUNS } from './audit';
import type { Choice } from './choice';
import { runRange, type Runs } from './design';
import type { Devices } from './devices';
import { conclude, isFailure } from './outcome';
import { reporting, spanOfOption } from './models';
import { inOrder } from './pipeline';
import type { Plan } from './plan';
import type { Chunk, Info, Layout, Outcome, Progress } from './result';
import { pick, positionsWhere, Solver, type Interruption, type Solved } from './solver';
import { Tabulator } from './tabulate';

export interface JobOptions {
  /** Stops the work. Finished runs are kept, and the others come with the status `cancelled`. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

const gigabytes = (bytes: number) =>
  bytes < 1e9 ? `${(bytes / 1e6).toPrecision(3)} MB` : `${Number((bytes / 1e9).toPrecision(3))} GB`;

/** One solve. Iterating over it does the work, a chunk of consecutive runs at a time, in order. */
export class Job implements AsyncIterable<Chunk> {
  readonly layout: Layout;
  /** Set once the last chunk has been taken. */
  outcome?: Outcome;
  private readonly tabulator: Tabulator;
  private readonly solver: Solver;
  /** Solves again, in f64, the runs that fail in f32. */
  private readonly retrier?: Solver;
  private readonly started = performance.now();
  /** The methods that runs have ended on. */
  private readonly stages = new Set<number>();
  private isAbandoned = false;

  constructor(
    readonly plan: Plan,
    private readonly choice: Choice,
    private readonly devices: Devices,
    private readonly options: JobOptions
  ) {
    const mayRetry = choice.precision === 'f32' && choice.isAnyPrecision;
    this.tabulator = reporting(plan.model.text, () => new Tabulator(plan));
    this.layout = this.tabulator.layout;
    this.solver = new Solver(plan, choice.device, choice.precision, plan.part.count);
    if (mayRetry) this.retrier = new Solver(plan, devices.cpu, 'f64', Math.min(plan.part.count, 256));
    this.checkSize();
  }

  /** What is running, and the time so far. */
  get info(): Info {
    const { plan, choice, solver, stages } = this;
    const compile = solver.compileTime + (this.retrier?.compileTime ?? 0);
    const used = plan.methods.stages.filter((_, stage) => stages.has(stage)).map(({ method }) => method.name);
    const handedOver = stages.has(1) ? `${used.at(-1)} took over the runs that turned stiff` : plan.methods.reason;
    return {
      backend: solver.device.backend,
      device: solver.device.name,
      precision: solver.precision,
      method: used.join('+'),
      reason: [choice.reason, handedOver].filter(Boolean).join('; '),
      compile_s: compile,
      solve_s: Math.max(0, (performance.now() - this.started) / 1000 - compile)
    };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Chunk> {
    const { plan, choice, solver, tabulator, interruption } = this;
    const audited = plan.experiment.options.audit ?? (choice.precision === 'f32' ? DEFAULT_AUDIT_RUNS : 0);
    const auditor = audited ? new Auditor(plan, tabulator, audited) : undefined;
    const counts = STATUSES.map(() => 0);
    let done = 0;
    try {
      for await (const solved of inOrder(this.chunks(), solver.device.concurrency, (runs, lane) =>
        this.solve(runs, lane)
      )) {
        const chunk = tabulator.chunk(solved, solver.room);
        for (let i = 0; i < chunk.count; i++) counts[solved.status[i] - 1]++;
        plan.methods.stages.forEach((_, stage) => solved.stage.includes(stage) && this.stages.add(stage));
        auditor?.observe(chunk);
        this.report((done += chunk.count));
        yield chunk;
      }
      const audit = await auditor?.conclude(this.devices.cpu, choice.precision, interruption);
      const statuses = Object.fromEntries(STATUSES.flatMap((status, k) => (counts[k] ? [[status, counts[k]]] : [])));
      this.outcome = conclude([{ info: this.info, statuses, audit, doubts: choice.warnings }]);
    } finally {
      this.isAbandoned = true;
      solver.close();
      this.retrier?.close();
    }
  }

  private readonly interruption: Interruption = () => {
    if (this.isAbandoned || this.options.signal?.aborted) return 'cancelled';
    return performance.now() - this.started > 1000 * (this.plan.experiment.options.timeout ?? Infinity)
      ? 'timeout'
      : undefined;
  };

  private *chunks(): Generator<Runs> {
    const { first, count } = this.plan.part;
    for (let done = 0; done < count;) {
      const size = Math.min(count - done, this.solver.capacity(), this.solver.device.share(count - done, count));
      yield runRange(first + done, size);
      done += size;
    }
  }

  private async solve(runs: Runs, lane: number): Promise<Solved> {
    const { solver, retrier, interruption } = this;
    const solved = await solver.solve(runs, lane, interruption);
    const failed = retrier ? positionsWhere(solved.status, code => isFailure(STATUSES[code - 1])) : [];
    while (retrier && failed.length && !interruption()) {
      const positions = failed.splice(0, retrier.capacity());
      const again = await retrier.solve(pick(runs, positions), lane, interruption);
      solver.merge(solved, again, positions, false);
    }
    return solved;
  }

  private report(done: number): void {
    const total = this.plan.part.count;
    const rate = done / Math.max(1e-3, (performance.now() - this.started) / 1000 - this.solver.compileTime);
    this.options.onProgress?.({ done, total, rate, remaining: (total - done) / rate });
  }

  private checkSize(): void {
    const { plan, layout, solver } = this;
    const { experiment, request } = plan;
    const limit = experiment.options.memory ?? request.defaults?.memory ?? 4e9;
    const fail = (message: string) => {
      throw ModelError.at(
        request.text,
        experiment.optionSpans.has('memory') ? spanOfOption(experiment, 'memory') : { from: 0, to: 0, keyword: '' },
        message
      );
    };
    if (layout.bytes > limit && !request.isStreamed) {
      const rows = (layout.tables.summary.rows + layout.tables.trajectories.rows).toLocaleString('en');
      const ways = 'Stream it to disk with into="runs/", save fewer trajectories, sweep fewer runs, or raise memory';
      fail(
        `The result would take ${gigabytes(layout.bytes)} (${rows} rows), and the limit is ${gigabytes(limit)}. ${ways}.`
      );
    }
    if (!solver.capacity())
      fail(
        `One run's output, ${gigabytes(8 * solver.room)}, is more than the device can hold. Save fewer times or names.`
      );
  }
}
