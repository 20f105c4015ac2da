/**
 * sin(x) = (-1)^n * sin(r), with n = round(x/pi) and r = x - n*pi. Near a zero of the sine r is all cancellation, so pi
 * is taken off in short parts, whose products with n are exact.
 */
import type { Real } from '../api';
import { withSignOf } from './exponential';
import { approximation, factorial } from './polynomial';

/** pi times 2^192 */
const PI_DIGITS = 0x3243f6a8885a308d313198a2e03707344a4093822299f31d0n;

/** pi as a sum of numbers of `bits` digits each, and what is left. */
function piParts(bits: number, count: number): number[] {
  const parts: number[] = [];
  let rest = PI_DIGITS;
  while (parts.length < count) {
    const unit = 2 ** (Math.floor(Math.log2(Math.abs(Number(rest)))) + 1 - bits);
    parts.push(Math.round(Number(rest) / unit) * unit);
    rest -= BigInt(parts[parts.length - 1]);
  }
  return [...parts, Number(rest)].map(part => part / 2 ** 192);
}

/** Multiples of pi below `block` times a part are exact; larger ones are taken off in two pieces. */
const REDUCTION = {
  f32: { parts: piParts(12, 4), block: 2 ** 12, limit: 2 ** 24 },
  f64: { parts: piParts(27, 3), block: 2 ** 25, limit: 2 ** 50 }
};

/** (sin(r) - r)/r^3, in r^2 */
const sineTail = approximation(k => -((-1) ** k) / factorial(2 * k + 3), [0, 2.5], { f32: 4, f64: 8 });

const sineNearZero = (r: Real): Real => r.square().mul(r).fma(sineTail(r.square()), r);

const flipIfOdd = (n: Real, value: Real): Real => n.mul(0.5).floor().fma(-2, n).fma(-2, 1).mul(value);

/** sin(x + shift*pi). NaN where neighbouring arguments lie a good part of a period apart. */
function shiftedSine(x: Real, shift: 0 | 0.5): Real {
  const { parts, block, limit } = REDUCTION[x.b.precision];
  const many = x
    .mul(1 / Math.PI / block)
    .round()
    .mul(block)
    .keep();
  const coarse = many.fma(-parts[0], x).keep();
  const turns = many
    .fma(parts[0] - Math.PI, coarse)
    .fma(1 / Math.PI, shift)
    .round();
  const few = turns.sub(shift).keep();
  let r = few.fma(-parts[0], coarse).keep();
  for (const part of parts.slice(1, -1)) r = few.fma(-part, many.fma(-part, r).keep()).keep();
  r = many.add(few).fma(-parts[parts.length - 1], r);
  return x
    .abs()
    .gt(limit)
    .select(NaN, flipIfOdd(turns, sineNearZero(r)));
}

export const sin = (x: Real): Real => shiftedSine(x, 0);
export const cos = (x: Real): Real => shiftedSine(x, 0.5);

const SHORT_PARTS = piParts(27, 2);
const wideSineTail = approximation(k => -((-1) ** k) / factorial(2 * k + 3), [0, 2.9], { f32: 4, f64: 7 });
const wideCosineTail = approximation(k => -((-1) ** k) / factorial(2 * k + 2), [0, 2.9], { f32: 4, f64: 7 });

/** x = n*pi + r. The sign is that of (-1)^n, or NaN where `sin` is. */
function halfTurns(x: Real): { sign: Real; r: Real } {
  const n = x.mul(1 / Math.PI).round();
  const r = SHORT_PARTS.reduce((rest, part) => n.fma(-part, rest), x);
  const one = x.isWithin(REDUCTION.f64.limit).select(1, NaN);
  return { sign: n.mul(0.5).floor().fma(-2, n).fma(-2, one), r };
}

/**
 * For an f64 argument that has been rounded already. Their error is no more than that rounding causes, which near a zero
 * is not within the result's last digits. They take two thirds of the operations, and share most of those.
 */
export const ofRounded = {
  sin(x: Real): Real {
    const { sign, r } = halfTurns(x);
    const signed = r.mul(sign);
    return r.square().mul(signed).fma(wideSineTail(r.square()), signed);
  },
  cos(x: Real): Real {
    const { sign, r } = halfTurns(x);
    return r.square().fma(wideCosineTail(r.square()), 1).mul(sign);
  }
};

export const tan = (x: Real): Real => sin(x).div(cos(x));

/** sin(pi*x), exactly 0 at whole numbers. */
export function sinPi(x: Real): Real {
  const whole = x.round();
  return flipIfOdd(whole, sineNearZero(x.sub(whole).keep().mul(Math.PI)));
}

/** (atan(r) - r)/r^3, in r^2 */
const atanTail = approximation(k => -((-1) ** k) / (2 * k + 3), [0, 0.172], { f32: 4, f64: 11 });

/**
 * By symmetry, from the angle of q = min(|x|, |y|)/max(|x|, |y|). Above tan(pi/8), atan(q) = pi/4 + atan((q - 1)/(q +
 * 1)), so the series never sees more than that.
 */
export function atan2(y: Real, x: Real): Real {
  const [height, width] = [y.abs(), x.abs()];
  const isSteep = height.gt(width);
  const [small, large] = [isSteep.select(width, height), isSteep.select(height, width)];
  const ratio = large.eq(0).select(small, small.div(large));
  const isShifted = ratio.gt(Math.SQRT2 - 1);
  const r = isShifted.select(ratio.sub(1).div(ratio.add(1)), ratio);
  const octant = r
    .square()
    .mul(r)
    .fma(atanTail(r.square()), r)
    .add(isShifted.select(Math.PI / 4, 0));
  const quadrant = isSteep.select(octant.from(Math.PI / 2), octant);
  return withSignOf(y, x.lt(0).select(quadrant.from(Math.PI), quadrant));
}

/** sqrt(1 - x^2), in factors that do not cancel near 1 and -1. */
const otherLeg = (x: Real): Real => x.from(1).keep().mul(x.add(1).keep()).sqrt();

export const atan = (x: Real): Real => atan2(x, x.lift(1));
export const asin = (x: Real): Real => atan2(x, otherLeg(x));
export const acos = (x: Real): Real => atan2(otherLeg(x), x);
