/** From the papers: the order of each method, and of its dense output. */
export const ORDERS: Record<string, [number, number]> = {
  euler: [1, 1],
  heun: [2, 2],
  ralston: [2, 2],
  rk4: [4, 3],
  bs3: [3, 3],
  fehlberg: [5, 4],
  cash_karp: [5, 4],
  dopri5: [5, 4],
  tsit5: [5, 4],
  vern7: [7, 6],
  dop853: [8, 7],
  rosenbrock23: [2, 2],
  ros3p: [3, 2],
  rodas3p: [3, 3],
  rodas4: [4, 3],
  rodas5p: [5, 4],
  backward_euler: [1, 1],
  implicit_midpoint: [2, 1],
  crank_nicolson: [2, 2],
  trbdf2: [2, 2],
  sdirk4: [4, 3],
  kvaerno3: [3, 3],
  kvaerno5: [5, 4],
  radau5: [5, 3],
  gauss4: [4, 2]
};

/** From the papers too: the lower order in each embedded pair. DOP853 has two pairs. */
export const EMBEDDED_ORDERS: Record<string, number[]> = {
  bs3: [2],
  fehlberg: [4],
  cash_karp: [4],
  dopri5: [4],
  tsit5: [4],
  vern7: [6],
  dop853: [5, 3],
  rosenbrock23: [2],
  ros3p: [2],
  rodas3p: [2],
  rodas4: [3],
  rodas5p: [4],
  trbdf2: [2],
  sdirk4: [3],
  kvaerno3: [2],
  kvaerno5: [4]
};
