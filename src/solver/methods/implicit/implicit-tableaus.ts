import { dot, inverse, rowSums, type Matrix } from '../matrices';
import { IMPLICIT_TRAITS, type Method } from '../method';
import { deriveInterpolant, type Interpolant } from '../order-conditions';

/** An implicit Runge-Kutta method. Without `error`, the check on the dense output is its only estimate. */
export interface ImplicitTableau {
  name: string;
  aliases?: readonly string[];
  citation: string;
  order: number;
  a: Matrix;
  /** The last row of `a` unless given. */
  b?: readonly number[];
  error?: { embedded: readonly number[]; order: number };
  /** The share of the step at which the dense output is checked: far from where the stages make it exact. */
  checkAt: number;
  /** Set if the slopes of stiff states ring on undamped. The bend of the dense output is then damped. */
  rings?: boolean;
  /** Set for the classic methods that people expect to take fixed steps when given dt. */
  takesFixedSteps?: boolean;
}

export const weightsOf = ({ a, b }: ImplicitTableau): readonly number[] => b ?? a[a.length - 1];

const interpolants = new Map<ImplicitTableau, Interpolant>();

/** Derived from the order conditions. It is also exact for parabolas in the stiff limit, if the stages allow. */
export function implicitInterpolant(tableau: ImplicitTableau): Interpolant {
  const { a, order } = tableau;
  if (!interpolants.has(tableau)) {
    const back = a.length > 2 ? inverse(a) : undefined;
    const wishes = back
      ? [
          {
            order: 2,
            density: 1,
            weights: back.map(row =>
              dot(
                row,
                rowSums(a).map(share => share ** 2)
              )
            )
          }
        ]
      : [];
    interpolants.set(tableau, deriveInterpolant(a, weightsOf(tableau), Math.min(order, 4), {}, wishes));
  }
  return interpolants.get(tableau)!;
}

export const implicitMethod = (tableau: ImplicitTableau, scheme: Method['scheme']): Method => ({
  aliases: [],
  ...tableau,
  get denseOrder() {
    return implicitInterpolant(tableau).order;
  },
  adapts: tableau.takesFixedSteps ? 'optional' : 'yes',
  ...IMPLICIT_TRAITS,
  scheme
});

const TR = 1 - Math.SQRT1_2;
const BDF = Math.SQRT2 / 4;

const K3 = 0.435866521508459;
const KVAERNO3 = [(-4 * K3 ** 2 + 6 * K3 - 1) / (4 * K3), (1 - 2 * K3) / (4 * K3), K3];
const KVAERNO5 = [0.13855640231268224, 0, -0.04245337201752043, 0.02446657898003141, 0.6194303907248068, 0.26];

const TEXTBOOK = 'Hairer and Wanner (1996), Solving Ordinary Differential Equations II';

export const DIAGONAL_TABLEAUS: ImplicitTableau[] = [
  {
    name: 'backward_euler',
    aliases: ['implicit_euler'],
    citation: `${TEXTBOOK}, IV.3`,
    order: 1,
    a: [[1]],
    checkAt: 0.5,
    takesFixedSteps: true
  },
  {
    name: 'implicit_midpoint',
    citation: `${TEXTBOOK}, IV.3`,
    order: 2,
    a: [[1 / 2]],
    b: [1],
    checkAt: 0.9,
    takesFixedSteps: true
  },
  {
    name: 'crank_nicolson',
    aliases: ['trapezoid'],
    citation: 'Crank and Nicolson (1947), Proc. Camb. Phil. Soc. 43, 50-67',
    order: 2,
    a: [[0], [1 / 2, 1 / 2]],
    rings: true,
    checkAt: 0.5,
    takesFixedSteps: true
  },
  {
    name: 'trbdf2',
    aliases: ['ode23tb'],
    citation: 'Hosea and Shampine (1996), Appl. Numer. Math. 20, 21-37',
    order: 2,
    a: [[0], [TR, TR], [BDF, BDF, TR]],
    error: { embedded: [(1 - BDF) / 3, (3 * BDF + 1) / 3, TR / 3], order: 2 },
    checkAt: 0.7
  },
  {
    name: 'sdirk4',
    citation: `${TEXTBOOK}, IV.6`,
    order: 4,
    a: [
      [1 / 4],
      [1 / 2, 1 / 4],
      [17 / 50, -1 / 25, 1 / 4],
      [371 / 1360, -137 / 2720, 15 / 544, 1 / 4],
      [25 / 24, -49 / 48, 125 / 16, -85 / 12, 1 / 4]
    ],
    error: { embedded: [59 / 48, -17 / 96, 225 / 32, -85 / 12, 0], order: 3 },
    checkAt: 0.7
  },
  {
    name: 'kvaerno3',
    citation: 'Kværnø (2004), BIT 44, 489-502',
    order: 3,
    a: [
      [0],
      [K3, K3],
      KVAERNO3,
      [(6 * K3 - 1) / (12 * K3), -1 / ((24 * K3 - 12) * K3), (-6 * K3 ** 2 + 6 * K3 - 1) / (6 * K3 - 3), K3]
    ],
    error: { embedded: KVAERNO3, order: 2 },
    checkAt: 0.7
  },
  {
    name: 'kvaerno5',
    citation: 'Kværnø (2004), BIT 44, 489-502',
    order: 5,
    a: [
      [0],
      [0.26, 0.26],
      [0.13, 0.8403332099679081, 0.26],
      [0.22371961478320504, 0.476755323197997, -0.06470895363112615, 0.26],
      [0.16648564323248322, 0.1045001884159172, 0.03631482272098715, -0.13090704451073998, 0.26],
      KVAERNO5,
      [0.13659751177640292, 0, -0.05496908796538376, -0.04118626728321046, 0.629933048990164, 0.06962479448202728, 0.26]
    ],
    error: { embedded: KVAERNO5, order: 4 },
    checkAt: 0.7
  }
];

const [ROOT3, ROOT6] = [Math.sqrt(3), Math.sqrt(6)];

export const FULL_TABLEAUS: ImplicitTableau[] = [
  {
    name: 'radau5',
    aliases: ['radau'],
    citation: `${TEXTBOOK}, IV.5 and IV.8`,
    order: 5,
    a: [
      [(88 - 7 * ROOT6) / 360, (296 - 169 * ROOT6) / 1800, (-2 + 3 * ROOT6) / 225],
      [(296 + 169 * ROOT6) / 1800, (88 + 7 * ROOT6) / 360, (-2 - 3 * ROOT6) / 225],
      [(16 - ROOT6) / 36, (16 + ROOT6) / 36, 1 / 9]
    ],
    checkAt: 0.38
  },
  {
    name: 'gauss4',
    aliases: ['gauss_legendre'],
    citation: 'Butcher (1964), Math. Comp. 18, 50-64',
    order: 4,
    a: [
      [1 / 4, 1 / 4 - ROOT3 / 6],
      [1 / 4 + ROOT3 / 6, 1 / 4]
    ],
    b: [1 / 2, 1 / 2],
    checkAt: 0.95,
    takesFixedSteps: true
  }
];
