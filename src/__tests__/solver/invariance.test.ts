/** What must not matter: the unit of any state, the unit and the origin of time, and a state that nothing depends on. */
import fc from 'fast-check';
import { expectClose } from '../support/numbers';
import { onEveryTarget } from '../support/targets';

/** In the states x and y and the time u, from 0 to `end`. */
const MODELS = {
  'an oscillator that is driven from rest': { x: 'y', y: 'sin(2*u) - x - 0.2*y', starts: [0, 0], end: 12 },
  'an epidemic that dips and returns': {
    x: '0.2*(1 - x) - 3*x*y',
    y: '3*x*y*(u > 12) - y',
    starts: [0.9, 0.1],
    end: 24
  },
  'a dose with saturated elimination': { x: '5*(1 < u < 2) - 2*x', y: '2*x - y/(0.05 + y)', starts: [0, 0], end: 5 },
  'a stiff pair': { x: '1e5*(y^2 - x)', y: '1 - x - 0.5*y', starts: [0, 0], end: 3 },
  'a relay that slides': { x: 'y - 2*sign(x - 0.5)', y: '1 - 0.1*y', starts: [1, 0], end: 4 }
};
const textOf = ({ x, y, starts, end }: (typeof MODELS)[keyof typeof MODELS], extra = '') => `
  a = 1; b = 1; k = 1; t0 = 0; z0 = 1; x = X/a; y = Y/b; u = t/k - t0
  X' = a*(${x})/k; Y' = b*(${y})/k; X(0) = a*${starts[0]}; Y(0) = b*${starts[1]}; ${extra}
  @time k*t0 to k*(t0 + ${end}); @save none; @measure p = final(X)/a, q = final(Y)/b, r = max(Y)/b`;

onEveryTarget(target => {
  const orders = target.precision === 'f64' ? 18 : 6;
  const power = (most: number) => fc.integer({ min: -10 * most, max: 10 * most }).map(tenths => 10 ** (tenths / 10));
  const units = fc.record({
    a: power(orders),
    b: power(orders),
    k: power(orders / 2),
    t0: fc.integer({ min: -1000, max: 1000 }),
    z0: power(orders)
  });

  test.each(Object.entries(MODELS))('%s is the same in any units, beside any other state', async (_, model) => {
    const plain = (await target.solve(textOf(model))).summary;
    const rows = fc.sample(units, { seed: 14, numRuns: 40 });
    const columns = Object.fromEntries(
      (['a', 'b', 'k', 't0', 'z0'] as const).map(name => [name, rows.map(row => row[name])])
    );
    const { summary } = await target.solve(textOf(model, "Z' = -Z/k; Z(0) = z0"), { sweep: { columns } });
    expect(summary.status).toEqual(rows.map(() => 'ok'));
    for (const name of ['p', 'q', 'r'])
      expectClose(
        summary[name],
        rows.map(() => plain[name][0]),
        5 * target.tolerance,
        0
      );
  });
});
