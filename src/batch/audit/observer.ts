import type { Problem, Setting } from '../../solver';
import type { Expr } from '../../symbolic';
import { evaluationCost } from '../devices/calibration';
import { ChunkSolver, type Solved } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import { pick } from '../execute/run-states';
import type { MethodChoice } from '../plan/choose-method';
import type { Overrides, Plan } from '../plan/plan';
import { DEFAULT_SAMPLES } from '../plan/time-settings';
import type { Tabulator } from '../results/tabulate';
import { statusAt, type Observation } from './observation';
import type { Placement } from './placement';
import { PROBE_RANKS, type Moments, type Schedule } from './schedule';

/** How some runs are to be solved. */
export interface Way {
  methods: MethodChoice;
  overrides(schedule: Schedule): Overrides;
  /** About how many steps a run will take. */
  steps: number;
  /** Set if the measures and the states at the probes are all that is wanted. */
  isProbe?: boolean;
  isReference?: boolean;
  /** Looks at everything this many times as long after the start. */
  stretch?: number;
}

/** The output that a job may write for the audit alone. */
const SPARE_WORDS = 1e6;

type Ranks = Partial<Record<Moments, readonly number[]>>;

const PROBES_ALONE = { probes: PROBE_RANKS.map((_, k) => k) };

/** Solves runs on the CPU in f64, and reads solves as observations. */
export class Observer {
  readonly cost: number;
  /** What the job solves: the plan's problem, perhaps with the states saved after its own columns. */
  readonly problem: Problem;
  /** The plan's problem, saving all that the audit looks at. */
  private readonly watched: Problem;
  /** Whether the job's kernel saves the states, and whether at the probes too. */
  private readonly savesStates: boolean;
  private readonly savesProbes: boolean;
  private readonly columns = new Map<Problem, Map<Expr, number>>();

  constructor(
    private readonly plan: Plan,
    private readonly tabulator: Tabulator,
    private readonly placement: Placement,
    readonly scheduleOf: (run: number) => Schedule,
    /** Set for a small job that will be probed, where compiling a second kernel would be most of the cost. */
    sharesKernel: boolean
  ) {
    const { problem, experiment } = plan;
    const states = problem.states.map(({ symbol }) => symbol);
    const signals = problem.measures.flatMap(({ signal }) => signal ?? []);
    this.watched = { ...problem, saved: [...new Set([...states, ...problem.saved, ...signals])] };
    const saved = new Set(problem.saved);
    const unsaved = states.filter(state => !saved.has(state));
    const hasRoom = unsaved.length * plan.samples.total <= SPARE_WORDS && (saved.size > 0 || !experiment.save?.at);
    const isExtended = sharesKernel && hasRoom && unsaved.length > 0;
    this.problem = isExtended ? { ...problem, saved: [...problem.saved, ...unsaved] } : problem;
    this.savesStates = isExtended || (saved.size > 0 && !unsaved.length);
    this.savesProbes = this.savesStates && !experiment.save?.at && !experiment.save?.every;
    this.cost = evaluationCost(problem);
  }

  /** Whether what the job itself solved can stand for a probe. */
  isProbe({ schedule, isDouble }: Observation): boolean {
    return this.savesProbes && isDouble && schedule.samples === DEFAULT_SAMPLES;
  }

  /** Copies some runs out of a chunk that the job has solved. */
  take(chunk: Solved, positions: number[]): Observation[] {
    const { problem } = this;
    const { methods } = this.plan;
    const ranksOf = ({ savedRanks }: Schedule) => ({
      saved: savedRanks,
      probes: this.savesProbes ? PROBE_RANKS : undefined
    });
    return this.read(chunk, positions, problem, methods, ranksOf).map(({ series, ...rest }) => {
      const copy = (moments: Moments) => new Map(problem.saved.map(signal => [signal, series(signal, moments)]));
      return withSeries(rest, { saved: copy('saved'), probes: copy('probes') });
    });
  }

  async observe(runs: readonly number[], way: Way, interruption: Interruption): Promise<Observation[]> {
    const groups = new Map<Schedule, number[]>();
    for (const run of runs) {
      const schedule = this.scheduleOf(run);
      groups.set(schedule, [...(groups.get(schedule) ?? []), run]);
    }
    const found = new Map<number, Observation>();
    for (const [schedule, group] of groups)
      for (const observation of await this.solve(group, schedule, way, interruption))
        found.set(observation.run, observation);
    return runs.map(run => found.get(run)!);
  }

