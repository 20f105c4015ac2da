import type { Device, Precision } from '../../ir';
import { addsBreakPoints, pieceWordsFor, type Setting } from '../../solver';
import { numberAt, type Expr, type Numbers } from '../../symbolic';
import { ChunkSolver } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import { overridesOf } from '../execute/resilience';
import type { Plan } from '../plan/plan';
import type { Layout, Tightened } from '../result';
import { layoutOf } from '../results/layout';
import { isFailure, tighteningOf } from '../results/outcome';
import { Trace, type Curve, type Path } from './trace';

export interface TracerOptions {
  /** How the job went, from its outcome. By default in f64, and as the request says. */
  precision?: string;
  tightened?: Tightened[];
  /** The time that all its solves together may take. */
  seconds: number;
  /** The stretches of time into which a curve is cut, if fewer than usual will do. Each keeps its extremes. */
  columns?: number;
  signal?: AbortSignal;
}

/** The times at which to sample a run, given those at which its figure begins and ends. */
export type Grid = (from: number, to: number) => number[];

/** One signal of one run. */
export interface Followed {
  samples(): Curve;
  curve(): Curve;
  isCutShort: boolean;
}

/** Each signal adds a search for its turns to the kernel. */
const SIGNALS_PER_KERNEL = 16;
/** Runs that reach less than this share of their times have ended early. */
const EARLY = 0.7;
/** The polynomials that a path first gets room for, and the most words for those of all runs. */
const PIECES = { first: 2048, mostWords: 4e6 };

/** Solves some runs of a job again, on the CPU and with the same steps, to follow them between their samples. */
export class Tracer {
  readonly layout: Layout;
  /** How each run that was traced has ended. */
  readonly statuses = new Map<number, string>();
  private readonly interruption: Interruption;

  constructor(
    private readonly plan: Plan,
    private readonly device: Device,
    readonly options: TracerOptions
  ) {
    this.layout = layoutOf(plan);
    const end = performance.now() + 1000 * Math.min(options.seconds, plan.experiment.options.timeout ?? Infinity);
    this.interruption = () => (options.signal?.aborted ? 'cancelled' : performance.now() > end ? 'timeout' : undefined);
  }

  get measurements(): Plan['measurements'] {
    return this.plan.measurements;
  }

  /** The times of `@save at`, rising. */
  get listedTimes(): Float64Array | undefined {
    return this.plan.experiment.save?.at?.times;
  }

  /** Whether the runs start, settle and end at the same times. */
  shareTimes(runs: number[]): boolean {
    return this.timingOf(runs).every(values => runs.every((_, i) => numberAt(values, i) === numberAt(values, 0)));
  }

  /** By run, and then by name. A name is the model's, or that of a formula in `@plot`. */
  async follow(names: string[], runs: number[], grid: Grid): Promise<Map<number, Map<string, Followed>>> {
    const found = new Map(runs.map(run => [run, new Map<string, Followed>()]));
    // Sorted, so that one kernel serves a figure and its zooms.
    const all = [...new Set(names)].sort();
    // A switch in time that the model does not have would change the steps of the other signals.
    const apart = all.filter(name => addsBreakPoints(this.plan.problem, this.signalOf(name)));
    for (const kind of [all.filter(name => !apart.includes(name)), apart]) {
      while (kind.length) {
        const some = kind.splice(0, SIGNALS_PER_KERNEL);
        for (const [run, trace] of await this.traceToEnds(some, runs, grid)) {
          const { isCutShort } = trace;
          some.forEach((name, k) =>
            found.get(run)!.set(name, { isCutShort, samples: () => trace.samples(k), curve: () => trace.curve(k) })
          );
        }
      }
    }
    return found;
  }

  /** The runs' paths through the space of `names`, between the ends of `grid`. `logs` has a flag for each name. */
  async paths(names: string[], logs: boolean[], runs: number[], grid: Grid) {
    const ends: Grid = (from, to) => grid(from, to).filter((_, i, all) => !i || i === all.length - 1);
    const traces = await this.trace(names, runs, ends, PIECES.first);
    const needed = Math.max(...[...traces.values()].map(trace => (trace.isCutShort ? 0 : trace.pieceRows)));
    const room = Math.min(needed, Math.floor(PIECES.mostWords / runs.length / pieceWordsFor(names.length)));
    if (room > PIECES.first)
      for (const [run, trace] of await this.trace(names, runs, ends, room))
        if (!trace.isCutShort) traces.set(run, trace);
    const signals = names.map((_, k) => k);
    return new Map(
      [...traces].map(([run, trace]): [number, Path & { isCutShort: boolean }] => [
        run,
        { ...trace.path(signals, logs), isCutShort: trace.isCutShort }
      ])
    );
  }

