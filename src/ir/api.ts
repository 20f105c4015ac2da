/**
 * How IR is written: a `Builder`, and handles on its values.
 *
 * There are two times. TypeScript's `if` and `for` run while the kernel is built, and decide what code it has; `b.if`,
 * `b.while` and `b.repeat` run in the kernel, for each run. A callback is called once, at once, to write its block.
 *
 * Code is written for one run, but several may advance together, as SIMD lanes do. They then all pass through any
 * block that one of them enters, under a mask: the others compute too, on whatever they hold, but their assignments and
 * outputs have no effect. So no operation may trap, and a value is valid only within the block that made it. To carry
 * one out, assign it to a variable that was declared outside.
 */
import {
  pow2Offset,
  type FORMATS,
  type Node,
  type Op,
  type Place,
  type Precision,
  type Program,
  type Statement,
  type Type
} from './program';

/** The untyped layer beneath the handles. */
export interface NodeWriter {
  constant(type: Type, exact: number): Node;
  /** May return a constant, an argument or an equal node from before. */
  operation(op: Op, type: Type, args: Node[]): Node;
  read(place: Place, index?: Node): Node;
  append(statement: Statement): void;
}

export interface Builder extends NodeWriter {
  readonly precision: Precision;
  readonly format: (typeof FORMATS)[Precision];
  /** How many operations have been written. */
  readonly size: number;

  real(value: Real | number): Real;
  int(value: Int | number): Int;
  index(value: Index | number): Index;
  bool(value: boolean): Bool;
  any(tests: readonly Bool[]): Bool;
  all(tests: readonly Bool[]): Bool;

  /** A variable that lives until its block ends. */
  variable<T extends Value>(initial: T): Variable<T>;
  /** A variable that is stored between calls, and starts as 0. `like` gives its type: real or int. */
  field<T extends Value>(like: T): Variable<T>;
  /** A real that the caller sets for each run, and no routine changes. */
  fixedField(): Variable<Real>;
  /** Work space that lives until its block ends. It starts with any contents. */
  array(length: number): RealArray;
  /** An array that is stored between calls, and starts as zeros. */
  fieldArray(length: number): RealArray;

  /** An entry of the table that all runs share. The caller fills it in before each solve. */
  reserveEntry(): number;
  /** Puts numbers into the table, once, and returns where they start. They must not change afterwards. */
  tabulate(numbers: readonly number[]): number;
  /** An index must lie within the table. An int that does not reads some entry that does. */
  table(at: Index | Int | number): Real;
  /** `numbers[at]`: a constant if `at` is one, else read from the table. */
  pick(numbers: readonly number[], at: Index): Real;
  pickIndex(numbers: readonly number[], at: Index): Index;

  /** The run's position in its chunk. */
  run(): Int;
  /** False once a call has taken nearly as many loop turns as the device allows. */
  mayGoOn(): Bool;
  /** The least `most` among the runs that advance together and are not masked: a count that is safe for them all. */
  lockstep(most: Int): Index;
  /** Sets a word of the chunk's output. */
  output(address: Int, value: Real): void;

  /** A test that is constant writes one block in place, and does not call the other. */
  if(test: Bool, then: () => void, otherwise?: () => void): void;
  /** An `if` that few turns take, so that its length does not count when code is fitted to a cache. */
  rarely(test: Bool, then: () => void): void;
  /** An `if` without a mask of its own, for work that does no harm where `test` fails: there it may be done or not. */
  ifAny(test: Bool, then: () => void): void;
  /** Each run leaves when its own condition fails, and is masked until the last has left. */
  while(condition: () => Bool, turn: () => void): void;
  /** All runs take the same turns, so the counter can index arrays. `usualCount` serves estimates of work. */
  repeat(count: Index | number, turn: (counter: Index) => void, usualCount?: number): void;
  /**
   * The loop that opens a resumable routine. A turn is taken only while the flags are 0 in all runs that advance
   * together, so it needs no mask. The rest of the routine may follow any turn, or none, and must clear the flags or
   * set the status.
   */
  turns(flags: readonly Variable<Int>[], turn: () => void): void;

  /** An entry point. With a `status` it is resumable: it opens with `turns`, and is repeated while that field is 0. */
  routine(name: string, body: () => void, status?: Variable<Int>): void;
  finish(): Program;
}

/** Typed handles on IR nodes, so that numerics read as chains: `k.mul(h).add(y)`. */
export abstract class Value {
  // Declared only, since fields that are defined and then assigned make each of a kernel's many handles slower to build.
  declare readonly b: Builder;
  declare readonly node: Node;

  constructor(b: Builder, node: Node) {
    this.b = b;
    this.node = node;
  }

  get constant(): number | undefined {
    return this.node.constant;
  }

  /** A handle of the same type on another node. */
  wrap(node: Node): this {
    return new (this.constructor as new (b: Builder, node: Node) => this)(this.b, node);
  }

  lift(other: this | number | boolean): this {
    return typeof other === 'object' ? other : this.wrap(this.b.constant(this.node.type, +other));
  }

  protected op(op: Op, second?: this | number | boolean, third?: this | number | boolean): this {
    const { node } = this;
    const args =
      second === undefined
        ? [node]
        : third === undefined
          ? [node, this.nodeOf(second)]
          : [node, this.nodeOf(second), this.nodeOf(third)];
    return this.wrap(this.b.operation(op, node.type, args));
  }

  private nodeOf(other: this | number | boolean): Node {
    return typeof other === 'object' ? other.node : this.b.constant(this.node.type, +other);
  }
}

