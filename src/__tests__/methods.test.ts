import { METHODS } from '../solver';
import { expectClose, fittedOrder, linspace } from './support/numbers';
import { ORDERS } from './support/orders';
import { DOUBLE, onEveryTarget } from './support/targets';

/** Nonlinear, coupled and driven, with the solution x = 1/(2 + sin t), y = cos t. */
const SMOOTH = "x' = -x^2*y; y' = 2 - 1/x + (y - cos(t))*x; x(0) = 0.5; y(0) = 1";
const errorsOf = ({ t, x, y }: Record<string, number[]>) =>
  t.map((time, i) => Math.hypot(x[i] - 1 / (2 + Math.sin(time)), y[i] - Math.cos(time)));

test('every method has the orders of its paper, and a citation', () => {
  // The Taylor method's order follows the tolerance, and has tests of its own.
  const ofOneOrder = [...METHODS].filter(([, method]) => !method.forTolerance);
  expect(Object.fromEntries(ofOneOrder.map(([name, method]) => [name, [method.order, method.denseOrder]]))).toEqual(
    ORDERS
  );
  for (const { citation } of METHODS.values()) expect(citation).toMatch(/\(\d{4}\)/);
});

describe.each(Object.entries(ORDERS))('%s', (method, [, denseOrder]) => {
  const fixed = { method, controller: 'fixed', rtol: 1e-13, atol: 1e-13 } as const;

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

/** At any step short enough to show their order, these are already within f32's rounding, or Newton's floor of 1e-5. */
const isBeyondSingle = (method: string) =>
  ORDERS[method][0] > 4 || ['rodas4', 'sdirk4', 'kvaerno3', 'gauss4'].includes(method);

onEveryTarget(target => {
  const isDouble = target.precision === 'f64';
  const measurable = Object.entries(ORDERS).filter(([method]) => isDouble || !isBeyondSingle(method));

  test.each(measurable)('%s converges with its order', async (method, [order]) => {
    const tolerance = isDouble ? 1e-13 : 1e-6;
    const longest = isDouble ? (order > 6 ? 0.4 : order > 3 ? 0.1 : 0.02) : 0.1 * 2 ** Math.max(0, order - 2);
    const steps = [1, 2, 4].map(k => longest / k);
    const errors = await Promise.all(
      steps.map(async dt => {
        const options = { method, dt, controller: 'fixed', rtol: tolerance, atol: tolerance } as const;
        return Math.max(
          ...errorsOf((await target.solve(SMOOTH, { ...options, time: [0, 2], every: 0.4 })).trajectories)
        );
      })
    );
    expect(fittedOrder(steps, errors)).toBeGreaterThan(order - 0.35);
    expect(fittedOrder(steps, errors)).toBeLessThan(order + 1.1);
  });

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
