import { Bool, doubleWord, maths, ofRounded, type Builder, type Real } from '../../ir';
import {
  chainFinder,
  CONTINUOUS,
  DYNAMIC,
  foldOver,
  hasThreshold,
  isComparison,
  isMathFunction,
  NodeMap,
  postOrder,
  Role,
  type Chain,
  type Expr
} from '../../symbolic';
import type { Call } from './function-calls';
import type { HostValues } from './host-values';
import type { Vector } from './vectors';
import type { System } from '../problem/system';
import { Extended } from './extended';

/** The time `base + offset`. The stages of a step share the base, and what is worked out from it. */
export interface Moment {
  base: Extended;
  offset: Real;
}

export interface Point {
  time: Moment;
  state: Vector;
  /** Values for symbols of the caller's own, or in place of stored ones. */
  extra?: (symbol: Expr) => Real | Bool | undefined;
}

const EXTENDED_OPS = new Set(['symbol', 'add', 'sub', 'mul', 'div', 'neg', 'floor', 'select', 'lookup']);
const isStatic = (node: Expr) => !(node.roles & DYNAMIC);

/** Writes expressions as IR. */
export class Expressions {
  /** How to read each symbol of the role `held` that is not a state. */
  readonly held = new Map<Expr, () => Extended>();
  /** Nodes that feed a comparison or `floor`, where the last digit decides. They are computed just as written. */
  readonly exact = new Set<Expr>();
  private readonly surveyed = new NodeMap<true>();

  constructor(
    readonly b: Builder,
    readonly system: System,
    readonly host: HostValues,
    readonly call: Call,
    /** Computes many expressions in loops, with `values` for what they share. */
    readonly roll: (roots: readonly Expr[], point: Point, values: Values) => Vector
  ) {}

  /** The values at a point. They belong to the block in which they are first asked for. */
  at(point: Point): Values {
    return new Values(this, point);
  }

  survey(root: Expr): void {
    if (this.surveyed.has(root)) return;
    for (const node of postOrder([root], known => this.surveyed.has(known) || isStatic(known))) {
      this.surveyed.set(node, true);
      if (!hasThreshold(node.op)) continue;
      for (const inner of postOrder(node.args, known => this.exact.has(known))) this.exact.add(inner);
    }
  }
}

export class Values {
  private readonly b: Builder;
  private readonly plain: (node: Expr) => Real | Bool;
  private readonly extendedAtBase: (node: Expr) => Extended;
  private readonly chainsUnder: (root: Expr) => Chain[];
  private readonly chains = new Map<Expr, Real>();

  constructor(
    private readonly expressions: Expressions,
    private readonly point: Point
  ) {
    const { b, host } = expressions;
    this.b = b;
    // In f32, what rests on time alone is worked out with more digits than a loop has.
    this.chainsUnder = chainFinder(expressions.system.graph, b.precision === 'f64' ? CONTINUOUS : Role.state);
    this.plain = foldOver<Real | Bool>(
      (node, args) => this.operate(node, args),
      node => (isStatic(node) ? host.real(node) : this.leaf(node))
    );
    this.extendedAtBase = foldOver<Extended>(
      (node, args) => this.operateExtended(node, args),
      node => (isStatic(node) ? host.extended(node) : this.extendedLeaf(node))
    );
  }

  real = (node: Expr): Real => {
    this.prepare(node);
    return asReal(this.plain(node));
  };

  bool = (node: Expr): Bool => {
    this.prepare(node);
    return asBool(this.plain(node));
  };

  /** With the digits of a time, where the expression is arithmetic on time and held values. */
  extended = (node: Expr): Extended => {
    if (this.b.precision === 'f64' || (node.roles & Role.time && !this.isAtBase && !this.isRamp(node)))
      return new Extended(this.real(node));
    return this.isAtBase ? this.extendedAtBase(node) : this.extendedAtBase(node).plus(this.rise(node));
  };

  /** Computes the long sums and products under `root` in loops, the inner ones first. */
  private prepare(root: Expr): void {
    const { b, expressions } = this;
    expressions.survey(root);
    for (const { head, op, terms } of this.chainsUnder(root)) {
      if (expressions.exact.has(head)) continue;
      const term = expressions.roll(terms, this.point, this);
      const result = b.variable(term(b.index(0)));
      b.repeat(terms.length - 1, i => result.update(sofar => sofar[op](term(i.add(1)))));
      this.chains.set(head, result.get());
    }
  }

  private get isAtBase(): boolean {
    return this.point.time.offset.constant === 0;
  }

  private isRamp(node: Expr): boolean {
    return (node.roles & CONTINUOUS) === Role.time && this.expressions.system.switches.isLinear(node);
  }

  /** How far a ramp moves from the base to the moment. */
  private rise(ramp: Expr): Real {
    return ramp.roles & Role.time
      ? this.point.time.offset.mul(this.real(this.expressions.system.switches.slopeOf(ramp)))
      : this.b.real(0);
  }

