import { isUniform } from '../../ir';
import { ModelError } from '../../language';
import { codeOf, STATUSES, statusOf } from '../../solver';
import { Auditor } from '../audit/auditor';
import { runRange, type Runs } from '../design/design';
import { choiceInDouble, type Choice } from '../devices/choice';
import type { Devices } from '../devices/devices';
import { likelyRate } from '../method-choice/trial';
import { methodNames } from '../plan/choose-method';
import type { Plan } from '../plan/plan';
import type { Tightening } from '../request';
import type { Chunk, Info, Layout, Outcome, Progress } from '../result';
import { formatBytes, tabulatorFor } from '../results/memory-limit';
import { conclude, isFailure, type Findings, type PartOutcome } from '../results/outcome';
import type { Compact } from '../results/strided';
import { writtenOut, type Tabulator } from '../results/tabulate';
import { troubled, type Solved } from './chunk-solver';
import { inOrder } from './in-order';
import { Deadline, type Interruption } from './interruption';
import { ResilientSolver } from './resilience';

export interface JobOptions {
  /** Stops the work. Finished runs are kept, and the others come with the status `cancelled`. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** Bounds on its steps should end an audit long before this. */
const PATIENCE = { seconds: 30, times: 200 };

const isCutShort = (code: number) => code === codeOf('timeout') || code === codeOf('cancelled');
const failuresAmong = (chunks: Solved[]) =>
  chunks.flatMap(({ status }) => troubled(status, code => isFailure(statusOf(code)!))).length;

function tally(status: Int32Array, counts: number[]): void {
  if (isUniform(status)) counts[status[0] - 1] += status.length;
  else for (let i = 0; i < status.length; i++) counts[status[i] - 1]++;
}

/** One solve. Iterating over it does the work, a chunk of consecutive runs at a time, in order. */
export class Job implements AsyncIterable<Chunk> {
  readonly layout: Layout;
  /** Set once the last chunk has been taken. */
  outcome?: Outcome;
  private readonly tabulator: Tabulator;
  private readonly auditor?: Auditor;
  private solver: ResilientSolver;
  /** The solvers that have not been abandoned. */
  private readonly open = new Set<ResilientSolver>();
  private readonly started = performance.now();
  /** The methods that runs have ended on. */
  private readonly endedOn = new Set<number>();
  private readonly laneTurns = { busy: 0, total: 0 };
  private readonly deadline: Deadline;
  private auditSeconds = 0;
  private hasTriedRemedy = false;

  constructor(
    readonly plan: Plan,
    choice: Choice,
    private readonly devices: Devices,
    private readonly options: JobOptions,
    /** The seconds of its timeout that are gone already. */
    spent: number
  ) {
    this.deadline = new Deadline(plan, options.signal, spent);
    this.tabulator = tabulatorFor(plan);
    this.layout = this.tabulator.layout;
    const isLikeProbes = this.choiceForRemedy(choice) === choice;
    if (plan.experiment.options.audit !== 0)
      this.auditor = new Auditor(plan, this.tabulator, devices, choice.device, isLikeProbes);
    this.solver = this.solverFor(choice, plan.request.tightening);
    if (this.solver.capacity) return;
    const message = `One run's output, ${formatBytes(8 * this.solver.current.layout.length)}, is more than the device can hold. Save fewer times or names.`;
    throw ModelError.at(plan.model, { from: 0, to: 0, keyword: '' }, message);
  }

