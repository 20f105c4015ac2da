/**
 * Exponentials and logarithms, and what is made from them. Each reduces its argument to a short range, where a
 * polynomial serves:
 *
 *   exp(x) = 2^n * exp(r),        with n = round(x/ln 2) and r = x - n*ln 2, so that |r| < 0.35
 *   log(x) = n*ln 2 + log(1 + f), with x = 2^n * (1 + f)
 */
import { pow2Offset } from '../program';
import type { Builder, Real } from '../api';
import * as dw from './double-word';
import { approximation, factorial } from './polynomial';

/** ln 2 - Math.LN2, and 2/3 - its double. */
const LN2_REST = 2.3190468138462996e-17;
const TWO_THIRDS_REST = 3.700743415417188e-17;

/** ln 2 in two parts, the first short enough that its product with any exponent is exact. */
function ln2Parts(b: Builder): [number, number] {
  const unit = b.precision === 'f32' ? 2 ** 14 : 2 ** 40;
  const high = Math.round(Math.LN2 * unit) / unit;
  return [high, Math.LN2 - high + LN2_REST];
}

/** (exp(r) - 1 - r)/r^2 */
const expTail = approximation(k => 1 / factorial(k + 2), [-0.35, 0.35], { f32: 4, f64: 9 });

/** exp(x + extra) = 2*halfScale*exp(r). Results near the smallest normal number become 0. */
function reduceExp(x: Real, extra?: Real): { halfScale: Real; r: Real } {
  const { minExponent, maxExponent } = x.b.format;
  const [high, low] = ln2Parts(x.b);
  const bounded = x.clamp(minExponent * Math.LN2, (maxExponent + 1.4) * Math.LN2);
  const offset = pow2Offset(x.b.precision) - 1;
  const shifted = bounded.fma(Math.LOG2E, offset).keep();
  const n = shifted.sub(offset).keep();
  const coarse = n.fma(-high, bounded).keep();
  return { halfScale: shifted.offsetPow2(), r: extra ? coarse.add(n.fma(-low, extra)) : n.fma(-low, coarse) };
}

export function exp(x: Real, extra?: Real): Real {
  const { halfScale, r } = reduceExp(x, extra);
  return expTail(r, 2).fma(r, 2).fma(r, 2).keep().mul(halfScale);
}

/** 2^n*(exp(r) - 1) + (2^n - 1), which does not cancel where n is 0. */
export function expm1(x: Real): Real {
  const { halfScale, r } = reduceExp(x);
  const growth = r.square().fma(expTail(r), r);
  return halfScale.fma(growth, halfScale.sub(0.5).keep()).keep().mul(2);
}

/** (exp(x) - 1)/x */
export function exprel(x: Real): Real {
  const bounded = x.min(1000);
  return x.abs().lt(x.b.format.epsilon).select(1, expm1(x).div(bounded));
}

/** The power series of x/(exp(x) - 1), by inverting that of exprel. */
const BERNOULLI_TERMS = [1];
for (let n = 1; n < 52; n++)
  BERNOULLI_TERMS.push(-BERNOULLI_TERMS.reduce((sum, term, k) => sum + term / factorial(n - k + 1), 0));
const bernoulliTail = approximation(k => BERNOULLI_TERMS[2 * k + 2], [0, 0.25], { f32: 2, f64: 5 });

/** x/(exp(x) - 1), from an exp(x) that is at hand. Near 0, where that cancels, a short series serves. */
export function bernoulli(x: Real, grown: Real): Real {
  const square = x.square();
  return square.lt(0.25).select(square.fma(bernoulliTail(square), x.fma(-0.5, 1)), x.div(grown.sub(1)));
}

