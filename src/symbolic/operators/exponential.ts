/** Exponentials, logarithms, powers and roots. */
import { flat, FUNCTION_COST, INSTRUCTION_COST, SMOOTH_FUNCTION, square, type Algebra, type Family } from './rules';

/** Taylor coefficients of exprel's slope, (k + 1)/(k + 2)!, which reach rounding error below 0.1. */
const EXPREL_SLOPE = [1 / 2, 1 / 3, 1 / 8, 1 / 30, 1 / 144, 1 / 840, 1 / 5760, 1 / 45360, 1 / 403200];
/** Those of the Bernoulli function's slope, B(k + 1)/k!. */
const BERNOULLI_SLOPE = [-1 / 2, 1 / 6, 0, -1 / 180, 0, 1 / 5040, 0, -1 / 151200, 0, 1 / 4790016];

function seriesNearZero<E>(g: Algebra<E>, x: E, terms: number[], elsewhere: E): E {
  const series = terms.reduceRight((sum, c) => g.add(g.mul(sum, x), c), g.number(0));
  return g.select(g.apply('lt', g.apply('abs', x), 0.1), series, elsewhere);
}

const GROWTH = { ...SMOOTH_FUNCTION, shape: 'rising', isSingular: false } as const;
const INVERSE = { ...SMOOTH_FUNCTION, shape: 'rising', isSingular: true } as const;

export const EXPONENTIAL = {
  exp: { ...GROWTH, evaluate: Math.exp, slopes: [(_, { y }) => y] },
  expm1: { ...GROWTH, evaluate: Math.expm1, slopes: [(g, { y }) => g.add(y, 1)] },
  /** (exp(x) - 1)/x */
  exprel: {
    ...GROWTH,
    evaluate: 'library',
    slopes: [(g, { y, a }) => seriesNearZero(g, a, EXPREL_SLOPE, g.add(y, g.div(g.sub(1, y), a)))]
  },
  /** x/(exp(x) - 1), given x and exp(x). The first slope is the whole derivative by x. */
  bernoulli: {
    arity: 2,
    evaluate: 'library',
    slopes: [(g, { y, a }) => seriesNearZero(g, a, BERNOULLI_SLOPE, g.mul(y, g.sub(g.div(g.sub(1, y), a), 1))), flat],
    cost: FUNCTION_COST,
    shape: 'other',
    jumps: 'never',
    isSingular: false,
    call: null
  },
  log: { ...INVERSE, evaluate: Math.log, slopes: [(g, { a }) => g.div(1, a)] },
  log2: { ...INVERSE, evaluate: Math.log2, slopes: [(g, { a }) => g.div(Math.LOG2E, a)] },
  log10: { ...INVERSE, evaluate: Math.log10, slopes: [(g, { a }) => g.div(Math.LOG10E, a)] },
  log1p: { ...INVERSE, evaluate: Math.log1p, slopes: [(g, { a }) => g.div(1, g.add(a, 1))] },
  sqrt: {
    ...INVERSE,
    evaluate: Math.sqrt,
    slopes: [(g, { y }) => g.div(0.5, y)],
    cost: INSTRUCTION_COST,
    call: { parameters: 'x', unit: 1 / 2 }
  },
  cbrt: {
    ...INVERSE,
    evaluate: Math.cbrt,
    slopes: [(g, { y }) => g.div(1 / 3, square(g, y))],
    call: { parameters: 'x', unit: 1 / 3 }
  },
  pow: {
    arity: 2,
    evaluate: (a, b) => (a === 1 ? 1 : a ** b),
    slopes: [
      (g, { a, b }) => g.select(g.apply('eq', b, 0), 0, g.mul(b, g.apply('pow', a, g.sub(b, 1)))),
      (g, { y, a }) => g.select(g.apply('eq', y, 0), 0, g.mul(y, g.apply('log', a)))
    ],
    // Whole and half powers are a few products and a root.
    cost: ([, power]) => (Number.isInteger(2 * power.value) ? 3 * INSTRUCTION_COST : 5 * FUNCTION_COST),
    shape: 'other',
    jumps: 'never',
    isSingular: ([, power]) => !Number.isInteger(power.value),
    call: { parameters: 'x, y', unit: 'unknown' }
  },
  hypot: {
    arity: 2,
    evaluate: (a, b) => Math.hypot(a, b),
    slopes: [
      (g, { y, a }) => g.select(g.apply('eq', y, 0), 0, g.div(a, y)),
      (g, { y, b }) => g.select(g.apply('eq', y, 0), 0, g.div(b, y))
    ],
    cost: FUNCTION_COST,
    shape: 'other',
    jumps: 'never',
    isSingular: false,
    call: { parameters: 'x, y, ...', unit: 'kept' }
  }
} satisfies Family;
