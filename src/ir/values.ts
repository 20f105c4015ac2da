import type { Builder } from './builder';
import { pow2Offset, type Node, type Op, type Place } from './program';

/** Typed handles on IR nodes, so that numerics read as chains: `k.mul(h).add(y)`. */
export abstract class Value {
  constructor(
    readonly b: Builder,
    readonly node: Node
  ) {}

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

  protected op(op: Op, ...others: (this | number | boolean)[]): this {
    const args = [this.node, ...others.map(other => this.lift(other).node)];
    return this.wrap(this.b.operation(op, this.node.type, args));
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

  protected test(op: Op, ...args: Value[]): Bool {
    const nodes = args.map(arg => arg.node);
    return new Bool(this.b, this.b.operation(op, 'bool', nodes));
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