export class Bool extends Value {
  and(other: this | boolean): this {
    return this.op('and', other);
  }
  or(other: this | boolean): this {
    return this.op('or', other);
  }
  not(): this {
    return this.op('not');
  }
  differs(other: Bool): Bool {
    return this.select(other.not(), other);
  }

  /** `yes` where this holds, else `no`. Two plain numbers give a real. */
  select(yes: number, no: number): Real;
  select<T extends Value>(yes: T, no: T | number): T;
  select<T extends Value>(yes: T | number, no: T): T;
  select(yes: Value | number, no: Value | number): Value {
    const like = typeof yes === 'object' ? yes : typeof no === 'object' ? no : this.b.real(yes);
    const args = [this.node, like.lift(yes).node, like.lift(no).node];
    return like.wrap(this.b.operation('select', like.node.type, args));
  }
}

abstract class Arithmetic extends Value {
  add(other: this | number): this {
    return this.op('add', other);
  }
  sub(other: this | number): this {
    return this.op('sub', other);
  }
  mul(other: this | number): this {
    return this.op('mul', other);
  }
}

abstract class Ordered extends Arithmetic {
  min(other: this | number): this {
    return this.op('min', other);
  }
  max(other: this | number): this {
    return this.op('max', other);
  }
  lesser(other: this | number): this {
    return this.op('lesser', other);
  }
  greater(other: this | number): this {
    return this.op('greater', other);
  }
  lt(other: this | number): Bool {
    return this.test('lt', this, this.lift(other));
  }
  le(other: this | number): Bool {
    return this.test('le', this, this.lift(other));
  }
  gt(other: this | number): Bool {
    return this.test('lt', this.lift(other), this);
  }
  ge(other: this | number): Bool {
    return this.test('le', this.lift(other), this);
  }
  eq(other: this | number): Bool {
    return this.test('eq', this, this.lift(other));
  }
  ne(other: this | number): Bool {
    return this.test('ne', this, this.lift(other));
  }

  protected test(op: Op, first: Value, second?: Value): Bool {
    return new Bool(this.b, this.b.operation(op, 'bool', second ? [first.node, second.node] : [first.node]));
  }
}

export class Real extends Ordered {
  declare private readonly isReal: true;

  div(other: this | number): this {
    return this.op('div', other);
  }
  /** this*factor + term */
  fma(factor: this | number, term: this | number): this {
    return this.op('fma', factor, term);
  }
  /** numerator/this */
  under(numerator: this | number): this {
    return this.lift(numerator).div(this);
  }
  /** minuend - this */
  from(minuend: this | number): this {
    return this.lift(minuend).sub(this);
  }
  square(): this {
    return this.mul(this);
  }
  clamp(low: this | number, high: this | number): this {
    return this.max(low).min(high);
  }
  neg(): this {
    return this.op('neg');
  }
  abs(): this {
    return this.op('abs');
  }
  sqrt(): this {
    return this.op('sqrt');
  }
  floor(): this {
    return this.op('floor');
  }
  round(): this {
    return this.op('round');
  }
  /** 2^this, for a whole number. */
  pow2(): this {
    return this.add(pow2Offset(this.b.precision)).keep().offsetPow2();
  }
  offsetPow2(): this {
    return this.op('offsetPow2');
  }
  exponent(): this {
    return this.op('exponent');
  }
  mantissa(): this {
    return this.op('mantissa');
  }
  asFraction(): this {
    return this.op('asFraction');
  }
  highHalf(): this {
    return this.op('highHalf');
  }
  keep(): this {
    return this.op('keep');
  }
  isNaN(): Bool {
    return this.test('isNaN', this);
  }
  isWithin(bound: this | number): Bool {
    return this.test('isWithin', this, this.lift(bound));
  }
  isFinite(): Bool {
    const { epsilon, maxExponent } = this.b.format;
    return this.isWithin((2 - epsilon) * 2 ** maxExponent);
  }
  /** For whole numbers within 32 bits. */
  toInt(): Int {
    return new Int(this.b, this.b.operation('toInt', 'int', [this.node]));
  }
}

export class Int extends Ordered {
  declare private readonly isInt: true;

  toReal(): Real {
    return new Real(this.b, this.b.operation('toReal', 'real', [this.node]));
  }
}

export class Index extends Arithmetic {
  declare private readonly isIndex: true;

  toInt(): Int {
    return new Int(this.b, this.b.operation('toInt', 'int', [this.node]));
  }
}

export class Variable<T extends Value> {
  constructor(
    private readonly like: T,
    readonly place: Place
  ) {}

  get(): T {
    return this.like.wrap(this.like.b.read(this.place));
  }

  set(value: T | number | boolean): void {
    this.like.b.append({ kind: 'assign', place: this.place, value: this.like.lift(value).node });
  }

  update(change: (value: T) => T): void {
    this.set(change(this.get()));
  }

  /** Assigns where `test` holds, without a branch. */
  setIf(test: Bool, value: T | number | boolean): void {
    this.set(test.select(this.like.lift(value), this.get()));
  }
}

export class RealArray {
  constructor(
    private readonly b: Builder,
    readonly place: Place
  ) {}

  get(index: Index | number): Real {
    return new Real(this.b, this.b.read(this.place, this.b.index(index).node));
  }

  set(index: Index | number, value: Real | number): void {
    const { b, place } = this;
    b.append({ kind: 'assign', place, index: b.index(index).node, value: b.real(value).node });
  }
}
