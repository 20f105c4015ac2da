import { BACKENDS, FALLBACK } from '../../backends/list';
import { DeviceFault, type Device, type Precision } from '../../ir';
import { ModelError } from '../../language';
import { statusOf, type Problem, type Setting } from '../../solver';
import type { Runs } from '../design/design';
import type { Choice } from '../devices/choice';
import type { Devices } from '../devices/devices';
import { fallbackWarnings, NativeWithFallback } from '../devices/native-fallback';
import type { Overrides, Plan } from '../plan/plan';
import type { Tightening } from '../request';
import { isFailure } from '../results/outcome';
import { ChunkSolver, troubled, type Solved } from './chunk-solver';
import type { Interruption } from './interruption';
import { pick } from './run-states';

/** How often one chunk is tried, and how many GPUs one job may lose. */
const MAX_ATTEMPTS = 4;
const MAX_LOST_DEVICES = 2;

export const overridesOf = (tightening?: Tightening): Overrides =>
  new Map(Object.entries(tightening ?? {}) as [Setting, number][]);

/** Solves chunks whatever goes wrong: a device that is lost or full, a worker that dies, a run that f32 cannot hold. */
export class ResilientSolver {
  /** Each that has been in use, the current one last, with why it was taken. */
  readonly used: { solver: ChunkSolver; reason: string }[];
  private readonly inDouble?: ChunkSolver;
  private readonly replacements = new Map<ChunkSolver, Promise<void>>();
  private mostRuns = Infinity;
  private largestChunk = 0;

  constructor(
    private readonly plan: Plan,
    readonly choice: Choice,
    private readonly devices: Devices,
    private readonly interruption: Interruption,
    readonly tightening?: Tightening,
    private readonly problem?: Problem
  ) {
    this.used = [{ solver: this.solverOn(choice.device, choice.precision), reason: choice.reason }];
    if (choice.device instanceof NativeWithFallback) choice.device.isStopped = () => !!interruption();
    if (choice.precision === 'f32' && choice.isAnyPrecision)
      this.inDouble = this.solverOn(devices.cpu, 'f64', Math.min(plan.part.count, 256));
  }

  get current(): ChunkSolver {
    return this.used[this.used.length - 1].solver;
  }

  get capacity(): number {
    return Math.min(this.mostRuns, this.current.capacity());
  }

  /** What has been `used`, as it is to be told. */
  get history(): ResilientSolver['used'] {
    const { used, nativeFailure } = this;
    return nativeFailure ? [{ ...used[0], reason: `${BACKENDS[FALLBACK].label} took over (${nativeFailure})` }] : used;
  }

  get warnings(): string[] {
    return [...this.current.kernel(0).warnings, ...fallbackWarnings(this.choice.device)];
  }

  async solve(runs: Runs, queue: number): Promise<Solved> {
    const { inDouble, interruption } = this;
    const solved = await this.persist(runs, queue, 1);
    const failed = inDouble
      ? troubled(solved.status, code => isFailure(statusOf(code)!)).filter(i => !solved.isDouble[i])
      : [];
    while (inDouble && failed.length && !interruption()) {
      const positions = failed.splice(0, inDouble.capacity());
      inDouble.merge(solved, await inDouble.solve(pick(runs, positions), queue, interruption), positions, false);
    }
    return solved;
  }

  close(): void {
    for (const { solver } of this.used) solver.close();
    this.inDouble?.close();
  }

  private get nativeFailure(): string | undefined {
    const { device } = this.choice;
    return device instanceof NativeWithFallback ? device.failure : undefined;
  }

  private solverOn(device: Device, precision: Precision, expected = this.plan.part.count): ChunkSolver {
    return new ChunkSolver(this.plan, device, precision, expected, {
      problem: this.problem,
      overrides: overridesOf(this.tightening)
    });
  }

  private async persist(runs: Runs, queue: number, attempt: number): Promise<Solved> {
    const solver = this.current;
    if (runs.length > this.capacity) return this.inPieces(runs, queue);
    this.largestChunk = Math.max(this.largestChunk, runs.length);
    try {
      return await solver.solve(runs, queue, this.interruption);
    } catch (error) {
      solver.close(queue);
      if (error instanceof ModelError) throw error;
      // Abandoning a job closes its sessions under the chunks that are still there.
      if (this.interruption() === 'cancelled') return solver.unstarted(runs, 'cancelled');
      if (attempt === MAX_ATTEMPTS) throw error;
      if (error instanceof DeviceFault && error.kind === 'memory' && runs.length > 1) {
        this.mostRuns = Math.min(this.mostRuns, Math.ceil(runs.length / 2));
      } else if (solver.device.canBeLost) {
        if (!this.replacements.has(solver)) this.replacements.set(solver, this.replace(error as Error));
        await this.replacements.get(solver);
      }
      return this.persist(runs, queue, attempt + 1);
    }
  }

  private async inPieces(runs: Runs, queue: number): Promise<Solved> {
    const whole = this.current.unstarted(runs, 'cancelled');
    for (let done = 0; done < runs.length;) {
      const positions = Array.from({ length: Math.min(this.capacity, runs.length - done) }, () => done++);
      this.current.merge(whole, await this.persist(pick(runs, positions), queue, 1), positions, false);
    }
    return whole;
  }

  private async replace(error: Error): Promise<void> {
    const { choice, devices, used } = this;
    const isLost = error instanceof DeviceFault && error.kind === 'lost';
    const gpu = isLost && used.length <= MAX_LOST_DEVICES ? await devices.of(this.current.device.backend) : undefined;
    if (typeof gpu === 'object') {
      // A watchdog may have ended a dispatch, and none is shorter than one step of every run in the chunk.
      this.mostRuns = Math.ceil(Math.min(this.mostRuns, this.largestChunk) / 2);
      used.push({
        solver: this.solverOn(gpu, choice.precision),
        reason: 'the GPU was lost, and opened again'
      });
    } else if (choice.isAnyBackend) {
      this.mostRuns = Infinity;
      const solver = this.solverOn(devices.cpu, choice.isAnyPrecision ? 'f64' : choice.precision);
      used.push({ solver, reason: `${BACKENDS[FALLBACK].label} took over (${error.message})` });
    } else {
      throw error;
    }
  }
}