/** x = 2^exponent * (1 + fraction), with 1 + fraction between 1/sqrt(2) and sqrt(2). */
function reduceLog(x: Real): { exponent: Real; fraction: Real } {
  const { minExponent, digits } = x.b.format;
  const isSubnormal = x.lt(2 ** minExponent);
  const normal = x.mul(isSubnormal.select(2 ** digits, 1));
  const mantissa = normal.mantissa();
  const isHigh = mantissa.gt(Math.SQRT2);
  return {
    exponent: normal.exponent().add(isHigh.select(1, 0)).sub(isSubnormal.select(digits, 0)),
    fraction: mantissa.fma(isHigh.select(0.5, 1), -1).keep()
  };
}

/** With s = f/(2 + f) and z = s^2, log(1 + f) = 2s + s*z*logTail(z) = 2s + s*z*(2/3 + z*longLogTail(z)). */
const Z_RANGE: [number, number] = [0, 0.0295];
const logTail = approximation(k => 2 / (2 * k + 3), Z_RANGE, { f32: 2, f64: 6 });
const longLogTail = approximation(k => 2 / (2 * k + 5), Z_RANGE, { f32: 3, f64: 7 });

function logNearOne(fraction: Real): Real {
  const s = fraction.div(fraction.add(2));
  const z = s.square();
  return s.fma(z.fma(logTail(z), fraction.neg()), fraction);
}

/** Gives a logarithm its values at 0, infinity, negative numbers and NaN. */
function withLogEdges(x: Real, regular: Real): Real {
  const edge = x.eq(0).select(-Infinity, x.lt(0).select(NaN, x));
  return x.gt(0).and(x.isFinite()).select(regular, edge);
}

export function log(x: Real): Real {
  const { exponent, fraction } = reduceLog(x);
  const [high, low] = ln2Parts(x.b);
  return withLogEdges(x, exponent.fma(high, exponent.fma(low, logNearOne(fraction)).keep()));
}

export function log2(x: Real): Real {
  const { exponent, fraction } = reduceLog(x);
  return withLogEdges(x, logNearOne(fraction).fma(Math.LOG2E, exponent));
}

export function log10(x: Real): Real {
  const value = log(x).mul(Math.LOG10E);
  // Powers of ten must give whole numbers, or floor(log10(1000)) is 2.
  const whole = value.round();
  return value
    .sub(whole)
    .abs()
    .lt(whole.abs().mul(x.b.format.epsilon * 1.5))
    .select(whole, value);
}

/** With s the rounded 1 + x: log(s) + (x - (s - 1))/s, which puts back what the rounding lost. */
export function log1p(x: Real): Real {
  const sum = x.add(1).keep();
  const lost = x.sub(sum.sub(1).keep()).div(sum);
  return log(sum).add(lost.isFinite().select(lost, 0));
}

/** The logarithm of a positive number, with the extra digits that a large power magnifies. */
function longLog(x: Real): dw.DoubleWord {
  const { b } = x;
  const { exponent, fraction } = reduceLog(x);
  const s = dw.divide(dw.fromReal(fraction), dw.quickTwoSum(b.real(2), fraction));
  const z = dw.multiply(s, s);
  const twoThirds = dw.constant(b, 2 / 3, TWO_THIRDS_REST);
  const tail = dw.quickTwoSum(twoThirds.hi, z.hi.fma(longLogTail(z.hi), twoThirds.lo));
  const series = dw.add({ hi: s.hi.mul(2), lo: s.lo.mul(2) }, dw.multiply(dw.multiply(s, z), tail));
  const [high, low] = ln2Parts(b);
  return dw.add({ hi: exponent.mul(high), lo: exponent.mul(low) }, series);
}

/** Each product adds up to half an ulp, so beyond this the general route is the more accurate. */
const MAX_PRODUCT_POWER = 8;

function wholePower(x: Real, n: number): Real {
  if (n < 2) return n ? x : x.lift(1);
  const half = wholePower(x, n >> 1).square();
  return n % 2 ? half.mul(x) : half;
}