  private async solve(runs: number[], schedule: Schedule, way: Way, interruption: Interruption) {
    const { plan, placement } = this;
    const { start, direction, span, settle, window, windows } = schedule;
    const { methods, stretch = 1 } = way;
    // The job's kernel is compiled already.
    const isOwnKernel = !!way.isProbe && this.savesStates;
    const problem = isOwnKernel ? this.problem : this.watched;
    const isEven = isOwnKernel && !plan.experiment.save?.at;
    const times = stretch === 1 ? schedule.times : schedule.times.map(time => start + (time - start) * stretch);
    const samples = isEven ? PROBE_RANKS.length : times.length;
    const interval = (span - settle) / (DEFAULT_SAMPLES - 1);
    const overrides = new Map<Setting, number>(way.overrides(schedule)).set('samples', samples);
    if (isEven) {
      overrides.set('firstSample', settle + PROBE_RANKS[0] * interval);
      overrides.set('every', (PROBE_RANKS[1] - PROBE_RANKS[0]) * interval);
    } else overrides.set('firstSample', direction > 0 ? 0 : samples - 1);
    if (stretch !== 1)
      overrides
        .set('span', span * stretch)
        .set('settle', settle * stretch)
        .set('window', window * stretch);

    const revised = plan.revised(windows, isEven ? undefined : times);
    const variation = { problem, methods, overrides, room: { samples } };
    const local = new ChunkSolver(revised, placement.usual, 'f64', 1, variation);
    const { program } = local.kernel(0);
    const { device, isShared } = placement.of({ ...way, program, runs: runs.length }, interruption);
    const solver = new ChunkSolver(revised, device, 'f64', isShared ? runs.length : 1, variation);
    const queues = isShared ? Math.ceil(device.concurrency / 2) : 1;
    const size = interruption()
      ? runs.length
      : Math.max(1, Math.min(solver.capacity(), Math.ceil(runs.length / queues)));
    const waiting = [...runs];
    const found: Observation[] = [];
    const work = async (queue: number) => {
      while (waiting.length) {
        const solved = await solver.solve(Float64Array.from(waiting.splice(0, size)), queue, interruption);
        const positions = [...solved.runs.keys()];
        found.push(...this.read(solved, positions, problem, methods, () => (isEven ? PROBES_ALONE : schedule.ranks)));
      }
    };
    await Promise.all(Array.from({ length: queues }, (_, queue) => work(queue))).finally(() => solver.close());
    return found;
  }

  private read(
    solved: Solved,
    positions: number[],
    problem: Problem,
    methods: MethodChoice,
    ranksOf: (schedule: Schedule) => Ranks
  ): Observation[] {
    const { output, layout } = solved;
    const { columns, calls } = this.plan.experiment;
    const measure = this.tabulator.measuresOf(measuresAt(solved, positions));
    const ofColumns = columns.map(({ value }) => measure(value));
    const ofCalls = calls.map(({ symbol }) => measure(symbol));
    if (!this.columns.has(problem)) this.columns.set(problem, new Map(problem.saved.map((signal, k) => [signal, k])));
    const columnOf = this.columns.get(problem)!;
    let rows = 0;
    return positions.map(i => {
      const schedule = this.scheduleOf(solved.runs[i]);
      const ranks = ranksOf(schedule);
      const [from, to] = [rows, (rows += schedule.windows)];
      const own = (values: Float64Array) => {
        const copy = [];
        for (let row = from; row < to; row++) copy.push(values[row]);
        return copy;
      };
      return {
        schedule,
        run: solved.runs[i],
        status: statusAt(solved, i),
        elapsed: solved.elapsed[i],
        steps: solved.counters.get('steps')?.[i] ?? 0,
        isDouble: !!solved.isDouble[i],
        isStiff: methods.chain[solved.link[i]].method.isImplicit,
        columns: ofColumns.map(own),
        calls: ofCalls.map(own),
        series(signal, moments) {
          const [column, wanted] = [columnOf.get(signal), ranks[moments]];
          if (column === undefined || !wanted) return undefined;
          const [offset, reached] = [i * layout.length + layout.offset('samples', column), solved.saved[i]];
          const values = [];
          for (let k = 0; k < wanted.length && wanted[k] < reached; k++) values.push(output[offset + wanted[k]]);
          return values;
        }
      };
    });
  }
}

/** Made out here, so that it holds on to nothing but the copies. */
const withSeries = (
  rest: Omit<Observation, 'series'>,
  copies: Partial<Record<Moments, Map<Expr, number[] | undefined>>>
): Observation => ({ ...rest, series: (signal, moments) => copies[moments]?.get(signal) });

/** As much of some runs as their measures are worked out from. */
function measuresAt(solved: Solved, positions: number[]): Solved {
  if (positions.length === solved.runs.length) return solved;
  const room = solved.layout.length;
  const measured = solved.layout.offset('samples', 0);
  const output = new Float64Array((positions.length - 1) * room + measured);
  positions.forEach((i, k) => output.set(solved.output.subarray(i * room, i * room + measured), k * room));
  return { ...solved, output, runs: pick(solved.runs, positions), windows: pick(solved.windows, positions) };
}
