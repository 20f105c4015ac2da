import { expectClose } from '../support/numbers';
import { onEveryTarget } from '../support/targets';

const { PI, log, sqrt } = Math;
const LOGISTIC = "x' = x*(1 - x); x(0) = 0.1\n@time 0 to 200\n@sweep x(0) = [0.1, 2]\n";
const SINE = "x' = v; v' = -x; x(0) = 0; v(0) = 1\n";
const SOLVERS = [{}, { method: 'dop853' }, { method: 'rodas5p', atol: 1e-7 }, { method: 'rk4', dt: 0.05 }];

onEveryTarget(target => {
  const check = async (text: string, expected: Record<string, number | number[]>, options = {}, tolerance = 2e-4) => {
    const { summary } = await target.solve(text, { measure: Object.keys(expected), save: false, ...options });
    for (const [name, value] of Object.entries(expected)) expectClose(summary[name], value, tolerance, 0);
  };

  test.each(SOLVERS)('a state that settles on a level stays on its side, with %j', async options => {
    const expected = {
      'crossings(x, 1)': [0, 0],
      'duty(x, 1)': [0, 1],
      'peak_count(x)': [0, 0],
      'time_of_max(x)': [200, 0]
    };
    await check(LOGISTIC, expected, options);
  });

  test.each(SOLVERS)('the last cycles of a dying oscillation do not spoil its period, with %j', async options => {
    const periods = [0, 1].map(() => (2 * PI) / sqrt(1 - 1 / 16));
    const text = "x'' = c - x - 0.5*x'; x(0) = 1 - c; x'(0) = 0; c = 0\n@time 0 to 300\n@sweep c = [0, 1]";
    await check(text, { 'period(x)': periods, 'period(x, c)': periods, "period(x', 0)": periods }, options, 1e-3);
  });

  test('the side is kept from window to window, and a later push crosses when it comes', async () => {
    await check(`${LOGISTIC}@window 80`, { 'duty(x, 1)': [0, 0, 0, 1, 1, 1], 'crossings(x, 1)': [0, 0, 0, 0, 0, 0] });
    await check("x' = 1 + step(t - 100) - x; x(0) = 0\n@time 0 to 200", {
      'first_crossing(x, 1)': 100,
      'crossings(x, 1)': 1,
      'duty(x, 1)': 0.5
    });
  });

  test('a plateau peaks where it ends, and a flat top where it begins', async () => {
    await check("x' = pulse(0, 50, 100) - x; y' = pulse(0, 5) - pulse(90, 5); x(0) = 0; y(0) = 0\n@time 0 to 390", {
      'period(x)': 100,
      'peak_count(x)': 4,
      'time_of_max(y)': 5
    });
  });

  test('a crossing counts once, however soon an end follows or precedes it, but a touch never', async () => {
    const margin = target.precision === 'f64' ? 2e-6 : 5e-6;
    const text = `${SINE}T = 1\n@time 0 to T\n@sweep T = [pi/6 + ${margin}, pi/6 - ${margin}, 20]`;
    const expected = {
      'first_crossing(x, 0.5)': [PI / 6, NaN, PI / 6],
      'crossings(x, 1)': [0, 0, 0],
      'crossings(x, 0)': [0, 0, 3]
    };
    await check(text, expected, { dt_max: 0.1 });
    await check("x' = 1; x(0) = 0; c = 1\n@time 0 to 2\n@window 1\n@sweep c = [0.999999, 1.000001]", {
      'crossings(x, c)': [1, 0, 0, 1]
    });
  });

  test.each([{}, { method: 'rodas5p' }, { method: 'euler', dt: 1e-3 }])(
    'a reset at the level cuts no crossing off, with %j',
    async options => {
      const text = "v' = I - v; v(0) = 0; I = 2; when v > 1: v = 0\n@time 0 to 20\n@sweep I = [2, 1.01]";
      await check(text, { 'crossings(v, 1)': [28, 4], 'period(v, 1)': [log(2), log(101)] }, options, 1e-3);
    }
  );

  test('a state reaches its ceiling, but never crosses its floor', async () => {
    await check("x' = cos(t); x(0) = 0.25; bound 0 <= x <= 0.5\n@time 0 to 12", {
      'crossings(x, 0)': 0,
      'crossings(x, 0.5)': 2,
      '1 - duty(x, 0.5)': 1,
      'duty(x, 0)': 1 - (4 * PI) / 3 / 12
    });
  });

  test('a small oscillation on a large offset counts, and so does a signal that is pinned to the level', async () => {
    const text = "x' = v; v' = 100 - x; x(0) = 99.99; v(0) = 0\n@time 0 to 20";
    await check(text, { 'crossings(x, 100)': 3, 'first_crossing(x, 100)': PI / 2, 'peak_count(x)': 3 }, {}, 3e-3);
    await check(`${SINE}@time 0 to 6*pi`, {
      'crossings(min(x, 0.5), 0.5)': 3,
      'crossings(max(x, 0), 0)': 0,
      'duty(max(x, 0.5), 0.5)': 1 / 3
    });
  });
});
