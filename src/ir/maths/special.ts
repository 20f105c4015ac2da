import type { Real } from '../api';
import * as dw from './double-word';
import { exp, expm1, log, pow, withSignOf } from './exponential';
import { approximation, factorial, horner } from './polynomial';
import { sinPi } from './trigonometric';

const ERF_SERIES_END = 0.5;

/** erf(x)/x, in x^2 */
const erfSeries = approximation(
  k => ((2 / Math.sqrt(Math.PI)) * (-1) ** k) / factorial(k) / (2 * k + 1),
  [0, ERF_SERIES_END ** 2],
  { f32: 4, f64: 9 }
);

/** erfc from 0.5 on: the trapezoidal rule on its integral, with the term for the pole (Matta and Reichel 1971). */
function erfcTail(size: Real): Real {
  const [spacing, terms] = size.b.precision === 'f32' ? [0.7, 6] : [0.5, 13];
  const x = size.min(30);
  const square = dw.twoProduct(x, x);
  let sum = x.lift(0);
  for (let k = terms; k >= 0; k--) {
    const node = (k * spacing) ** 2;
    sum = sum.add(square.hi.add(node).under(Math.exp(-node) / (k ? 1 : 2)));
  }
  const trapezoid = sum.mul(x.mul((2 * spacing) / Math.PI)).mul(exp(square.hi.neg(), square.lo.neg()));
  const pole = expm1(x.mul((2 * Math.PI) / spacing)).under(2);
  return trapezoid.sub(x.lt(Math.PI / spacing).select(pole, 0));
}

export function erf(x: Real): Real {
  const far = withSignOf(x, erfcTail(x.abs()).from(1));
  return x
    .abs()
    .lt(ERF_SERIES_END)
    .select(x.mul(erfSeries(x.square())), far);
}

export function erfc(x: Real): Real {
  return x.ge(ERF_SERIES_END).select(erfcTail(x.abs()), erf(x).from(1));
}

/** B2, B4, ... for Stirling's series (Abramowitz and Stegun 6.1.40, 6.3.18, 6.4.12). */
const BERNOULLI = [1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510];

/**
 * The gamma family reflects x to 0.5 or more, then steps it up to where Stirling's series has converged.
 * `accumulate` is shown each argument passed on the way.
 *
 *   gamma(x)*gamma(1 - x) = pi/sin(pi*x)
 *   gamma(x) = gamma(x + n)/(x*(x + 1)*...*(x + n - 1))
 *   log gamma(z) ~ (z - 1/2)*log(z) - z + log(2*pi)/2 + sum of B(k)/(k*(k - 1)*z^(k - 1)) over even k
 *
 * digamma and trigamma use the first and second derivatives of the logarithms of these.
 */
function climb(x: Real, initial: number, accumulate: (sum: Real, passed: Real) => Real) {
  const steps = x.b.precision === 'f32' ? 4 : 10;
  const isReflected = x.lt(0.5);
  const start = isReflected.select(x.from(1), x);
  let sum = x.lift(initial);
  for (let k = 0; k < steps; k++) sum = accumulate(sum, start.add(k));
  const isLow = start.lt(steps);
  const z = isLow.select(start.add(steps), start);
  const inverse = z.under(1);
  const series = (weight: (n: number) => number) =>
    horner(
      inverse.square(),
      BERNOULLI.map((number, k) => number * weight(2 * k + 2))
    );
  return { isReflected, z, inverse, series, passed: isLow.select(sum, initial) };
}

const stirlingWeight = (n: number) => 1 / (n * (n - 1));

export function gamma(x: Real): Real {
  const { isReflected, z, inverse, series, passed } = climb(x, 1, (product, factor) => product.mul(factor));
  // The power is taken in two halves so that it does not overflow before the result does.
  const bounded = z.min(x.b.precision === 'f32' ? 40 : 200);
  const half = pow(bounded, bounded.fma(0.5, -0.25));
  const rest = exp(bounded.neg())
    .mul(exp(series(stirlingWeight).mul(inverse)))
    .mul(Math.sqrt(2 * Math.PI));
  const value = half.mul(rest).keep().mul(half).div(passed);
  const isWhole = x.eq(x.floor());
  const reflected = isWhole.select(NaN, sinPi(x).mul(value).under(Math.PI));
  return isReflected.select(reflected, isWhole.select(value.round(), value));
}

export function lgamma(x: Real): Real {
  const { isReflected, z, inverse, series, passed } = climb(x, 1, (product, factor) => product.mul(factor));
  const stirling = z.sub(0.5).fma(log(z).sub(1), series(stirlingWeight).fma(inverse, Math.log(2 * Math.PI) / 2 - 0.5));
  const value = stirling.sub(log(passed.div(isReflected.select(sinPi(x).abs().div(Math.PI), 1))));
  return isReflected.select(value.neg(), x.eq(1).or(x.eq(2)).select(0, value));
}

export function digamma(x: Real): Real {
  const { isReflected, z, inverse, series, passed } = climb(x, 0, (sum, term) => sum.add(term.under(1)));
  const value = log(z)
    .sub(
      series(n => 1 / n)
        .fma(inverse, 0.5)
        .mul(inverse)
    )
    .sub(passed);
  return isReflected.select(value.sub(sinPi(x.add(0.5)).div(sinPi(x)).mul(Math.PI)), value);
}

export function trigamma(x: Real): Real {
  const { isReflected, inverse, series, passed } = climb(x, 0, (sum, term) => sum.add(term.square().under(1)));
  const value = series(() => 1)
    .fma(inverse, 0.5)
    .fma(inverse, 1)
    .fma(inverse, passed);
  return isReflected.select(sinPi(x).under(Math.PI).square().sub(value), value);
}
