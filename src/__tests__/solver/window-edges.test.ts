import { expectClose } from '../support/numbers';
import { onEveryTarget } from '../support/targets';

const KEPT = Math.exp(-1.2);
const SECOND_PEAK = 10 * KEPT + 100;
const DECAY = "a' = -0.1*a; a(0) = 0\nat 0: a = a + 10\n@time 0 to 24\n";

onEveryTarget(target => {
  const check = async (text: string, expected: Record<string, number | number[]>, options = {}) => {
    const result = await target.solve(text, { measure: Object.keys(expected), ...options });
    for (const [name, value] of Object.entries(expected)) expectClose(result.summary[name], value, target.tolerance);
    return result;
  };

  test.each([
    ['at 12', {}],
    ['at 12', { method: 'rk4', dt: 0.07 }],
    ['when t > 12', { method: 'rodas5p' }]
  ])('a dose %s belongs to the window that it opens, with %j', async (trigger, options) => {
    const { trajectories } = await check(
      `${DECAY}${trigger}: a = a + 100\n@window 12\n@save a at 12`,
      {
        'max(a)': [10, SECOND_PEAK],
        'min(a)': [0, SECOND_PEAK * KEPT],
        'final(a)': [10 * KEPT, SECOND_PEAK * KEPT],
        'time_of_min(a)': [0, 24],
        'first_crossing(a, 50)': [NaN, 12],
        'peak_count(a)': [1, 1]
      },
      options
    );
    expectClose(trajectories.a, SECOND_PEAK, target.tolerance);
  });

  test('so does a located event, on whichever side of the edge the error puts it', async () => {
    await check(
      `${DECAY}s' = 1; s(0) = 0; miss = 0; when s > 12 + miss: a = a + 100\n@window 12\n@sweep miss = [-5e-6, 0, 5e-6, -0.01]`,
      {
        'max(a)': [
          10,
          SECOND_PEAK,
          10,
          SECOND_PEAK,
          10,
          SECOND_PEAK,
          100 + 10 * Math.exp(-1.199),
          10 * KEPT + 100 * Math.exp(-0.001)
        ],
        'min(a) > 20': [0, 1, 0, 1, 0, 1, 0, 1],
        'crossings(a, 50)': [0, 1, 0, 1, 0, 1, 1, 0]
      }
    );
  });

  test('so does a switch in time, and a jump as settling ends', async () => {
    await check("x' = 1; x(0) = 0; u = floor(t/0.1)\n@time 0 to 0.35\n@window 0.1", {
      'max(u)': [0, 1, 2, 3],
      'min(u)': [0, 1, 2, 3],
      'final(u)': [0, 1, 2, 3]
    });
    await check(`${DECAY}at 12: a = a + 100\n@settle 12`, { 'min(a)': SECOND_PEAK * KEPT, 'crossings(a, 50)': 1 });
  });

  test('backward, the window that an event opens is the earlier one', async () => {
    await check("x' = 0; x(0) = 0\nat 1 every 1: x = x + 1\n@time 3.5 to 0\n@settle 0.5\n@window 1", {
      'min(x)': [1, 2, 3],
      'max(x)': [1, 2, 3]
    });
  });

  test('an event that no window follows counts in the last, at the end or at a stop', async () => {
    await check(
      "x' = 0; x(0) = 0; T = 9\nat 1 every 1: x = x + 1\nat T: stop\n@time 0 to 3\n@window 1\n@sweep T = [9, 2]",
      {
        'final(x)': [0, 1, 3, 0, 2, NaN],
        'max(x)': [0, 1, 3, 0, 2, NaN]
      }
    );
  });
});
