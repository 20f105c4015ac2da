/**
 * The reference interpreter: it runs a program one run at a time, with no masks and no shortcuts, and shares no code
 * with the builder's folding or with an emitter. A back end is right if it agrees with this. Only tests use it.
 *
 * Runs do not advance together here, so `lockstep` is the run's own count and a shared `if` is a plain one. A program
 * whose results depend on such choices is wrong. One that does what the IR leaves undefined is stopped with an error.
 */
import { realArray, type Column, type Readout, type Session, type Slot } from './device';
import type { Block, Node, Place, Program, Routine, Statement } from './program';
import { MEANINGS, signatureOf, type Surroundings } from './semantics';

/** One run's way through one routine. */
class Activation implements Surroundings {
  private readonly values = new Map<Node, number>();
  private readonly locals = new Map<Place, number[]>();

  constructor(
    private readonly program: Program,
    readonly table: ArrayLike<number>,
    readonly run: number,
    private readonly state: number[],
    private readonly output: number[]
  ) {}

  block(block: Block): void {
    for (const statement of block) (STATEMENTS[statement.kind] as Execute<Statement>)(statement, this);
  }

  get(node: Node): number {
    const value = node.constant ?? this.values.get(node);
    if (value === undefined) throw new Error(`A '${node.op}' is used before it is defined`);
    return value;
  }

  define(node: Node, value = this.compute(node)): void {
    this.values.set(node, value);
  }

  read(place: Place, index = 0): number {
    const value = this.wordsOf(place, index)[(place.slot ?? 0) + index];
    if (value === undefined) throw new Error('A place is read before it is set');
    return value;
  }

  write(place: Place, index: number, value: number): void {
    this.wordsOf(place, index)[(place.slot ?? 0) + index] = value;
  }

  emit(address: number, value: number): void {
    if (!(address in this.output)) throw new Error(`The output has no word ${address}`);
    this.output[address] = value;
  }

  private wordsOf(place: Place, index: number): number[] {
    if (!(index >= 0 && index < (place.length ?? 1))) throw new Error(`An array has no element ${index}`);
    if (place.slot !== undefined) return this.state;
    if (!this.locals.has(place)) this.locals.set(place, []);
    return this.locals.get(place)!;
  }

  private compute(node: Node): number {
    const { precision } = this.program;
    const { signatures, value } = MEANINGS[node.op];
    if (!signatures.includes(signatureOf(node))) throw new Error(`There is no '${node.op}' of ${signatureOf(node)}`);
    const args = node.args.map(arg => this.get(arg));
    const result = value(args, { node, precision, surroundings: this });
    if (result === undefined) throw new Error(`'${node.op}' is not defined for ${args.join(', ')}`);
    return result;
  }
}

type Execute<S> = (statement: S, run: Activation) => void;

const STATEMENTS: { [Kind in Statement['kind']]: Execute<Statement & { kind: Kind }> } = {
  define: ({ node }, run) => run.define(node),
  assign: ({ place, index, value }, run) => run.write(place, index ? run.get(index) : 0, run.get(value)),
  output: ({ address, value }, run) => run.emit(run.get(address), run.get(value)),
  if({ test, body }, run) {
    if (run.get(test)) run.block(body);
  },
  while({ head, test, body }, run) {
    for (run.block(head); run.get(test); run.block(head)) run.block(body);
  },
  repeat({ count, counter, body }, run) {
    for (let turn = 0; turn < run.get(count); turn++) {
      run.define(counter, turn);
      run.block(body);
    }
  },
  // One turn at most: the routine comes round again for the next.
  turns({ until, body }, run) {
    if (until.every(flag => run.read(flag) === 0)) run.block(body);
  }
};

export const STATEMENT_KINDS = Object.keys(STATEMENTS) as Statement['kind'][];

export class Interpreter implements Session {
  private table: ArrayLike<number> = [];
  private states: number[][] = [];
  private output: number[] = [];
  private readonly Reals;

  constructor(private readonly program: Program) {
    this.Reals = realArray(program.precision);
  }

  setTable(table: Float64Array): void {
    this.table = new this.Reals(table);
  }

  reset(count: number, outputLength: number): void {
    this.states = Array.from({ length: count }, () => new Array<number>(this.program.slots).fill(0));
    this.output = new Array<number>(outputLength).fill(NaN);
  }

  write({ slot, type }: Slot, values: Column): void {
    const words = type === 'real' ? new this.Reals(values) : new Int32Array(values);
    this.states.forEach((state, run) => (state[slot] = words[run]));
  }

  call(name: string): void {
    this.states.forEach((_, run) => this.pass(this.routine(name), run));
  }

  turn(name: string): void {
    this.call(name);
  }

  async advance(name: string, slots: readonly Slot[]): Promise<Readout> {
    this.states.forEach((_, run) => {
      while (this.pass(this.routine(name), run));
    });
    return this.read(slots, true);
  }

  async read(slots: readonly Slot[], withOutput: boolean): Promise<Readout> {
    const column = ({ slot, type }: Slot) =>
      new (type === 'real' ? this.Reals : Int32Array)(this.states.map(state => state[slot]));
    return { columns: slots.map(column), output: new this.Reals(withOutput ? this.output : []) };
  }

  close(): void {}

  private routine(name: string): Routine {
    return this.program.routines.find(routine => routine.name === name)!;
  }

  /** Takes a run once through a routine, unless it has left it. Returns whether it has yet to leave it. */
  private pass({ body, status }: Routine, run: number): boolean {
    const activation = new Activation(this.program, this.table, run, this.states[run], this.output);
    if (status && activation.read(status) !== 0) return false;
    activation.block(body);
    return !!status && activation.read(status) === 0;
  }
}
