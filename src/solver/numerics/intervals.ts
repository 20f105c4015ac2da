import { maths, type Bool, type Real } from '../../ir';
import { CONTINUOUS, foldOver, isComparison, type Expr, type MathFunction } from '../../symbolic';
import type { Interval } from './polynomial';

const RISING = new Set(
  'exp expm1 exprel log log2 log10 log1p sqrt cbrt asin atan sinh tanh asinh acosh atanh erf floor sign'.split(' ')
);
const FALLING = new Set(['acos', 'erfc']);
const STEPPED = new Set(['floor', 'sign', 'mod', 'search', 'and', 'or', 'not']);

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

function power(node: Expr, x: Interval, y: Interval): Interval {
  if (node.args[1].roles & CONTINUOUS) return unless(x.low.lt(0), corners(x, y, maths.pow));
  // A power is monotonic on each side of 0.
  const ends = hull(maths.pow(x.low, y.low), maths.pow(x.high, y.low));
  const isAround = holdsZero(x);
  return unless(isAround.and(y.low.lt(0)), {
    low: isAround.select(maths.min(ends.low, x.low.lift(0)), ends.low),
    high: ends.high
  });
}

function bound(node: Expr, [x, y, z]: Interval[]): Interval {
  const { op } = node;
  const f = maths[op as MathFunction] as (x: Real) => Real;
  if (RISING.has(op)) return { low: f(x.low), high: f(x.high) };
  if (FALLING.has(op)) return { low: f(x.high), high: f(x.low) };
  switch (op) {
    case 'add':
      return { low: x.low.add(y.low), high: x.high.add(y.high) };
    case 'sub':
      return { low: x.low.sub(y.high), high: x.high.sub(y.low) };
    case 'neg':
      return { low: x.high.neg(), high: x.low.neg() };
    case 'mul':
      return corners(x, y, (a, b) => a.mul(b));
    case 'div':
      return unless(
        holdsZero(y),
        corners(x, y, (a, b) => a.div(b))
      );
    case 'pow':
      return power(node, x, y);
    case 'min':
    case 'max':
      return { low: maths[op](x.low, y.low), high: maths[op](x.high, y.high) };
    case 'abs':
    case 'cosh':
      return { low: f(magnitude(x).low), high: f(magnitude(x).high) };
    case 'hypot':
      return corners(magnitude(x), magnitude(y), maths.hypot);
    case 'sin':
    case 'cos':
      return wave(f, x, op === 'sin' ? Math.PI / 2 : 0);
    case 'tan':
      return unless(passes(x, Math.PI / 2, Math.PI), { low: f(x.low), high: f(x.high) });
    case 'atan2':
      return unless(holdsZero(x).and(y.low.le(0)), corners(x, y, maths.atan2));
    case 'mod': {
      const [within, whole] = [corners(x, y, maths.mod), hull(y.low, y.high, y.low.lift(0))];
      const isWithin = passesMultiple([x, y]).not();
      return { low: isWithin.select(within.low, whole.low), high: isWithin.select(within.high, whole.high) };
    }
    case 'lt':
      return truth(x.high.lt(y.low), x.low.ge(y.high));
    case 'le':
      return truth(x.high.le(y.low), x.low.gt(y.high));
    case 'eq':
    case 'ne': {
      const gap = { low: x.low.sub(y.high), high: x.high.sub(y.low) };
      return op === 'eq' ? truth(isZero(gap), holdsZero(gap).not()) : truth(holdsZero(gap).not(), isZero(gap));
    }
    case 'and':
      return truth(holdsZero(x).or(holdsZero(y)).not(), isZero(x).or(isZero(y)));
    case 'or':
      return truth(holdsZero(x).and(holdsZero(y)).not(), isZero(x).and(isZero(y)));
    case 'not':
      return truth(isZero(x), holdsZero(x).not());
    case 'select': {
      const either = hull(y.low, y.high, z.low, z.high);
      const pick = (end: keyof Interval) => isZero(x).select(z[end], holdsZero(x).select(either[end], y[end]));
      return { low: pick('low'), high: pick('high') };
    }
    default:
      return { low: x.low.lift(NaN), high: x.low.lift(NaN) };
  }
}

export interface Enclosure extends Interval {
  /** Whether the value may jump within the interval. */
  mayJump: Bool;
}

/** Interval arithmetic: bounds on an expression from bounds on its leaves. NaN means that none are known. */
export function encloser(leaf: (node: Expr) => Interval | undefined): (root: Expr) => Enclosure {
  return foldOver<Enclosure>(
    (node, args) => {
      const { low, high } = bound(node, args);
      const isStepped = STEPPED.has(node.op) || isComparison(node.op);
      const own = node.op === 'mod' ? passesMultiple(args) : isStepped ? low.eq(high).not() : low.b.bool(false);
      return { low, high, mayJump: low.b.any([own, ...args.map(arg => arg.mayJump)]) };
    },
    node => {
      const known = leaf(node);
      return known && { ...known, mayJump: known.low.b.bool(false) };
    }
  );
}

function passesMultiple([x, y]: Interval[]): Bool {
  const turns = corners(x, y, (a, b) => a.div(b).floor());
  return turns.low.eq(turns.high).not();
}
