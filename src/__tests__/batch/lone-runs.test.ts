import { Engine, type Request } from '../../batch';
import { ChunkSolver } from '../../batch/execute/chunk-solver';
import { withStiffStart } from '../../batch/method-choice/stiff-start';
import { Plan } from '../../batch/plan/plan';
import { sizeOf } from '../../ir';
import { planElimination } from '../../solver/linear/elimination';
import { expectClose, range } from '../support/numbers';

const engine = new Engine();
const RELAXING = "x' = k*(cos(t) - x) - sin(t); x(0) = 1; k = 1e4; @time 0 to 10; @solver audit = 0";

async function solve(options: Request['options'], text = RELAXING) {
  const { summary, stats, info } = await engine.solve({ text, options });
  const count = (name: string) => (stats.get(name)?.[0] ?? 0) as number;
  const explicitTries = count('steps') + count('rejected') - count('factorizations');
  return { x: summary.get('final(x)')![0] as number, explicitTries, ...info };
}

test('a lone run that is stiff from its start takes no explicit step', async () => {
  const { x, explicitTries, method, reason } = await solve({});
  expectClose([x], Math.cos(10), 1e-5);
  expect(explicitTries).toBeLessThanOrEqual(0);
  expect([method, reason]).toEqual([
    'rodas5p',
    expect.stringMatching(/; rodas5p, since the run is stiff from its start$/)
  ]);
});

test.each<[string, Request['options'], string]>([
  ['a mild value', { values: { k: 1 } }, RELAXING],
  ['a short span', { time: [0, 0.01] }, RELAXING],
  ['an infinite slope', {}, "x' = 1 - sqrt(x); x(0) = 0"]
])('%s leaves a lone run on the explicit method', async (_, options, text) =>
  expect((await solve(options, text)).method).toBe('tsit5')
);

test('backward in time, it is growth that is stiff', async () => {
  const { x, reason } = await solve({ values: { k: -1e4 }, time: [0, -10] });
  expectClose([x], Math.cos(10), 1e-5);
  expect(reason).toContain('stiff from its start');
});

test('no dense Jacobian is made to look for stiffness', () => {
  const plan = Plan.of({ text: "x[i]' = m*x[i] for i in 1..600; m = sum(sin(x[j]) for j in 1..600)" });
  const before = plan.model.graph.size;
  expect(withStiffStart(plan)).toBe(plan);
  expect(plan.model.graph.size - before).toBeLessThan(600);
});

test('a stiff start is recorded, and a start that is given is kept', async () => {
  const { layout, stats } = await engine.solve({ text: RELAXING });
  expect(layout.startsOn).toMatchObject({ method: 'rodas5p', trial: { steps: 5e4, otherwise: 'tsit5' } });
  expect(stats.get('method')).toEqual(['rodas5p']);
  const mild = await engine.solve({ text: RELAXING, options: { values: { k: 1 } }, startsOn: layout.startsOn });
  expect(mild.info.method).toBe('rodas5p');
  const { info } = await engine.solve({ text: RELAXING, startsOn: { method: 'tsit5' } });
  expect(info.reason).toContain('rodas5p took over');
});

test('a run that starts again may still be handed over, and is as if it had never had a try', async () => {
  const [tried, plain] = await Promise.all(
    [{ method: 'rodas5p', trial: { steps: 3, otherwise: 'tsit5' } }, { method: 'tsit5' }].map(startsOn =>
      engine.solve({ text: RELAXING, startsOn })
    )
  );
  for (const table of ['summary', 'trajectories', 'stats'] as const) expect(tried[table]).toEqual(plain[table]);
  expect(tried.info.reason).toMatch(/tsit5, since rodas5p took too many steps; rodas5p took over/);
});

test('the runs of a sweep are handed over one by one', async () =>
  expect((await solve({ sweep: { k: [1e4, 1] } })).method).toBe('tsit5+rodas5p'));

describe('an exponent that is a parameter', () => {
  const text = "x' = -k*x^(n + 1); x(0) = 1; k = 1; n = 2; @time 0 to 3; @solver audit = 0, rtol = 1e-9";
  const exact = (n: number) => (1 + 3 * n) ** (-1 / n);
  const kernelOf = (options: Request['options']) =>
    new ChunkSolver(Plan.of({ text, options }), engine.devices.cpu, 'f64', 1).kernel(0);
  const sizeFor = (options: Request['options']) => sizeOf(kernelOf(options).program.routines[1].body);

  test('is compiled in while it is a small whole number that all runs share', () => {
    expect(sizeFor({})).toBeLessThan(sizeFor({ values: { n: 2.1 } }) - 500);
    expect(sizeFor({ sweep: { k: [1, 2] } })).toBeLessThan(sizeFor({ sweep: { n: [2, 2] } }) - 500);
    expect(kernelOf({ values: { n: 2.1 } })).toBe(kernelOf({ values: { n: 20 } }));
  });

  test.each(['tsit5', 'rodas5p'])('gives each value its own solution on %s', async method => {
    const values = [2, 3, 2.5, 1];
    for (const n of values) expectClose([(await solve({ method, values: { n } }, text)).x], exact(n), 1e-7);
    const { summary } = await engine.solve({ text, options: { method, sweep: { n: values } } });
    expectClose(summary.get('final(x)') as Float64Array, values.map(exact), 1e-7);
  });

  test('is not compiled in where a condition on a swept name picks it', async () => {
    const picked = text.replace('n = 2', 'n = 2 if m > 0 else 3; m = 0');
    const { summary } = await engine.solve({ text: picked, options: { sweep: { m: [1, 0] } } });
    expectClose(summary.get('final(x)') as Float64Array, [2, 3].map(exact), 1e-7);
  });
});

test('a long band is eliminated from both ends in turn, without fill', () => {
  const pattern = range(200).map(i => [i - 1, i, i + 1].filter(j => j >= 0 && j < 200));
  const { entries, reductions } = planElimination(pattern, new Array(200).fill(false), Infinity)!;
  expect(entries.length).toBe(pattern.flat().length);
  expect(reductions.slice(0, 4).map(({ pivot }) => pivot)).toEqual([0, 199, 1, 198]);
});

test('a long oscillation that only looks stiff at its start ends on the explicit method', async () => {
  const text = "x' = v; v' = 2*(1 - x^2)*v - x; x(0) = 2; v(0) = 0; @time 0 to 500; @save none";
  const { summary, info } = await engine.solve({ text });
  expect([summary.get('status'), info.method]).toEqual([['ok'], 'tsit5']);
  expect(info.reason).not.toContain('stiff');
});