  /** What is running, and the time so far. */
  get info(): Info {
    return conclude(this.parts()).info;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Chunk> {
    for await (const chunk of this.compactChunks()) yield writtenOut(chunk);
  }

  /** The same chunks for a transport, which need not write every column out. */
  async *compactChunks(): AsyncGenerator<Chunk<Compact>> {
    const { plan, tabulator } = this;
    const counts = STATUSES.map(() => 0);
    let [done, hasSingle] = [0, false];
    try {
      for await (const solved of this.piloted()) {
        const chunk = { ...tabulator.chunk(solved), tightening: this.solver.tightening };
        tally(solved.status, counts);
        const links = isUniform(solved.link) ? solved.link.subarray(0, 1) : solved.link;
        plan.methods.chain.forEach((_, link) => links.includes(link) && this.endedOn.add(link));
        this.laneTurns.busy += solved.laneTurns?.busy ?? 0;
        this.laneTurns.total += solved.laneTurns?.total ?? 0;
        hasSingle ||=
          !!this.solver.choice.doubt &&
          solved.isDouble.some((isDouble, i) => !isDouble && !isCutShort(solved.status[i]));
        this.report((done += chunk.count));
        yield chunk;
      }
      const { solver } = this;
      const { choice, tightening } = solver;
      const statuses = Object.fromEntries(STATUSES.flatMap((status, k) => (counts[k] ? [[status, counts[k]]] : [])));
      const { findings: audit, remedy } = statuses.timeout || statuses.cancelled ? {} : await this.audit();
      const doubts = [...(hasSingle ? [choice.doubt!] : []), ...solver.warnings];
      const [first, ...rest] = this.parts();
      const tightened = tightening && [{ ...plan.part, tightening }];
      this.outcome = { ...conclude([{ ...first, statuses, audit, doubts, tightened }, ...rest]), remedy };
      if (this.laneTurns.total) this.outcome.info.lanes_busy = this.laneTurns.busy / this.laneTurns.total;
    } finally {
      for (const solver of this.open) this.abandon(solver);
    }
  }

  /**
   * The solved chunks. The first is held back until the audit's pilot has shown whether the tolerance will do, and so are
   * all of a small design. If it will not, the job starts again.
   */
  private async *piloted(): AsyncGenerator<Solved> {
    const { auditor, solver, deadline, plan } = this;
    const chunks = this.solveAll(solver);
    const inDouble = this.choiceForRemedy(solver.choice);
    if (!auditor || !inDouble || solver.tightening) return yield* chunks;

    const held: Solved[] = [];
    for (let next; (!held.length || auditor.isSmall) && !(next = await chunks.next()).done;) held.push(next.value);
    const { isSmall } = auditor;
    // Chunks are solved side by side, and the first tells how long the rest will take.
    const rounds = isSmall ? 1 : plan.part.count / held[0].runs.length / solver.current.device.concurrency;
    const seconds = (this.seconds - this.compileTime) * Math.max(1, rounds);
    const remedy = deadline.interruption()
      ? undefined
      : await this.auditing(isSmall ? 1 : 0.5, stop => auditor.pilot(stop));
    if (!remedy || (!isSmall && seconds * remedy.cost > deadline.left)) {
      yield* held.splice(0);
      return yield* chunks;
    }

    this.abandon(solver);
    await chunks.return(undefined);
    auditor.restart();
    this.solver = this.solverFor(inDouble, remedy.tightening);
    if (!isSmall) {
      held.length = 0;
      return yield* this.solveAll(this.solver);
    }
    const again: Solved[] = [];
    for await (const solved of this.solveAll(this.solver)) again.push(solved);
    if (failuresAmong(again) <= failuresAmong(held)) return yield* again;
    this.solver = solver;
    this.hasTriedRemedy = true;
    auditor.restart();
    for (const solved of held) auditor.observe(solved);
    yield* held;
  }

  private async *solveAll(solver: ResilientSolver): AsyncGenerator<Solved> {
    const { concurrency } = solver.choice.device;
    for await (const solved of inOrder(this.chunks(solver), concurrency, (runs, queue) => solver.solve(runs, queue))) {
      this.auditor?.observe(solved);
      yield solved;
    }
  }

  private async audit(): Promise<{ findings?: Findings; remedy?: Tightening }> {
    const { auditor, solver, plan, deadline } = this;
    if (!auditor) return {};
    const seconds = this.seconds - this.compileTime;
    const { findings, remedy } = await this.auditing(1, stop =>
      auditor.conclude(runs => solver.solve(runs, 0), solver.tightening, stop)
    );
    if (deadline.interruption() === 'cancelled') return {};
    // A part cannot decide for the others, nor a second solve for a third.
    const isFree = plan.part.count === plan.design.size && !plan.request.tightening && !this.hasTriedRemedy;
    const isOffered =
      remedy?.isWhole &&
      isFree &&
      this.choiceForRemedy(solver.choice) &&
      this.seconds + seconds * remedy.cost < (plan.experiment.options.timeout ?? Infinity);
    return { findings, remedy: isOffered ? remedy.tightening : undefined };
  }

  /** The audit gets a share of the time that is left, and takes none from the solve. */
  private auditing<T>(share: number, work: (interruption: Interruption) => Promise<T>): Promise<T> {
    const left = Math.min(this.deadline.left - this.auditSeconds, PATIENCE.seconds + PATIENCE.times * this.seconds);
    const started = performance.now();
    // Compiling cannot be interrupted, and the audit's kernels take as long as the job's.
    return this.deadline
      .aside(left > this.compileTime ? share * left : -1, work)
      .finally(() => (this.auditSeconds += (performance.now() - started) / 1000));
  }

  /** Where the job would be solved more tightly, if that is the engine's to decide. */
  private choiceForRemedy(choice: Choice): Choice | undefined {
    const { hasDefaultTolerances, methods } = this.plan;
    return hasDefaultTolerances && !methods.isFixed ? choiceInDouble(choice) : undefined;
  }

  private solverFor(choice: Choice, tightening?: Tightening): ResilientSolver {
    const interruption: Interruption = () => (this.open.has(solver) ? this.deadline.interruption() : 'cancelled');
    const solver: ResilientSolver = new ResilientSolver(
      this.plan,
      choice,
      this.devices,
      interruption,
      tightening,
      this.auditor?.problem
    );
    this.open.add(solver);
    return solver;
  }

  private abandon(solver: ResilientSolver): void {
    this.open.delete(solver);
    solver.close();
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
    const { start, chain } = methods;
    const ended = chain.filter((_, link) => this.endedOn.has(link)).map(link => link.method.name);
    const method = methodNames(methods).filter(name => ended.includes(name));
    const usual = chain[0].mostSteps ? 1 : 0;
    const isStartedAgain = [...this.endedOn].some(link => usual && link >= usual);
    const ofMethod = [
      isStartedAgain ? `${start!.trial!.otherwise}, since ${start!.method} took too many steps` : start?.reason,
      this.endedOn.has(usual + 1) && `${chain[usual + 1].method.name} took over the runs that turned stiff`
    ];
    return this.solver.history.map(({ solver: { device, precision, compileTime }, reason }, k) => ({
      statuses: {},
      doubts: [],
      info: {
        precision,
        backend: device.backend,
        device: device.name,
        method: method.join('+'),
        reason: [reason, ...ofMethod].filter(Boolean).join('; '),
        compile_s: compileTime,
        solve_s: k ? 0 : Math.max(0, this.seconds - this.compileTime)
      }
    }));
  }

  private *chunks(solver: ResilientSolver): Generator<Runs> {
    const { first, count } = this.plan.part;
    const rate = count > 1 ? likelyRate(this.plan) : Infinity;
    for (let done = 0; done < count;) {
      const share = solver.current.device.share(count - done, count, this.deadline.interruption() ? Infinity : rate);
      const size = Math.min(count - done, solver.capacity, share);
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
