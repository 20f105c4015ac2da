/**
 * Regression pins. Unlike all other expected values, these are our own output: they prove nothing right, and only
 * tell when something has changed. A changed counter needs a reason in its commit. The draws must never change, since
 * a result folder that is resumed draws its remaining runs again.
 */
import { METHODS } from '../solver';
import { DOUBLE } from './support/targets';

const BOUNCING = `x' = v; v' = 2*(1 - x^2)*v - x + pulse(1, 0.5); x(0) = 2; v(0) = 0
  when x < -1: v = v/2; @time 0 to 12; @measure max(x), mean(v^2); @solver rtol = 1e-5, atol = 1e-8`;

test.each([...METHODS.values()])('the work of $name', async ({ name, adapts }) => {
  const { stats } = await DOUBLE.solve(BOUNCING, { method: name, dt: adapts === 'no' ? 0.01 : undefined });
  const { t_end, method, precision, ...counters } = stats;
  const counts = Object.entries(counters).map(([counter, [count]]) => `${count} ${counter}`);
  expect(counts.join(', ')).toMatchSnapshot();
});

test.each(['random', 'lhs', 'sobol'])('the draws of a seed, in a %s design', async design => {
  const sample = `5 ${design}: a ~ uniform(1, 2), b ~ normal(0, 1), c ~ loguniform(1, 10), d ~ lognormal(0, 1)`;
  const { summary } = await DOUBLE.solve("x' = a + b + c + d; x(0) = 0; a = 1; b = 1; c = 1; d = 1", {
    sample,
    seed: 7
  });
  expect(['a', 'b', 'c', 'd'].map(name => summary[name].map(x => x.toPrecision(13)).join(' '))).toMatchSnapshot();
});
