import { METHODS } from '../solver';
import { EXPLICIT_TABLEAUS } from '../solver/methods';
import { interpolantOf, stageMatrix } from '../solver/methods/explicit/explicit';
import { conditionsOf, orderOf } from '../solver/methods/order-conditions';
import { expectClose, fittedOrder, linspace } from './support/numbers';
import { DOUBLE, onEveryTarget } from './support/targets';

/** Nonlinear, coupled and driven, with the solution x = 1/(2 + sin t), y = cos t. */
const SMOOTH = "x' = -x^2*y; y' = 2 - 1/x + (y - cos(t))*x; x(0) = 0.5; y(0) = 1";
const errorsOf = ({ t, x, y }: Record<string, number[]>) =>
  t.map((time, i) => Math.hypot(x[i] - 1 / (2 + Math.sin(time)), y[i] - Math.cos(time)));

/** From the papers: the order of each method, and of its dense output. */
const ORDERS = {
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

test('there are as many order conditions as rooted trees', () => {
  expect([1, 2, 3, 4, 5, 6, 7, 8].map(order => conditionsOf([[]], order).length)).toEqual([
    1, 2, 4, 8, 17, 37, 85, 200
  ]);
});

test.each(EXPLICIT_TABLEAUS)('$name meets the order conditions', tableau => {
  const [matrix, { terms }] = [stageMatrix(tableau), interpolantOf(tableau)];
  const [order, denseOrder] = ORDERS[tableau.name as keyof typeof ORDERS];
  expect(orderOf(matrix, tableau.b, 1, 1e-12)).toBe(order);
  const weights = matrix.map((_, j) => terms.reduce((sum, row, k) => sum + (row[j] ?? 0) * 0.37 ** (k + 1), 0));
  expect(orderOf(matrix, weights, 0.37, 1e-11)).toBe(denseOrder);
});

test('every method is listed here, with its orders and a citation', () => {
  expect(Object.fromEntries([...METHODS].map(([name, method]) => [name, [method.order, method.denseOrder]]))).toEqual(
    ORDERS
  );
  for (const { citation } of METHODS.values()) expect(citation).toMatch(/\(\d{4}\)/);
});

describe.each(Object.entries(ORDERS))('%s', (method, [order, denseOrder]) => {
  const fixed = { method, controller: 'fixed', rtol: 1e-13, atol: 1e-13 } as const;

  test(`converges with order ${order}`, async () => {
    const steps = [1, 2, 4].map(k => (order > 6 ? 0.4 : order > 3 ? 0.1 : 0.02) / k);
    const errors = await Promise.all(
      steps.map(async dt =>
        Math.max(...errorsOf((await DOUBLE.solve(SMOOTH, { ...fixed, dt, time: [0, 2], every: 0.4 })).trajectories))
      )
    );
    expect(fittedOrder(steps, errors)).toBeGreaterThan(order - 0.35);
    expect(fittedOrder(steps, errors)).toBeLessThan(order + 1.1);
  });

  test(`interpolates within a step with order ${denseOrder}`, async () => {
    const steps = [1, 2, 4].map(k => (denseOrder > 5 ? 0.3 : 0.05) / k);
    const errors = await Promise.all(
      steps.map(async dt =>
        Math.max(
          ...errorsOf(
            (await DOUBLE.solve(SMOOTH, { ...fixed, dt, time: [0, dt], at: linspace(0, dt, 8) })).trajectories
          )
        )
      )
    );
    expect(fittedOrder(steps, errors)).toBeGreaterThan(denseOrder + 1 - 0.35);
  });
});

onEveryTarget(target => {
  test.each(Object.entries(ORDERS))('%s solves a driven system with an event', async (method, [order]) => {
    const dt = METHODS.get(method)!.adapts === 'yes' ? undefined : order > 1 ? 2e-3 : 1e-4;
    const { trajectories, summary } = await target.solve(`${SMOOTH}; at 2: stop`, { method, dt, every: 0.25 });
    expect([summary.status[0], trajectories.t.length]).toEqual(['stopped', 9]);
    expect(Math.max(...errorsOf(trajectories))).toBeLessThan(order > 2 ? 1e-4 : 1e-3);
  });
});

test('aliases work in any case', async () => {
  const names = await Promise.all(
    ['RK45', 'ode45', 'RK23', 'ODE23', 'Radau', 'DOP853'].map(
      async method => (await DOUBLE.solve(SMOOTH, { method })).info.method
    )
  );
  expect(names).toEqual(['dopri5', 'dopri5', 'bs3', 'bs3', 'radau5', 'dop853']);
});

describe("a user's tableau", () => {
  const THREE_EIGHTHS = { a: [[], [1 / 3], [-1 / 3, 1], [1, -1, 1]], b: [1 / 8, 3 / 8, 3 / 8, 1 / 8] };

  test('runs with fixed steps, or with its own if it has embedded weights', async () => {
    const fixed = await DOUBLE.solve("x' = x; x(0) = 1", { method: THREE_EIGHTHS, dt: 1, time: [0, 1] });
    expectClose(fixed.summary['final(x)'], 1 + 1 + 1 / 2 + 1 / 6 + 1 / 24, 1e-14);
    const adaptive = await DOUBLE.solve(SMOOTH, {
      method: { ...THREE_EIGHTHS, embedded: [1 / 12, 1 / 2, 1 / 4, 0, 1 / 6] },
      time: [0, 2]
    });
    expect(Math.max(...errorsOf(adaptive.trajectories))).toBeLessThan(1e-5);
  });

  test.each([
    [{ ...THREE_EIGHTHS, order: 5 }, 'order 4, not 5'],
    [{ a: [[0.5]], b: [1] }, 'only explicit'],
    [{ a: [[], [1]], b: [0.5, 0.4] }, 'sum to 1'],
    [{ ...THREE_EIGHTHS, c: [0, 0.5, 0.5, 1] }, 'Row 2']
  ])('is checked: %#', (method, message) => expect(DOUBLE.solve(SMOOTH, { method, dt: 1 })).rejects.toThrow(message));
});