  private timingOf(runs: number[]): Numbers[] {
    const { plan } = this;
    return [...(['start', 'direction', 'settle'] as const), plan.end].map(plan.evaluator(Float64Array.from(runs)));
  }

  private signalOf(name: string): Expr {
    const { model, experiment, saved, formulas } = this.plan;
    const plotted = experiment.plots.find(plot => plot.signals.has(name))?.signals.get(name);
    const own = model.observables.get(name) ?? model.states.find(state => state.name === name)?.symbol;
    return formulas.running(name === 't' ? model.graph.time : (plotted ?? saved.get(name) ?? own!));
  }

  /** Runs that all end early fill their figure, so they get the whole grid. */
  private async traceToEnds(names: string[], runs: number[], grid: Grid): Promise<Map<number, Trace>> {
    const traces = await this.trace(names, runs, grid, 0);
    const all = [...traces.values()];
    const isEarly = (trace: Trace) =>
      !trace.isCutShort && trace.reached > 0 && trace.reached < EARLY * trace.grid.length;
    if (!all.length || !all.every(isEarly)) return traces;
    const times = all.flatMap(trace => [trace.grid[0], trace.end]);
    const [low, high] = [Math.min(...times), Math.max(...times)];
    const again = await this.trace(names, runs, (from, to) => grid(Math.max(from, low), Math.min(to, high)), 0);
    for (const [run, trace] of again) if (!trace.isCutShort) traces.set(run, trace);
    return traces;
  }

  private async trace(names: string[], runs: number[], grid: Grid, pieces: number): Promise<Map<number, Trace>> {
    const { plan, options } = this;
    const timing = this.timingOf(runs);
    const tighteningFor = (run: number) => tighteningOf(options.tightened, run) ?? plan.request.tightening;
    // The runs of one solve share their times and their tolerances.
    const groups = new Map<string, number[]>();
    runs.forEach((run, i) => {
      const key = JSON.stringify([timing.map(values => numberAt(values, i)), tighteningFor(run)]);
      if (!groups.get(key)?.push(i)) groups.set(key, [i]);
    });
    const precisions: Precision[] =
      options.precision === 'f32' ? ['f32'] : options.precision?.includes('f32') ? ['f32', 'f64'] : ['f64'];
    const problem = { ...plan.problem, saved: names.map(name => this.signalOf(name)) };
    const traces = new Map<number, Trace>();

    for (const positions of groups.values()) {
      const [start, direction, settle, end] = timing.map(values => numberAt(values, positions[0]));
      const from = start + direction * settle;
      const times = grid(Math.min(from, end), Math.max(from, end));
      if (!times.length) continue;
      const revised = plan.revised(plan.windows.most, Float64Array.from(times));
      const overrides = new Map<Setting, number>(overridesOf(tighteningFor(runs[positions[0]])))
        .set('samples', times.length)
        .set('firstSample', direction > 0 ? 0 : times.length - 1);
      const variation = { problem, overrides, traces: true, room: { samples: times.length, pieces } };
      const inOrder = direction > 0 ? times : times.toReversed();
      let left = positions.map(i => runs[i]);
      // Where a job used both precisions, f64 took the runs that f32 could not finish.
      for (const precision of precisions) {
        const solver = new ChunkSolver(revised, this.device, precision, left.length, variation);
        try {
          for (let done = 0; done < left.length;) {
            const size = this.interruption() ? left.length : Math.max(1, solver.capacity());
            const some = left.slice(done, (done += size));
            const solved = await solver.solve(Float64Array.from(some), 0, this.interruption);
            some.forEach((run, i) => traces.set(run, new Trace(solved, i, inOrder, { start, direction })));
          }
        } finally {
          solver.close();
        }
        left = left.filter(run => isFailure(traces.get(run)!.status) && !this.interruption());
      }
    }
    for (const [run, trace] of traces) this.statuses.set(run, trace.status);
    return traces;
  }
}
