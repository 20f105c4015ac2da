import { readFileSync } from 'node:fs';
import { BACKEND_NAMES } from '../../backends/list';
import { Engine } from '../../batch';
import { ChunkSolver } from '../../batch/execute/chunk-solver';
import { runRange } from '../../batch/design/design';
import { Plan } from '../../batch/plan/plan';
import { expectClose } from '../support/numbers';

test('the settings offer the back ends that there are', () =>
  expect(JSON.parse(readFileSync('schema/plugin.json', 'utf8')).properties.backend.enum).toEqual([
    'auto',
    ...BACKEND_NAMES
  ]));

test('a kernel is shared by problems of one structure, and by no others', async () => {
  const { cpu } = new Engine().devices;
  const planOf = (k: number) =>
    Plan.of({ text: "x' = -k*x; x(0) = 1; k = 1; @time 0 to 1", options: { values: { k } } });
  const [plan, other] = [planOf(1), planOf(2)];
  const solver = new ChunkSolver(plan, cpu, 'f64', 1);
  expect(new ChunkSolver(other, cpu, 'f64', 1).kernel(0)).toBe(solver.kernel(0));

  const rates = plan.problem.rates!.map(rate => plan.problem.graph.mul(3, rate));
  const problem = { ...plan.problem, rates, equations: [{ ...plan.problem.equations[0], rhs: rates[0] }] };
  const { output } = await new ChunkSolver(plan, cpu, 'f64', 1, { problem }).solve(runRange(0, 1), 0, () => undefined);
  expectClose([output[0]], Math.exp(-3), 1e-5);
});

test("a stepper's fields have the same names whatever else its graph holds", async () => {
  const text = "x' = step(t - 1) - x; x(0) = 0; when x > 0.5: x = 0";
  const namesOf = async (text: string) =>
    (await new Engine().stepper({ text })).snapshot().fields.map(([name]) => name);
  expect(await namesOf(`unused = 3*t + x^2; ${text}`)).toEqual(await namesOf(text));
});
