import type { Real } from '../api';

/** Coefficients run from the constant term up. */
export function horner(x: Real, coefficients: readonly (Real | number)[]): Real {
  let sum = x.lift(coefficients[coefficients.length - 1] ?? 0);
  for (let k = coefficients.length - 2; k >= 0; k--) sum = sum.fma(x, coefficients[k]);
  return sum;
}

export const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

/** The Chebyshev polynomials of [low, high] up to a degree, as coefficients of powers. */
export function chebyshevPolynomials(degree: number, low: number, high: number): number[][] {
  const [offset, slope] = [(low + high) / (low - high), 2 / (high - low)];
  const all = [[1], [offset, slope]];
  for (let n = 2; n <= degree; n++) {
    const [last, before] = [all[n - 1], all[n - 2]];
    all.push([...last, 0].map((c, k) => 2 * (offset * c + slope * (last[k - 1] ?? 0)) - (before[k] ?? 0)));
  }
  return all;
}

const SERIES_DEGREE = 24;

/**
 * A near-best polynomial on [low, high] for the power series with the given terms, one for each precision,
 * by Chebyshev economisation: from the top down, each power is cancelled by a multiple of the Chebyshev polynomial of
 * its degree, which moves no value by more than that multiple. It spares the library tables of fitted numbers that
 * nobody can check.
 */
export function approximation(
  term: (k: number) => number,
  [low, high]: [number, number],
  degrees: { f32: number; f64: number }
): (x: Real, factor?: number) => Real {
  const chebyshev = chebyshevPolynomials(SERIES_DEGREE, low, high);
  const economise = (degree: number) => {
    const series = chebyshev.map((_, k) => term(k));
    for (let n = SERIES_DEGREE; n > degree; n--) {
      const share = series[n] / chebyshev[n][n];
      chebyshev[n].forEach((c, k) => (series[k] -= share * c));
    }
    return series.slice(0, degree + 1);
  };
  const coefficients = { f32: economise(degrees.f32), f64: economise(degrees.f64) };
  return (x, factor = 1) =>
    horner(
      x,
      coefficients[x.b.precision].map(c => c * factor)
    );
}
