import { FORMATS, type Column, type Device, type Precision, type Readout, type Session, type Slot } from '../../ir';
import {
  codeOf,
  COUNTERS,
  Pending,
  type Counter,
  type Kernel,
  type KernelOptions,
  type Problem,
  type Status
} from '../../solver';
import { Binder } from './binder';
import type { Runs } from '../design/design';
import { kernelFor, optionsFor } from './kernel-cache';
import type { MethodChoice } from '../plan/choose-method';
import { DEFAULTS, type Overrides, type Plan } from '../plan/plan';

/** What the kernels left for some runs, a run at each position. */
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
  laneTurns?: Readout['laneTurns'];
}

/** Ways in which one solver departs from its plan. */
export interface Variation {
  problem?: Problem;
  methods?: MethodChoice;
  overrides?: Overrides;
  steps?: KernelOptions['steps'];
}

/** Why work must end now, if it must. */
export type Interruption = () => Extract<Status, 'timeout' | 'cancelled'> | undefined;

/** What an explicit method may end with, where a stiff one is worth a try. */
const HANDED_OVER = [codeOf('stiff'), codeOf('step_too_small')];

export function pick<T extends Column>(column: T, positions: readonly number[]): T {
  const picked = new (column.constructor as new (length: number) => T)(positions.length);
  for (let i = 0; i < positions.length; i++) picked[i] = column[positions[i]];
  return picked;
}

/** The positions of runs that are not `ok` and whose status passes `test`. */
export function troubled(status: Int32Array, test: (code: number) => boolean = () => true): number[] {
  const [positions, ok, { length }] = [[] as number[], codeOf('ok'), status];
  for (let i = 0; i < length; i++) if (status[i] !== ok && test(status[i])) positions.push(i);
  return positions;
}

