/**
 * The maths library. Shader built-ins are too inaccurate or plainly wrong on some devices, and WebAssembly
 * has none, so every function is written here from arithmetic, without branches.
 */
import { createBuilder } from '../builder';
import type { Real } from '../api';
import {
  acosh,
  asinh,
  atanh,
  bernoulli,
  cbrt,
  cosh,
  exp,
  expm1,
  exprel,
  log,
  log10,
  log1p,
  log2,
  pow,
  sinh,
  tanh
} from './exponential';
import { digamma, erf, erfc, gamma, lgamma, trigamma } from './special';
import { acos, asin, atan, atan2, cos, sin, tan } from './trigonometric';

export * as doubleWord from './double-word';
export { roughExp2, roughLog2 } from './exponential';
export { ofRounded } from './trigonometric';
export { chebyshevPolynomials, horner } from './polynomial';

/** large*sqrt(1 + (small/large)^2), which overflows only if the result does. */
function hypot(x: Real, y: Real): Real {
  const isSteep = y.abs().gt(x.abs());
  const [small, large] = [isSteep.select(x, y).abs(), isSteep.select(y, x).abs()];
  const ratio = large.eq(0).select(small, small.div(large));
  return ratio.fma(ratio, 1).sqrt().mul(large);
}

/** x - y*floor(x/y), which has the sign of y. */
function mod(x: Real, y: Real): Real {
  // The quotient may round across a whole number, which leaves the remainder one divisor off.
  const remainder = x.sub(x.div(y).floor().mul(y).keep()).keep();
  const isUnder = remainder.mul(y).lt(0);
  const shifted = isUnder.select(remainder.add(y), remainder).keep();
  return shifted.abs().ge(y.abs()).select(shifted.sub(y), shifted);
}

export const maths = {
  exp: (x: Real) => exp(x),
  expm1,
  exprel,
  bernoulli,
  log,
  log2,
  log10,
  log1p,
  cbrt,
  pow,
  hypot,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc,
  gamma,
  lgamma,
  digamma,
  trigamma,
  mod,
  sqrt: (x: Real) => x.sqrt(),
  abs: (x: Real) => x.abs(),
  floor: (x: Real) => x.floor(),
  sign: (x: Real) => x.isNaN().select(x, x.gt(0).select(1, x.lt(0).select(-1, 0))),
  min: (x: Real, y: Real) => y.isNaN().select(y, x.min(y)),
  max: (x: Real, y: Real) => y.isNaN().select(y, x.max(y))
} satisfies Record<string, (x: Real, y: Real) => Real>;

const calculator = createBuilder('f64');

/** A library function on plain numbers, by constant folding; undefined for an unknown name. */
export function calculate(name: string, [x, y = 0]: number[]): number | undefined {
  if (!Object.hasOwn(maths, name)) return undefined;
  return maths[name as keyof typeof maths](calculator.real(x), calculator.real(y)).constant;
}
