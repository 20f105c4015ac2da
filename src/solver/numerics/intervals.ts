/**
 * Interval arithmetic, written as IR. For every choice of arguments within their intervals, an operator's value lies
 * within its bounds, rounding apart. A bound of NaN means that none is known.
 */
import { maths, type Bool, type Real } from '../../ir';
import {
  CONTINUOUS,
  foldOver,
  hasShape,
  isOperator,
  OPERATORS,
  type Expr,
  type Operator,
  type OperatorOfShape
} from '../../symbolic';
import type { Interval } from './polynomial';

const hull = (...values: Real[]): Interval => ({ low: values.reduce(maths.min), high: values.reduce(maths.max) });
const unless = (isUnknown: Bool, { low, high }: Interval): Interval => ({
  low: isUnknown.select(NaN, low),
  high: isUnknown.select(NaN, high)
});
const holdsZero = ({ low, high }: Interval) => low.gt(0).or(high.lt(0)).not();
const isZero = ({ low, high }: Interval) => low.eq(0).and(high.eq(0));
const truth = (surely: Bool, surelyNot: Bool): Interval => ({ low: surely.select(1, 0), high: surelyNot.select(0, 1) });
const magnitude = (x: Interval): Interval => ({
  low: maths.max(maths.max(x.low, x.high.neg()), x.low.lift(0)),
  high: maths.max(x.low.neg(), x.high)
});
const corners = (x: Interval, y: Interval, f: (a: Real, b: Real) => Real) =>
  hull(f(x.low, y.low), f(x.low, y.high), f(x.high, y.low), f(x.high, y.high));

/** Whether the interval holds one of `first + k*period`. */
const passes = ({ low, high }: Interval, first: number, period: number) =>
  low.sub(first).div(period).floor().ne(high.sub(first).div(period).floor());

function wave(f: (x: Real) => Real, x: Interval, crest: number): Interval {
  const { low, high } = hull(f(x.low), f(x.high));
  return {
    low: passes(x, crest + Math.PI, 2 * Math.PI).select(-1, low),
    high: passes(x, crest, 2 * Math.PI).select(1, high)
  };
}

function power([x, y]: Interval[], node: Expr): Interval {
  if (node.args[1].roles & CONTINUOUS) return unless(x.low.lt(0), corners(x, y, maths.pow));
  // A power is monotonic on each side of 0.
  const ends = hull(maths.pow(x.low, y.low), maths.pow(x.high, y.low));
  const isAround = holdsZero(x);
  return unless(isAround.and(y.low.lt(0)), {
    low: isAround.select(maths.min(ends.low, x.low.lift(0)), ends.low),
    high: ends.high
  });
}

function passesMultiple([x, y]: Interval[]): Bool {
  const turns = corners(x, y, (a, b) => a.div(b).floor());
  return turns.low.eq(turns.high).not();
}

function remainder([x, y]: Interval[]): Interval {
  const [within, whole] = [corners(x, y, maths.mod), hull(y.low, y.high, y.low.lift(0))];
  const isWithin = passesMultiple([x, y]).not();
  return { low: isWithin.select(within.low, whole.low), high: isWithin.select(within.high, whole.high) };
}

function choice([test, yes, no]: Interval[]): Interval {
  const either = hull(yes.low, yes.high, no.low, no.high);
  const pick = (end: keyof Interval) => isZero(test).select(no[end], holdsZero(test).select(either[end], yes[end]));
  return { low: pick('low'), high: pick('high') };
}

const difference = ([x, y]: Interval[]): Interval => ({ low: x.low.sub(y.high), high: x.high.sub(y.low) });
const vanishes = (x: Interval) => truth(isZero(x), holdsZero(x).not());
const persists = (x: Interval) => truth(holdsZero(x).not(), isZero(x));
const unknown = ([x]: Interval[]): Interval => ({ low: x.low.lift(NaN), high: x.low.lift(NaN) });

/** For the operators whose shape does not give their bounds. */
const BOUNDS: Record<OperatorOfShape<'other'>, (args: Interval[], node: Expr) => Interval> = {
  add: ([x, y]) => ({ low: x.low.add(y.low), high: x.high.add(y.high) }),
  sub: difference,
  neg: ([x]) => ({ low: x.high.neg(), high: x.low.neg() }),
  mul: ([x, y]) => corners(x, y, (a, b) => a.mul(b)),
  div: ([x, y]) =>
    unless(
      holdsZero(y),
      corners(x, y, (a, b) => a.div(b))
    ),
  pow: power,
  min: ([x, y]) => ({ low: maths.min(x.low, y.low), high: maths.min(x.high, y.high) }),
  max: ([x, y]) => ({ low: maths.max(x.low, y.low), high: maths.max(x.high, y.high) }),
  hypot: ([x, y]) => corners(magnitude(x), magnitude(y), maths.hypot),
  sin: ([x]) => wave(maths.sin, x, Math.PI / 2),
  cos: ([x]) => wave(maths.cos, x, 0),
  tan: ([x]) => unless(passes(x, Math.PI / 2, Math.PI), { low: maths.tan(x.low), high: maths.tan(x.high) }),
  atan2: ([x, y]) => unless(holdsZero(x).and(y.low.le(0)), corners(x, y, maths.atan2)),
  mod: remainder,
  lt: ([x, y]) => truth(x.high.lt(y.low), x.low.ge(y.high)),
  le: ([x, y]) => truth(x.high.le(y.low), x.low.gt(y.high)),
  eq: args => vanishes(difference(args)),
  ne: args => persists(difference(args)),
  and: ([x, y]) => truth(holdsZero(x).or(holdsZero(y)).not(), isZero(x).or(isZero(y))),
  or: ([x, y]) => truth(holdsZero(x).and(holdsZero(y)).not(), isZero(x).and(isZero(y))),
  not: ([x]) => vanishes(x),
  select: choice,
  bernoulli: unknown,
  gamma: unknown,
  lgamma: unknown,
  digamma: unknown,
  trigamma: unknown,
  input: unknown,
  lookup: unknown,
  search: unknown
};

function bound(op: Operator, args: Interval[], node: Expr): Interval {
  const [x] = args;
  if (hasShape(op, 'rising')) return { low: maths[op](x.low), high: maths[op](x.high) };
  if (hasShape(op, 'falling')) return { low: maths[op](x.high), high: maths[op](x.low) };
  if (hasShape(op, 'valley')) return { low: maths[op](magnitude(x).low), high: maths[op](magnitude(x).high) };
  return BOUNDS[op](args, node);
}

export interface Enclosure extends Interval {
  /** Whether the value may jump within the interval. */
  mayJump: Bool;
}

/** Bounds on an expression from bounds on its leaves. */
export function encloser(leaf: (node: Expr) => Interval | undefined): (root: Expr) => Enclosure {
  return foldOver<Enclosure>(
    (node, args) => {
      const { op } = node;
      if (!isOperator(op)) throw new Error(`The ${op} ${node.name} has no bounds`);
      const { low, high } = bound(op, args, node);
      const isStepped = OPERATORS[op].jumps !== 'never';
      // Between its jumps, mod alone is not constant.
      const own = op === 'mod' ? passesMultiple(args) : isStepped ? low.eq(high).not() : low.b.bool(false);
      return { low, high, mayJump: low.b.any([own, ...args.map(arg => arg.mayJump)]) };
    },
    node => {
      const known = leaf(node);
      return known && { ...known, mayJump: known.low.b.bool(false) };
    }
  );
}
