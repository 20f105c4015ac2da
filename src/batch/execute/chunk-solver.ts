import {
  changeable,
  FORMATS,
  isUniform,
  uniform,
  type Device,
  type Precision,
  type Readout,
  type Session
} from '../../ir';
import {
  codeOf,
  EXTREME_WORDS,
  OutputLayout,
  Pending,
  pieceWordsFor,
  UNFINISHED,
  type Counter,
  type Kernel,
  type KernelOptions,
  type Problem,
  type Setting,
  type Status
} from '../../solver';
import type { Runs } from '../design/design';
import type { MethodChoice } from '../plan/choose-method';
import { DEFAULTS, type Overrides, type Plan } from '../plan/plan';
import { Binder } from './binder';
import type { Interruption } from './interruption';
import { handsOver, kernelFor, optionsFor } from './kernel-cache';
import { pick, RunStates } from './run-states';
import { finerSeeds } from './seeds';

/** What the kernels left for some runs, a run at each position. Its columns may be `uniform`. */
export interface Solved {
  runs: Runs;
  status: Int32Array;
  /** The time reached, from the start of the run. */
  elapsed: Float64Array;
  /** Windows closed, and samples saved. */
  windows: Int32Array;
  saved: Int32Array;
  counters: Map<Counter, Int32Array>;
  /** Which of the plan's methods each run ended on, and whether in f64. */
  link: Uint8Array;
  isDouble: Uint8Array;
  output: Float32Array | Float64Array;
  layout: OutputLayout;
  laneTurns?: Readout['laneTurns'];
}

const PER_RUN = ['status', 'elapsed', 'windows', 'saved', 'link', 'isDouble'] as const;

/** Ways in which one solver departs from its plan. */
export interface Variation {
  problem?: Problem;
  methods?: MethodChoice;
  overrides?: Overrides;
  steps?: KernelOptions['steps'];
  slides?: boolean;
  traces?: boolean;
  /** The most samples, recorded steps and traced pieces that a run writes. */
  room?: { samples?: number; steps?: number; pieces?: number };
}

/** What an explicit method may end with, where a stiff one is worth a try. */
const HANDED_OVER = [codeOf('stiff'), codeOf('step_too_small')];

const OUT_OF_STEPS = [codeOf('max_steps'), codeOf('event_storm')];

/** How often a run is solved in all while its seeds turn out too coarse. Each pass gains twelve orders or so. */
const MAX_PASSES = 3;

/** Readies the state of runs for the next method to go on from. */
export function handedOver(states: RunStates): RunStates {
  states.ints('status').fill(UNFINISHED);
  states.ints('pending').fill(Pending.cut);
  states.reals('dt').fill(0);
  return states;
}

/** The positions of runs that are not `ok` and whose status passes `test`. */
export function troubled(status: Int32Array, test: (code: number) => boolean = () => true): number[] {
  const [positions, ok, { length }] = [[] as number[], codeOf('ok'), status];
  if (isUniform(status) && status[0] === ok) return positions;
  for (let i = 0; i < length; i++) if (status[i] !== ok && test(status[i])) positions.push(i);
  return positions;
}

function flagged(flags: Int32Array): number[] {
  const positions: number[] = [];
  if (isUniform(flags) && !flags[0]) return positions;
  for (let i = 0; i < flags.length; i++) if (flags[i]) positions.push(i);
  return positions;
}

/**
 * Solves chunks of one plan's runs on one device. A `link` is a position in the chain of methods: runs start on the first,
 * and those that end as `stiff` go on with the next, from their stored state. Those that use up a link's
 * `mostSteps` start again on the next.
 */
export class ChunkSolver {
  readonly problem: Problem;
  readonly methods: MethodChoice;
  readonly overrides: Map<Setting, number>;
  readonly layout: OutputLayout;
  /** Seconds spent on building and compiling kernels. */
  compileTime = 0;
  /** For the runs that turn out to slide along a switch. */
  private slider?: ChunkSolver;
  private readonly binders: Binder[] = [];
  private readonly kernels: Kernel[] = [];
  private readonly sessions = new Map<string, Promise<Session>>();

  constructor(
    readonly plan: Plan,
    readonly device: Device,
    readonly precision: Precision,
    /** How many runs it is likely to be given in all. */
    private readonly expected: number,
    private readonly variation: Variation = {}
  ) {
    this.problem = variation.problem ?? plan.problem;
    this.methods = variation.methods ?? plan.methods;
    const { epsilon } = FORMATS[precision];
    const overrides = (this.overrides = new Map(variation.overrides));
    const rtol = overrides.get('rtol') ?? plan.experiment.options.rtol ?? DEFAULTS.rtol;
    const { samples = plan.samples.most, steps = 0, pieces = 0 } = variation.room ?? {};
    const traced = variation.traces ? this.problem.saved.length : 0;
    this.layout = new OutputLayout({
      measures: { columns: this.problem.measures.length, length: plan.windows.most },
      samples: { columns: this.problem.saved.length, length: samples },
      steps: { columns: 1, length: 2 * steps },
      extremes: { columns: traced * EXTREME_WORDS.length, length: samples },
      pieces: { columns: pieceWordsFor(traced), length: pieces }
    });
    overrides.set('rtol', Math.max(rtol, 2 * epsilon)).set('leastAtol', precision === 'f32' ? 1e-30 : 1e-250);
    for (const [name, value] of this.layout.settings) overrides.set(name, value);
  }