  private leaf(node: Expr): Real | Bool | undefined {
    const { b, point } = this;
    const { system, host, held } = this.expressions;
    const { op, args } = node;
    const own = op === 'symbol' ? point.extra?.(node) : this.chains.get(node);
    if (own) return own;
    if (system.positions.has(node)) return point.state(b.index(system.positions.get(node)!));
    if (held.has(node)) return held.get(node)!().hi;
    if (op === 'search') return host.search(node.name, this.extended(args[0])).toReal();
    if (b.precision === 'f64')
      return node === system.graph.time ? point.time.base.hi.add(point.time.offset) : undefined;

    // In f32, `t - 1e8` and the phase of `sin(w*t)` are worked out before time is rounded.
    if ((node.roles & CONTINUOUS) !== Role.time) return undefined;
    if (this.isRamp(node)) return this.near(this.extendedAtBase(node), node);
    if (this.isAtBase && EXTENDED_OPS.has(op)) return this.extendedAtBase(node).hi;
    if (this.isAtBase && isComparison(op))
      return this.extendedAtBase(args[0]).minus(this.extendedAtBase(args[1]))[op](0);
    if ((op === 'sin' || op === 'cos') && this.isRamp(args[0])) {
      const phase = this.extendedAtBase(args[0]);
      const turn = Extended.constant(b, 2 * Math.PI);
      return maths[op](this.near(phase.sub(turn.mul(new Extended(phase.hi.div(turn.hi).round()))), args[0]));
    }
    return undefined;
  }

  private near(atBase: Extended, ramp: Expr): Real {
    return this.isAtBase ? atBase.hi : atBase.hi.add(this.rise(ramp).add(atBase.lo).keep());
  }

  private extendedLeaf(node: Expr): Extended | undefined {
    const { system, held, host } = this.expressions;
    if (node === system.graph.time) return this.point.time.base;
    if (held.has(node) && !this.point.extra?.(node)) return held.get(node)!();
    if (node.op === 'lookup') return host.lookup(node.name, this.real(node.args[0]).toInt());
    return node.op === 'symbol' || node.roles & Role.state || !EXTENDED_OPS.has(node.op)
      ? new Extended(this.real(node))
      : undefined;
  }

  private operateExtended({ op }: Expr, [a, b, c]: Extended[]): Extended {
    if (op === 'select') return Extended.select(a.hi.ne(0), b, c);
    return op === 'neg' || op === 'floor' ? a[op]() : a[op as 'add'](b);
  }

  private operate(node: Expr, values: (Real | Bool)[]): Real | Bool {
    const { op, args } = node;
    if (op === 'and' || op === 'or') return asBool(values[0])[op](asBool(values[1]));
    if (op === 'not') return asBool(values[0]).not();
    if (op === 'select') return asBool(values[0]).select(asReal(values[1]), asReal(values[2]));
    const { exact, host, system } = this.expressions;
    // A shader's compiler may fuse and regroup whatever is not kept from it.
    const isGuarded = this.b.precision === 'f32' && (exact.has(node) || hasThreshold(op));
    const [a, b] = values.map(asReal).map(value => (isGuarded ? value.keep() : value));
    if (isComparison(op)) return a[op](b);
    if (op === 'pow') return this.expressions.call(op, a, host.exponent(args[1]) ?? b);
    const isRounded = this.b.precision === 'f64' && node.roles & Role.state && !exact.has(node);
    if (isRounded && (op === 'sin' || op === 'cos')) return ofRounded[op](a);
    if (isMathFunction(op)) return this.expressions.call(op, a, b);
    switch (op) {
      case 'add':
      case 'sub':
        return (exact.has(node) ? undefined : fused(node, a, b)) ?? a[op](b);
      case 'mul':
        return a.mul(b);
      case 'div':
        if (isGuarded) return doubleWord.roundedQuotient(a, b);
        return isStatic(args[1]) && !exact.has(node) ? a.mul(host.real(system.graph.div(1, args[1]))) : a.div(b);
      case 'neg':
        return a.neg();
      case 'lookup':
        return host.lookup(node.name, a.toInt()).hi;
      case 'number':
      case 'symbol':
      case 'input':
      case 'search':
        throw new Error(`The ${op} ${node.name} has no value here`);
    }
  }
}

const asReal = (value: Real | Bool): Real => (value instanceof Bool ? value.select(1, 0) : value);
const asBool = (value: Real | Bool): Bool => (value instanceof Bool ? value : value.ne(0));

/** A sum with a product as one multiply-add. Two like products stay apart, so that k*x - k*y is 0 when x is y. */
function fused({ op, args }: Expr, a: Real, b: Real): Real | undefined {
  // r^2 - x^2 must be 0 where x is r, so a square is taken only from a whole number.
  const takesSquare = op === 'add' || Number.isInteger(args[0].value);
  const isProduct = (node: Expr) => node.op === 'mul' || (takesSquare && node.op === 'pow' && node.args[1].value === 2);
  const kindOf = (node: Expr) => (!isProduct(node) || isStatic(node) ? 0 : node.args.some(isStatic) ? 2 : 1);
  const factorsOf = (value: Real) =>
    value.node.op === 'mul' ? value.node.args.map(node => value.wrap(node)) : undefined;
  const [left, right] = args.map(kindOf);
  if (op === 'sub' && left === right) return undefined;
  const second = right ? factorsOf(b) : undefined;
  if (second) return (op === 'sub' ? second[0].neg() : second[0]).fma(second[1], a);
  const first = left && op === 'add' ? factorsOf(a) : undefined;
  return first?.[0].fma(first[1], b);
}