/** Solves runs of one plan on one device. */
export class ChunkSolver {
  readonly problem: Problem;
  readonly methods: MethodChoice;
  readonly overrides: Map<string, number>;
  /** The words of output for each run. */
  readonly room: number;
  /** Seconds spent on building and compiling kernels. */
  compileTime = 0;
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
    const [windowRoom, stepRoom] = [plan.windows.most, overrides.get('stepRoom') ?? 0];
    const sampleRoom = this.problem.saved.length ? (overrides.get('sampleRoom') ?? plan.samples.most) : 0;
    this.room = this.problem.measures.length * windowRoom + this.problem.saved.length * sampleRoom + stepRoom;
    const least = { rtol: Math.max(rtol, 2 * epsilon), 'least atol': precision === 'f32' ? 1e-30 : 1e-250 };
    for (const [name, value] of Object.entries({ ...least, windowRoom, sampleRoom, stepRoom, outputRoom: this.room }))
      overrides.set(name, value);
  }

  kernel(link: number): Kernel {
    if (this.kernels[link]) return this.kernels[link];
    const started = performance.now();
    const { plan, problem, precision, methods, overrides } = this;
    const options = optionsFor(plan, problem, { precision, methods, overrides, steps: this.variation.steps }, link);
    const kernel = kernelFor(plan, problem, options);
    const holds = kernel.premises.map(plan.evaluator(undefined, overrides)).every(Boolean);
    this.kernels[link] = holds ? kernel : kernelFor(plan, problem, { ...options, isLiteral: true });
    this.compileTime += (performance.now() - started) / 1000;
    return this.kernels[link];
  }

  capacity(link = 0): number {
    return this.device.capacity(this.kernel(link).program, this.room);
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
  async load(link: number, queue: number, runs: Runs, carried?: ReadonlyMap<string, Column[]>): Promise<Session> {
    const session = await this.session(link, queue);
    const binder = this.binder(link);
    session.reset(runs.length, runs.length * this.room);
    binder.writeRuns(session, this.plan.evaluator(runs, binder.overrides), runs.length);
    session.call('start');
    for (const [name, slots] of this.kernel(link).fields) {
      const columns = carried?.get(name);
      if (columns) slots.forEach((slot, word) => session.write(slot, columns[word]));
    }
    return session;
  }

  /** Reads named fields, those that the kernel has. */
  async read(link: number, session: Session, names: Iterable<string>, withOutput = false) {
    const { slots, named } = this.fieldsOf(link, names);
    return named(await session.read(slots, withOutput));
  }

  /** The state of the runs at `positions`, ready for the next method to go on from. */
  async handOver(link: number, session: Session, positions: readonly number[]): Promise<Map<string, Column[]>> {
    const { fields } = await this.read(link, session, this.kernel(link).fields.keys());
    const carried = new Map(
      [...fields].map(([name, columns]) => [name, columns.map(column => pick(column, positions))])
    );
    carried.get('status')![0].fill(0);
    carried.get('pending')![0].fill(Pending.cut);
    carried.get('dt')![0].fill(0);
    return carried;
  }

  wantsHandOver(link: number, status: number): boolean {
    return link + 1 < this.methods.chain.length && HANDED_OVER.includes(status);
  }

  async solve(runs: Runs, queue: number, interruption: Interruption): Promise<Solved> {
    const reason = interruption();
    return reason ? this.unstarted(runs, reason) : this.solveFrom(0, runs, queue, interruption);
  }

  /** Puts `part`, which is the runs at `positions` solved again or further, in their place. */
  merge(whole: Solved, part: Solved, positions: readonly number[], keepOutput: boolean): void {
    const { room } = this;
    if (part.output.BYTES_PER_ELEMENT > whole.output.BYTES_PER_ELEMENT) whole.output = new Float64Array(whole.output);
    for (const name of part.counters.keys())
      if (!whole.counters.has(name)) whole.counters.set(name, new Int32Array(whole.runs.length));
    positions.forEach((position, i) => {
      for (const name of ['status', 'elapsed', 'windows', 'saved', 'link', 'isDouble'] as const)
        whole[name][position] = part[name][i];
      for (const [name, counts] of whole.counters) counts[position] = part.counters.get(name)?.[i] ?? 0;
      for (let k = 0; k < room; k++) {
        const value = part.output[i * room + k];
        if (!keepOutput || !Number.isNaN(value)) whole.output[position * room + k] = value;
      }
    });
  }

  /** Forgets the sessions, so that new ones are opened. Safe to call twice. */
  close(queue?: number): void {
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
    return (this.binders[link] ??= new Binder(this.plan, this.kernel(link), this.overrides));
  }

  /** The slots of those fields that the kernel has, and how to sort a readout of them by name. */
  private fieldsOf(link: number, names: Iterable<string>) {
    const { fields } = this.kernel(link);
    const present = [...names].filter(name => fields.has(name));
    const named = ({ columns, ...rest }: Readout) => {
      let next = 0;
      const columnsOf = (name: string) => columns.slice(next, (next += fields.get(name)!.length));
      return { ...rest, fields: new Map(present.map(name => [name, columnsOf(name)])) };
    };
    return { slots: present.flatMap(name => fields.get(name) as Slot[]), named };
  }

  private async solveFrom(
    link: number,
    runs: Runs,
    queue: number,
    interruption: Interruption,
    carried?: Map<string, Column[]>
  ): Promise<Solved> {
    const session = await this.load(link, queue, runs, carried);
    const { slots, named } = this.fieldsOf(link, ['status', 'now', 'windows', 'saved', ...COUNTERS]);
    let readout;
    while (!(readout = await session.advance('advance', slots)) && !interruption());

    const { fields, output, laneTurns } = named(readout ?? (await session.read(slots, true)));
    const ints = (name: string) => (fields.get(name)?.[0] ?? new Int32Array(runs.length)) as Int32Array;
    const [hi, lo] = fields.get('now')!;
    const elapsed = hi instanceof Float64Array ? hi : new Float64Array(hi);
    if (lo) for (let i = 0; i < lo.length; i++) elapsed[i] += lo[i];
    const solved: Solved = {
      runs,
      output,
      elapsed,
      laneTurns,
      status: ints('status'),
      windows: ints('windows'),
      saved: ints('saved'),
      counters: new Map(COUNTERS.filter(name => fields.has(name)).map(name => [name, ints(name)])),
      link: new Uint8Array(runs.length).fill(link),
      isDouble: new Uint8Array(runs.length).fill(+(this.precision === 'f64'))
    };

    // The stiff runs are packed together, so that no others wait in their lanes.
    const stiff = troubled(solved.status, status => this.wantsHandOver(link, status));
    while (stiff.length && !interruption()) {
      const positions = stiff.splice(0, Math.max(1, this.capacity(link + 1)));
      const state = await this.handOver(link, session, positions);
      this.merge(
        solved,
        await this.solveFrom(link + 1, pick(runs, positions), queue, interruption, state),
        positions,
        true
      );
    }
    const reason = interruption();
    if (reason)
      for (const position of [...stiff, ...troubled(solved.status, status => !status)])
        solved.status[position] = codeOf(reason);
    return solved;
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
      link: new Uint8Array(length),
      isDouble: new Uint8Array(length).fill(+(this.precision === 'f64')),
      output: new Float32Array(length * this.room).fill(NaN)
    };
  }
}