  kernel(link: number): Kernel {
    if (this.kernels[link]) return this.kernels[link];
    const started = performance.now();
    const { plan, problem, precision, methods, overrides } = this;
    const options = optionsFor(plan, problem, { ...this.variation, precision, methods, overrides }, link);
    const kernel = kernelFor(plan, problem, options);
    const holds = kernel.premises.map(plan.evaluator(undefined, overrides)).every(Boolean);
    this.kernels[link] = holds ? kernel : kernelFor(plan, problem, { ...options, isLiteral: true });
    this.compileTime += (performance.now() - started) / 1000;
    return this.kernels[link];
  }

  capacity(link = 0): number {
    return this.device.capacity(this.kernel(link).program, this.layout.length);
  }

  /** The session of a queue, which takes one chunk at a time. */
  session(link: number, queue: number): Promise<Session> {
    const key = `${link} ${queue}`;
    const open = async () => {
      const { program } = this.kernel(link);
      const started = performance.now();
      const session = await this.device.open(program, this.expected, queue);
      if (!queue) this.compileTime += (performance.now() - started) / 1000;
      session.setTable(this.binder(link).table);
      return session;
    };
    if (!this.sessions.has(key)) this.sessions.set(key, open());
    return this.sessions.get(key)!;
  }

  /** Readies a session for runs: with their start values, and then with any state that is `carried` over. */
  async load(link: number, queue: number, runs: Runs, carried?: RunStates): Promise<Session> {
    const session = await this.session(link, queue);
    const binder = this.binder(link);
    session.reset(runs.length, runs.length * this.layout.length);
    binder.writeRuns(session, this.plan.evaluator(runs, binder.overrides), runs.length);
    session.call('start');
    for (const [name, slots] of this.kernel(link).fields) {
      const columns = carried?.columns.get(name);
      if (columns) slots.forEach((slot, word) => session.write(slot, columns[word]));
    }
    return session;
  }

  /** Reads the whole state of a session's runs. */
  async read(link: number, session: Session, withOutput = false) {
    const { slots, name } = RunStates.reader(this.kernel(link));
    const { columns, output } = await session.read(slots, withOutput);
    return { states: name(columns), output };
  }

  wantsHandOver(link: number, status: number): boolean {
    return handsOver(this.methods, link) && HANDED_OVER.includes(status);
  }

  async solve(runs: Runs, queue: number, interruption: Interruption): Promise<Solved> {
    const reason = interruption();
    return reason ? this.unstarted(runs, reason) : this.solveFrom(0, runs, queue, interruption);
  }

  /** Puts `part`, which is the runs at `positions` solved again or further, in their place. */
  merge(whole: Solved, part: Solved, positions: readonly number[], keepOutput: boolean): void {
    const room = this.layout.length;
    if (part.output.BYTES_PER_ELEMENT > whole.output.BYTES_PER_ELEMENT) whole.output = new Float64Array(whole.output);
    for (const name of new Set([...whole.counters.keys(), ...part.counters.keys()]))
      whole.counters.set(name, changeable(whole.counters.get(name) ?? new Int32Array(whole.runs.length)));
    for (const name of PER_RUN) Object.assign(whole, { [name]: changeable(whole[name]) });
    positions.forEach((position, i) => {
      for (const name of PER_RUN) whole[name][position] = part[name][i];
      for (const [name, counts] of whole.counters) counts[position] = part.counters.get(name)?.[i] ?? 0;
      for (let k = 0; k < room; k++) {
        const value = part.output[i * room + k];
        if (!keepOutput || !Number.isNaN(value)) whole.output[position * room + k] = value;
      }
    });
  }

  /** Forgets the sessions, so that new ones are opened. Safe to call twice. */
  close(queue?: number): void {
    this.slider?.close(queue);
    for (const [key, session] of this.sessions) {
      if (queue !== undefined && !key.endsWith(` ${queue}`)) continue;
      this.sessions.delete(key);
      session.then(
        open => open.close(),
        () => undefined
      );
    }
  }

  binder(link: number): Binder {
    return (this.binders[link] ??= new Binder(this.plan, this.kernel(link), this.overridesFor(link)));
  }

  private overridesFor(link: number): Overrides {
    const { overrides, plan } = this;
    const { mostSteps } = this.methods.chain[link];
    if (!mostSteps) return overrides;
    const allowed = overrides.get('max_steps') ?? plan.experiment.options.max_steps ?? DEFAULTS.max_steps;
    return new Map(overrides).set('max_steps', Math.min(mostSteps, allowed));
  }

