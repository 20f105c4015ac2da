import fc from 'fast-check';
import { Engine, type SolveOptions } from '../batch';
import { Plan } from '../batch/plan/plan';
import { normalQuantile } from '../batch/design/sampling';
import { expectClose, range } from './support/numbers';
import { onEveryTarget } from './support/targets';

const TEXT = "x' = a + b; x(0) = 0; a = 0; b = 0\n@time 0 to 1\n@save none";
const engine = new Engine();
const columns = async (options: SolveOptions, part?: { first: number; count: number }) => {
  const { summary } = await engine.solve({ text: TEXT, options, part });
  return ['a', 'b'].map(name => Array.from((summary.get(name) as Float64Array) ?? []));
};
const cellsOf = (values: number[], count: number) => new Set(values.map(value => Math.floor(value * count))).size;

test('grids, pairs, scalars and tables', async () => {
  expect(await columns({ sweep: { a: [1, 1], b: 'geomspace(1e-5, 1e-3, 3)' } })).toEqual([
    [1, 1, 1, 1, 1, 1],
    [1e-5, 1e-4, 1e-3, 1e-5, 1e-4, 1e-3]
  ]);
  expect(await columns({ sweep: 'a = [1, 2], b = 5' as never })).toEqual([
    [1, 2],
    [5, 5]
  ]);
  expect(await columns({ sweep: [{ columns: { a: [1, 2], b: [3, 4] } }, { 'x(0)': [0, 1] }] })).toEqual([
    [1, 1, 2, 2],
    [3, 3, 4, 4]
  ]);
});

test('a Latin hypercube has one sample in each slice of each name, for any count', async () => {
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 700 }), fc.nat(), async (count, seed) => {
      for (const values of await columns({ sample: `${count} lhs: a ~ uniform(0, 1), b ~ uniform(0, 1)`, seed }))
        expect(cellsOf(values, count)).toBe(count);
    }),
    { seed: 1, numRuns: 25 }
  );
});

test('scrambled Sobol points fill every dyadic box once', async () => {
  const [a, b] = await columns({ sample: '256 sobol: a ~ uniform(0, 1), b ~ uniform(0, 1)', seed: 5 });
  for (const across of [1, 4, 16, 64, 256])
    expect(new Set(a.map((x, i) => `${Math.floor(x * across)} ${Math.floor((b[i] * 256) / across)}`)).size).toBe(256);
});

test.each(['random', 'lhs', 'sobol'])(
  '%s draws have the moments of their distributions, and are independent',
  async design => {
    const [a, b] = await columns({ sample: `16384 ${design}: a ~ normal(3, 2), b ~ loguniform(1, e)` });
    const mean = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
    expectClose(
      [mean(a), mean(a.map(x => (x - 3) ** 2)), mean(b), mean(a.map((x, i) => (x - 3) * b[i]))],
      [3, 4, Math.E - 1, 0],
      0.03,
      0.05
    );
  }
);

test('the normal quantile matches tables', () =>
  expectClose(
    [0.975, 0.5, 1e-9, 0.999].map(normalQuantile),
    [1.959963984540054, 0, -5.997807015007687, 3.090232306167813],
    2e-9
  ));

test('a part of a design has the runs of the whole, and the seed changes them', async () => {
  const options = { sample: '500 lhs: a ~ lognormal(0, 1)', sweep: { b: range(3) }, seed: 4 };
  const whole = await columns(options);
  expect(await columns(options, { first: 777, count: 50 })).toEqual(whole.map(values => values.slice(777, 827)));
  expect((await columns({ ...options, seed: 5 }))[0]).not.toEqual(whole[0]);
});

onEveryTarget(target => {
  test('the chunks of a sample make up one Sobol sequence, and each run has its own result', async () => {
    const [first, second] = [2 ** 18, 2 ** 14];
    const sample = `${first + second} sobol: a ~ uniform(0, 1), b ~ uniform(0, 1)`;
    const { a, b, 'final(x)': final } = (await target.solve(TEXT, { sample, method: 'euler', dt: 1 })).summary;
    // A block of 4^k points has one in each square of a 2^k grid. A run that is lost, moved or drawn twice spoils that.
    const squaresFilled = (from: number, count: number) => {
      const side = Math.sqrt(count);
      return new Set(range(count).map(i => Math.floor(a[from + i] * side) * side + Math.floor(b[from + i] * side)))
        .size;
    };
    expect([squaresFilled(0, first), squaresFilled(first, second), cellsOf(a, 2 * first)]).toEqual([
      first,
      second,
      first + second
    ]);
    expect(final.filter((x, i) => Math.abs(x - a[i] - b[i]) < 4e-7).length).toBe(first + second);
  });
});

test('any runs of a grid, consecutive or not, get the values that their numbers stand for', () => {
  const stretch = fc.tuple(fc.nat(), fc.integer({ min: 1, max: 90 }));
  fc.assert(
    fc.property(
      fc.integer({ min: 2, max: 9 }),
      fc.integer({ min: 2, max: 9 }),
      fc.array(stretch),
      (n, m, stretches) => {
        const { design } = Plan.of({ text: TEXT, options: { sweep: { a: range(n), b: range(m) } } });
        const runs = stretches.flatMap(([from, count]) => range(count).map(i => (from + i) % (n * m)));
        const [a, b] = ['a', 'b'].map(name => design.column(name, Float64Array.from(runs)));
        expect(runs.map((_, i) => a[i] * m + b[i])).toEqual(runs);
      }
    ),
    { seed: 1 }
  );
});
