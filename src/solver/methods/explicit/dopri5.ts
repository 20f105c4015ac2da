import type { ExplicitTableau } from './explicit';
import { fromNested, hermiteRows } from './hairer-dense';

const b = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84];

/** Shampine (1986), Math. Comp. 46, 135-150. */
const quartic = [
  -12715105075 / 11282082432,
  0,
  87487479700 / 32700410799,
  -10690763975 / 1880347072,
  701980252875 / 199316789632,
  -1453857185 / 822651844,
  69997945 / 29380423
];

export const dopri5: ExplicitTableau = {
  name: 'dopri5',
  aliases: ['rk45', 'ode45', 'dp5', 'dopri', 'dormand_prince'],
  citation: 'Dormand and Prince (1980), J. Comput. Appl. Math. 6, 19-26',
  order: 5,
  a: [
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]
  ],
  b,
  error: { weights: [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40], order: 4 },
  interpolant: { order: 4, terms: fromNested([...hermiteRows(b), quartic]) }
};