  private async solveFrom(
    link: number,
    runs: Runs,
    queue: number,
    interruption: Interruption,
    carried?: RunStates,
    pass = 1
  ): Promise<Solved> {
    const session = await this.load(link, queue, runs, carried);
    const { solved, sliding, unresolved } = await this.finish(link, session, runs, interruption);
    const { chain } = this.methods;
    const isSpent = (status: number) => !!chain[link].mostSteps && OUT_OF_STEPS.includes(status);
    const endsHere = (i: number) => !this.wantsHandOver(link, solved.status[i]) && !isSpent(solved.status[i]);
    const stiff = troubled(solved.status, status => this.wantsHandOver(link, status));
    const spent = chain[link].mostSteps ? troubled(solved.status, isSpent) : [];
    const coarse = pass < MAX_PASSES ? unresolved.filter(endsHere) : [];
    // Read once, since solving again takes the session.
    const whole = stiff.length || coarse.length ? (await this.read(link, session)).states : undefined;
    const again = (from: number, positions: number[], states?: RunStates, pass?: number) =>
      this.solveFrom(from, pick(runs, positions), queue, interruption, states, pass);

    // The stiff runs are packed together, so that no others wait in their lanes.
    while (stiff.length && !interruption()) {
      const positions = stiff.splice(0, Math.max(1, this.capacity(link + 1)));
      this.merge(solved, await again(link + 1, positions, handedOver(whole!.at(positions)), pass), positions, true);
    }
    while (spent.length && !interruption()) {
      const positions = spent.splice(0, Math.max(1, this.capacity(link + 1)));
      this.merge(solved, await again(link + 1, positions), positions, false);
    }
    const finer = coarse.length ? finerSeeds(this.problem, whole!.at(coarse)) : undefined;
    if (finer?.positions.length) {
      const positions = finer.positions.map(k => coarse[k]);
      const first = link && chain[0].mostSteps ? 1 : 0;
      this.merge(solved, await again(first, positions, finer.seeds, pass + 1), positions, false);
    }
    await this.slide(solved, sliding, queue, interruption);
    const reason = interruption();
    if (!reason) return solved;
    const status = changeable(solved.status);
    for (const position of [...stiff, ...spent, ...troubled(status, code => code === UNFINISHED)])
      status[position] = codeOf(reason);
    return { ...solved, status };
  }

  /** Takes a loaded session's runs as far as its kernel can, and finds those that ask to be solved again. */
  private async finish(link: number, session: Session, runs: Runs, interruption: Interruption) {
    const kernel = this.kernel(link);
    const isSaving = this.problem.saved.length > 0;
    const { slots, name } = RunStates.reader(kernel, [
      'status',
      'now',
      'windows',
      ...(isSaving ? (['saved'] as const) : []),
      ...(kernel.scalesAtol ? (['unresolved'] as const) : []),
      ...(kernel.defersSliding ? (['would slide'] as const) : []),
      ...kernel.counters
    ]);
    let readout;
    while (!(readout = await session.advance('advance', slots)) && !interruption());

    const { columns, output, laneTurns } = readout ?? (await session.read(slots, true));
    const states = name(columns);
    const solved: Solved = {
      runs,
      output,
      laneTurns,
      layout: this.layout,
      elapsed: states.extended('now'),
      status: states.ints('status'),
      windows: states.ints('windows'),
      saved: isSaving ? states.ints('saved') : uniform(Int32Array, runs.length, 0),
      counters: new Map(kernel.counters.map(counter => [counter, states.ints(counter)])),
      link: uniform(Uint8Array, runs.length, link),
      isDouble: uniform(Uint8Array, runs.length, +(this.precision === 'f64'))
    };
    return {
      solved,
      sliding: kernel.defersSliding ? troubled(solved.status).filter(i => states.ints('would slide')[i]) : [],
      unresolved: kernel.scalesAtol ? flagged(states.ints('unresolved')) : []
    };
  }

  private async slide(solved: Solved, sliding: number[], queue: number, interruption: Interruption): Promise<void> {
    while (sliding.length) {
      this.slider ??= new ChunkSolver(this.plan, this.device, this.precision, this.expected, {
        ...this.variation,
        slides: true
      });
      const positions = sliding.splice(0, Math.max(1, this.slider.capacity()));
      this.merge(solved, await this.slider.solve(pick(solved.runs, positions), queue, interruption), positions, false);
    }
  }

  unstarted(runs: Runs, status: Status): Solved {
    const { length } = runs;
    const [windows, saved] = [new Int32Array(length), new Int32Array(length)];
    return {
      runs,
      windows,
      saved,
      status: new Int32Array(length).fill(codeOf(status)),
      elapsed: new Float64Array(length),
      counters: new Map(),
      layout: this.layout,
      link: new Uint8Array(length),
      isDouble: new Uint8Array(length).fill(+(this.precision === 'f64')),
      output: new Float32Array(length * this.layout.length).fill(NaN)
    };
  }
}
