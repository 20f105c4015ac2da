/** The error function and the gamma function, with their relatives. */
import { SMOOTH_FUNCTION, square, type Family, type Slope } from './rules';

const gaussian =
  (height: number): Slope =>
  (g, { a }) =>
    g.mul(height / Math.sqrt(Math.PI), g.apply('exp', g.neg(square(g, a))));

const LIBRARY = { ...SMOOTH_FUNCTION, evaluate: 'library', isSingular: false } as const;

export const SPECIAL = {
  erf: { ...LIBRARY, slopes: [gaussian(2)], shape: 'rising' },
  erfc: { ...LIBRARY, slopes: [gaussian(-2)], shape: 'falling' },
  gamma: { ...LIBRARY, slopes: [(g, { y, a }) => g.mul(y, g.apply('digamma', a))], shape: 'other' },
  lgamma: { ...LIBRARY, slopes: [(g, { a }) => g.apply('digamma', a)], shape: 'other' },
  digamma: { ...LIBRARY, slopes: [(g, { a }) => g.apply('trigamma', a)], shape: 'other', call: null },
  /** The library stops here, so gamma has two derivatives only. */
  trigamma: { ...LIBRARY, slopes: [() => NaN], shape: 'other', call: null }
} satisfies Family;
