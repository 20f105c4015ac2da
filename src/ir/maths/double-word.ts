import type { Builder, Real } from '../api';

/**
 * A number as the unevaluated sum of two reals, with about twice their digits (Dekker 1971; Knuth's two-sum).
 * Shader compilers cancel the error terms as algebra allows, so every rounding that matters passes `keep`.
 */
export interface DoubleWord {
  readonly hi: Real;
  readonly lo: Real;
}

export const fromReal = (hi: Real): DoubleWord => ({ hi, lo: hi.b.real(0) });

/** The constant `value + rest`, where `rest` holds the digits beyond f64. */
export function constant(b: Builder, value: number, rest = 0): DoubleWord {
  const hi = b.real(value);
  return { hi, lo: b.real(Number.isFinite(hi.constant) ? value - hi.constant! + rest : 0) };
}

/** hi is the rounded a + b, and hi + lo is exactly a + b. */
export function twoSum(a: Real, b: Real): DoubleWord {
  const hi = a.keep().add(b.keep()).keep();
  const fromB = hi.sub(a.keep()).keep();
  const fromA = hi.sub(fromB).keep();
  return { hi, lo: a.keep().sub(fromA).keep().add(b.keep().sub(fromB).keep()) };
}

/** Two-sum for |large| >= |small|. */
export function quickTwoSum(large: Real, small: Real): DoubleWord {
  const hi = large.keep().add(small.keep()).keep();
  return { hi, lo: small.keep().sub(hi.sub(large.keep()).keep()) };
}

/** hi is the rounded a*b, and lo its error, from the products of the factors' halves. */
export function twoProduct(a: Real, b: Real): DoubleWord {
  const hi = a.keep().mul(b.keep()).keep();
  const [aHigh, bHigh] = [a.highHalf(), b.highHalf()];
  const [aLow, bLow] = [a.keep().sub(aHigh).keep(), b.keep().sub(bHigh).keep()];
  const crossed = aLow.fma(bHigh, aHigh.fma(bLow, aHigh.fma(bHigh, hi.neg()).keep()).keep()).keep();
  return { hi, lo: aLow.fma(bLow, crossed) };
}

export const negate = ({ hi, lo }: DoubleWord): DoubleWord => ({ hi: hi.neg(), lo: lo.neg() });

export function add(a: DoubleWord, b: DoubleWord): DoubleWord {
  const sum = twoSum(a.hi, b.hi);
  return quickTwoSum(sum.hi, sum.lo.add(a.lo.add(b.lo)));
}

export function multiply(a: DoubleWord, b: DoubleWord): DoubleWord {
  const product = twoProduct(a.hi, b.hi);
  return quickTwoSum(product.hi, a.hi.fma(b.lo, a.lo.fma(b.hi, product.lo)));
}

/** a - q*b, which is exact for a q near a/b. */
function remainderOf(a: Real, b: Real, quotient: Real): Real {
  const back = twoProduct(quotient, b);
  return a.keep().sub(back.hi).keep().sub(back.lo.keep()).keep();
}

/** a/b, exact wherever a real can hold it. A shader's own quotient may be 2.5 ulps off, so that 41/41 is below 1. */
export function roundedQuotient(a: Real, b: Real): Real {
  const rough = a.div(b).keep();
  const mended = rough.add(remainderOf(a, b, rough).div(b).keep()).keep();
  return mended.isFinite().select(mended, rough);
}

/** q + (a - q*b)/b, with q the quotient of the high parts. */
export function divide(a: DoubleWord, b: DoubleWord): DoubleWord {
  const quotient = roundedQuotient(a.hi, b.hi);
  const remainder = remainderOf(a.hi, b.hi, quotient).add(a.lo).sub(quotient.mul(b.lo));
  return quickTwoSum(quotient, remainder.div(b.hi));
}
