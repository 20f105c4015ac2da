import { SINGLE } from '../support/targets';

test('a reference that does not finish leaves the measures unchecked, with a warning', async () => {
  const text = "x' = v; v' = -x; x(0) = 1; v(0) = 0; @time 0 to 100; @measure final(x)";
  const { summary, audit, warnings } = await SINGLE.solve(text, { method: 'rk4', dt: 0.01, max_steps: 20, audit: 1 });
  expect([summary.status, audit!.rows.map(row => row.verdict)]).toEqual([['ok'], ['unchecked']]);
  expect(warnings).toEqual([expect.stringContaining('final(x) could not be checked')]);
});
