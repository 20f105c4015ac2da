import type { ExplicitTableau } from './explicit';

const minus = (b: number[], embedded: number[]) => embedded.map((weight, j) => (b[j] ?? 0) - weight);

export const euler: ExplicitTableau = {
  name: 'euler',
  aliases: ['forward_euler', 'explicit_euler'],
  citation: 'Euler (1768), Institutionum calculi integralis',
  order: 1,
  a: [[]],
  b: [1]
};

export const heun: ExplicitTableau = {
  name: 'heun',
  aliases: ['rk2', 'improved_euler'],
  citation: 'Heun (1900), Z. Math. Phys. 45, 23-38',
  order: 2,
  a: [[], [1]],
  b: [1 / 2, 1 / 2]
};

export const ralston: ExplicitTableau = {
  name: 'ralston',
  citation: 'Ralston (1962), Math. Comp. 16, 431-437',
  order: 2,
  a: [[], [2 / 3]],
  b: [1 / 4, 3 / 4]
};

export const rk4: ExplicitTableau = {
  name: 'rk4',
  aliases: ['runge_kutta'],
  citation: 'Kutta (1901), Z. Math. Phys. 46, 435-453',
  order: 4,
  a: [[], [1 / 2], [0, 1 / 2], [0, 0, 1]],
  b: [1 / 6, 1 / 3, 1 / 3, 1 / 6],
  // The cubic through the values and slopes at both ends.
  interpolant: {
    order: 3,
    terms: [[1], [-3 / 2, 1, 1, 1 / 2, -1], [2 / 3, -2 / 3, -2 / 3, -1 / 3, 1]]
  }
};

const BS3 = [2 / 9, 1 / 3, 4 / 9];
export const bs3: ExplicitTableau = {
  name: 'bs3',
  aliases: ['rk23', 'ode23', 'bogacki_shampine'],
  citation: 'Bogacki and Shampine (1989), Appl. Math. Lett. 2, 321-325',
  order: 3,
  a: [[], [1 / 2], [0, 3 / 4]],
  b: BS3,
  error: { weights: minus(BS3, [7 / 24, 1 / 4, 1 / 3, 1 / 8]), order: 2 }
};

const FEHLBERG = [16 / 135, 0, 6656 / 12825, 28561 / 56430, -9 / 50, 2 / 55];
export const fehlberg: ExplicitTableau = {
  name: 'fehlberg',
  aliases: ['rkf45'],
  citation: 'Fehlberg (1969), NASA TR R-315',
  order: 5,
  a: [
    [],
    [1 / 4],
    [3 / 32, 9 / 32],
    [1932 / 2197, -7200 / 2197, 7296 / 2197],
    [439 / 216, -8, 3680 / 513, -845 / 4104],
    [-8 / 27, 2, -3544 / 2565, 1859 / 4104, -11 / 40]
  ],
  b: FEHLBERG,
  error: { weights: minus(FEHLBERG, [25 / 216, 0, 1408 / 2565, 2197 / 4104, -1 / 5, 0]), order: 4 }
};

const CASH_KARP = [37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771];
export const cashKarp: ExplicitTableau = {
  name: 'cash_karp',
  aliases: ['cashkarp', 'rkck'],
  citation: 'Cash and Karp (1990), ACM Trans. Math. Softw. 16, 201-222',
  order: 5,
  a: [
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [3 / 10, -9 / 10, 6 / 5],
    [-11 / 54, 5 / 2, -70 / 27, 35 / 27],
    [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096]
  ],
  b: CASH_KARP,
  error: { weights: minus(CASH_KARP, [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4]), order: 4 }
};
