import { Engine } from '../../batch';
import { DOUBLE, onEveryTarget, SINGLE } from '../support/targets';

const AUTO = { audit: 'auto' } as const;
const SPRING = "x' = w*v; v' = -w*x; x(0) = 1; v(0) = 0; w = 1\n";
const LORENZ = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1\n";

test('a reference that does not finish leaves the measures unchecked, with a warning', async () => {
  const text = "x' = v; v' = -x; x(0) = 1; v(0) = 0; @time 0 to 100; @measure final(x)";
  const { summary, audit, warnings } = await SINGLE.solve(text, { method: 'rk4', dt: 0.01, max_steps: 20, audit: 1 });
  expect([summary.status, audit!.rows.map(row => row.verdict)]).toEqual([['ok'], ['unchecked']]);
  expect(warnings).toEqual([expect.stringContaining('final(x) could not be checked')]);
});

onEveryTarget(target => {
  test.each([
    ['samples on the jumps of a sawtooth', "x' = 1; x(0) = 0; when x > 1: x = 0\n@time 0 to 10"],
    ['rounding about 0', "x' = sin(t)^2 + cos(t)^2 - 1; y' = -y; z' = y - exp(-t); x(0) = 0; y(0) = 1; z(0) = 0"],
    ['an invariant', `${SPRING}drift = x^2 + v^2 - 1\n@measure max(abs(drift)), std(x^2 + v^2)`],
    [
      'runs that stop at 0',
      "h' = v; v' = -9.81; h(0) = 1; v(0) = 0; when h < 0: stop\n@sweep h(0) = linspace(1, 99, 50)"
    ],
    [
      'swept spans and windows',
      `${SPRING}T = 1\n@time T to 0\n@window 2\n@sweep T = linspace(1, 9, 40)\n@measure max(x)`
    ],
    [
      'a DAE',
      "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; 0 = a + b + c - 1; a(0) = 1; b(0) = 0; c(0) = 0"
    ]
  ])('there is no alarm over %s', async (_, text) => {
    const { audit, warnings } = await target.solve(text, AUTO);
    expect(warnings).toEqual([]);
    expect(audit!.runs.length).toBeGreaterThan(0);
  });

  test('an unstable fixed step is blamed on dt', async () => {
    const { warnings } = await target.solve("x' = -50*x; x(0) = 1; @time 0 to 2", { ...AUTO, method: 'rk4', dt: 0.1 });
    expect(warnings).toEqual([expect.stringContaining('dt = 0.1 is too long to be stable')]);
  });
});

test.each([
  [
    'an atol that swamps a state',
    "q' = (5 - q/1e-12)/1e3; q(0) = 0; @time 0 to 2e-8",
    { atol: 1e-9 },
    /atol is too large/
  ],
  ['a loose rtol', `${SPRING}@time 0 to 1000`, { rtol: 1e-3 }, /set rtol = 1e-6/],
  ['a smooth drift of phase', `${SPRING}@time 0 to 3e4`, { rtol: 1e-6 }, /set rtol = 1e-8/],
  ['chaos that a tolerance can still follow', `${LORENZ}@time 0 to 20`, { rtol: 1e-6 }, /set rtol = 1e-(8|10)/],
  ['chaos that none can', `${LORENZ}@time 0 to 60`, {}, /sensitive, as in chaos/]
])('the warning names %s', async (_, text, options, cause) => {
  const { warnings, tightened } = await DOUBLE.solve(text, { ...AUTO, ...options });
  expect([warnings, tightened]).toEqual([[expect.stringMatching(cause)], undefined]);
});

test('the far tail of a front is neither a fault nor a reason to solve again', async () => {
  const text = `u[1]' = u[2] - 2*u[1] + 1; u[400]' = u[399] - u[400]
    u[i]' = u[i+1] - 2*u[i] + u[i-1] for i in 2..399
    u[i](0) = 0 for i in 1..400
    @save none`;
  const { warnings, tightened } = await DOUBLE.solve(text, AUTO);
  expect([warnings, tightened]).toEqual([[], undefined]);
});

test('a dip below the range of f32 is blamed on f32', async () => {
  const { audit } = await SINGLE.solve("N' = (2*(t > 100) - 1)*N; N(0) = 1; @time 0 to 200", AUTO);
  expect(audit!.rows.map(row => row.verdict)).toEqual(['precision']);
});

test('a fault of the default tolerance is cured, in the same way whatever is saved', async () => {
  const text = `${SPRING}@time 0 to 3000\n@measure max(x)`;
  const [all, none, few] = await Promise.all(
    [{}, { save: false }, { save: 'v', at: [0.5] }].map(saving => DOUBLE.solve(text, { ...AUTO, ...saving }))
  );
  expect([all.warnings, all.info.reason]).toEqual([[], expect.stringContaining('solved again')]);
  expect(Math.abs(all.trajectories.x.at(-1)! - Math.cos(3000))).toBeLessThan(5e-5);
  expect([none.stats.steps, few.stats.steps]).toEqual([all.stats.steps, all.stats.steps]);
});

test('every part of a design decides as the whole does', async () => {
  const engine = new Engine();
  const text = `${SPRING}@time 0 to 1000\n@sweep w = geomspace(0.001, 30, 40)\n@save none`;
  const whole = await engine.solve({ text });
  const slow = await engine.solve({ text, part: { first: 1, count: 2 } });
  expect(whole.tightened).toHaveLength(1);
  expect(slow.summary.get('final(x)')).toEqual(whole.summary.get('final(x)')!.slice(1, 3));
});

test('suspects are the runs with the most steps, the fewest, and a value out of line', async () => {
  const w = Array.from({ length: 3000 }, (_, run) => ({ 701: 9, 1902: 0.01 })[run] ?? 2);
  const lift = w.map((_, run) => 1 + run / 3000 + (run === 2503 ? 0.02 : 0));
  const text = `${SPRING}lift = 1\n@measure final(x + 3*lift)\n@sweep w = [${w}], lift = [${lift}]`;
  const { audit } = await DOUBLE.solve(text, AUTO);
  expect(audit!.runs).toEqual(expect.arrayContaining([0, 701, 1902, 2503, 2999]));
});

test('a solve that is in time keeps its result when its audit is not', async () => {
  const engine = new Engine();
  const request = {
    text: `${SPRING}@time 0 to 1e5\n@save none`,
    options: { method: 'rk4', dt: 1e4, values: { w: 0 } }
  };
  await engine.solve(request);
  let now = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
  const job = await engine.start({ ...request, options: { ...request.options, timeout: 1 } });
  for await (const chunk of job) now += 2000 * chunk.count;
  clock.mockRestore();
  expect([job.outcome!.statuses, job.outcome!.audit!.rows[0].verdict]).toEqual([{ ok: 1 }, 'unchecked']);
});
