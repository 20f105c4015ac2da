import { expectClose } from '../support/numbers';
import { DOUBLE } from '../support/targets';

const pulses = (count: number) => `x(0) = 0; @time 0 to ${50 * count + 20}
  x' = sum((tanh((t - 50*i)/0.01) - tanh((t - 50*i - 0.1)/0.01))/2 for i in 1..${count})`;

test('seventeen narrow pulses are all seen', async () => {
  const { summary, warnings } = await DOUBLE.solve(pulses(17));
  expectClose(summary['final(x)'], 1.7, 1e-4);
  expect(warnings).toEqual([]);
});

test('more pulses than can be watched bring a warning with the cure', async () =>
  expect((await DOUBLE.solve(pulses(65))).warnings).toEqual([expect.stringContaining('dt_max')]));