/** exp(y*log|x|). The product's absolute error is the result's relative one, so it is taken in double words. */
export function pow(x: Real, y: Real): Real {
  const n = y.constant;
  if (n !== undefined && Number.isInteger(2 * n) && Math.abs(n) <= MAX_PRODUCT_POWER) {
    const whole = wholePower(x, Math.floor(Math.abs(n)));
    const power = Number.isInteger(n) ? whole : whole.mul(x.sqrt());
    return n < 0 ? power.under(1) : power;
  }
  const size = x.abs();
  const logarithm = longLog(size);
  const product = dw.twoProduct(logarithm.hi, y);
  const rough = withLogEdges(size, logarithm.hi).mul(y).keep();
  const inRange = rough.abs().lt(1000).and(rough.isFinite());
  const magnitude = exp(rough, inRange.select(logarithm.lo.fma(y, product.lo), 0));
  const half = y.mul(0.5);
  const negativeSign = y.floor().ne(y).select(NaN, half.floor().ne(half).select(-1, 1));
  const signed = magnitude.mul(x.lt(0).select(negativeSign, 1));
  return y.eq(0).or(x.eq(1)).select(1, signed);
}

/** One Newton step on g^3 = |x|, from g = exp(log|x|/3). */
export function cbrt(x: Real): Real {
  const guess = exp(log(x.abs()).mul(1 / 3));
  const root = x
    .abs()
    .div(guess.square())
    .sub(guess)
    .fma(1 / 3, guess);
  return x.isFinite().and(x.ne(0)).select(withSignOf(x, root), x);
}

export const withSignOf = (x: Real, magnitude: Real): Real => x.lt(0).select(magnitude.neg(), magnitude);

/** (E + E/(E + 1))/2, with E = expm1|x|. */
export function sinh(x: Real): Real {
  const grown = expm1(x.abs());
  return withSignOf(x, grown.mul(0.5).mul(grown.add(1).under(1).add(1)));
}

export function cosh(x: Real): Real {
  const grown = exp(x.abs());
  return grown.fma(0.5, grown.under(0.5));
}

/** E/(E + 2), with E = expm1(2|x|). */
export function tanh(x: Real): Real {
  const grown = expm1(x.abs().min(20).mul(2));
  return withSignOf(x, grown.div(grown.add(2)));
}

/** Beyond this, x^2 + 1 is x^2 in either precision. */
const HUGE = 2 ** 28;

/** log1p(|x| + x^2/(1 + sqrt(1 + x^2))), or log(2|x|) where the square might overflow. */
export function asinh(x: Real): Real {
  const size = x.abs();
  const square = size.square();
  const isHuge = size.gt(HUGE);
  const excess = isHuge.select(size.sub(1), size.add(square.div(square.add(1).sqrt().add(1))));
  return withSignOf(x, log1p(excess).add(isHuge.select(Math.LN2, 0)));
}

/** log1p(d + sqrt(d*(d + 2))), with d = x - 1. */
export function acosh(x: Real): Real {
  const above = x.sub(1).keep();
  const isHuge = x.gt(HUGE);
  const excess = isHuge.select(above, above.add(above.mul(above.add(2)).sqrt()));
  return x.lt(1).select(NaN, log1p(excess).add(isHuge.select(Math.LN2, 0)));
}

/** log1p(2|x|/(1 - |x|))/2 */
export function atanh(x: Real): Real {
  const size = x.abs();
  return withSignOf(x, log1p(size.mul(2).div(size.from(1))).mul(0.5));
}

/** Within 0.044: enough to choose a step size, at a fraction of the cost. It is finite even for 0, infinity and NaN. */
export function roughLog2(x: Real): Real {
  const { maxExponent } = x.b.format;
  const range = 4 * (maxExponent + 1);
  return x.asFraction().fma(range, 0.043 - range - maxExponent);
}

/** Within 0.3%, and exact at whole numbers, for x in the normal range of exponents. */
export function roughExp2(x: Real): Real {
  const n = x.round();
  const rest = x.sub(n);
  return roughExpTail(rest).fma(rest, 1).mul(n.pow2());
}

const roughExpTail = approximation(k => Math.LN2 ** (k + 1) / factorial(k + 1), [-0.5, 0.5], { f32: 1, f64: 1 });
