/** Circular and hyperbolic functions, and their inverses. */
import { FUNCTION_COST, SMOOTH_FUNCTION, square, type Algebra, type Family } from './rules';

const inverseRoot = <E>(g: Algebra<E>, x: E) => g.div(1, g.apply('sqrt', x));

const REGULAR = { ...SMOOTH_FUNCTION, isSingular: false } as const;

export const TRIGONOMETRIC = {
  sin: { ...REGULAR, evaluate: Math.sin, slopes: [(g, { a }) => g.apply('cos', a)], shape: 'other' },
  cos: { ...REGULAR, evaluate: Math.cos, slopes: [(g, { a }) => g.neg(g.apply('sin', a))], shape: 'other' },
  tan: { ...REGULAR, evaluate: Math.tan, slopes: [(g, { y }) => g.add(1, square(g, y))], shape: 'other' },
  asin: {
    ...REGULAR,
    evaluate: Math.asin,
    slopes: [(g, { a }) => inverseRoot(g, g.sub(1, square(g, a)))],
    shape: 'rising'
  },
  acos: {
    ...REGULAR,
    evaluate: Math.acos,
    slopes: [(g, { a }) => g.neg(inverseRoot(g, g.sub(1, square(g, a))))],
    shape: 'falling'
  },
  atan: { ...REGULAR, evaluate: Math.atan, slopes: [(g, { a }) => g.div(1, g.add(1, square(g, a)))], shape: 'rising' },
  atan2: {
    arity: 2,
    evaluate: Math.atan2,
    slopes: [
      (g, { a, b }) => g.div(b, g.add(square(g, a), square(g, b))),
      (g, { a, b }) => g.div(g.neg(a), g.add(square(g, a), square(g, b)))
    ],
    cost: FUNCTION_COST,
    shape: 'other',
    // Across its branch cut it has no bounds at all.
    jumps: 'never',
    isSingular: false,
    call: { parameters: 'y, x', unit: 'dropped' }
  },
  sinh: { ...REGULAR, evaluate: Math.sinh, slopes: [(g, { a }) => g.apply('cosh', a)], shape: 'rising' },
  cosh: { ...REGULAR, evaluate: Math.cosh, slopes: [(g, { a }) => g.apply('sinh', a)], shape: 'valley' },
  tanh: { ...REGULAR, evaluate: Math.tanh, slopes: [(g, { y }) => g.sub(1, square(g, y))], shape: 'rising' },
  asinh: {
    ...REGULAR,
    evaluate: Math.asinh,
    slopes: [(g, { a }) => inverseRoot(g, g.add(square(g, a), 1))],
    shape: 'rising'
  },
  acosh: {
    ...REGULAR,
    evaluate: Math.acosh,
    slopes: [(g, { a }) => inverseRoot(g, g.sub(square(g, a), 1))],
    shape: 'rising'
  },
  atanh: { ...REGULAR, evaluate: Math.atanh, slopes: [(g, { a }) => g.div(1, g.sub(1, square(g, a)))], shape: 'rising' }
} satisfies Family;
