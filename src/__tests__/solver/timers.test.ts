import type { Snapshot, StepperState } from '../../batch';
import { expectClose, range } from '../support/numbers';
import { onEveryTarget } from '../support/targets';

const MOST = 8;
/** Notes the time of each firing in a state of its own. */
const LOG = `n' = 0; n(0) = 0; s[i]' = 0 for i in 1..${MOST}; s[i](0) = 0 for i in 1..${MOST}\n`;
const NOTE = `n = n + 1, ${range(MOST).map(i => `s[${i + 1}] = t if n == ${i} else s[${i + 1}]`)}`;

onEveryTarget(target => {
  /** For each run, the times at which `schedule` fires. */
  const firings = async (schedule: string, before: string, after = '') => {
    const { summary } = await target.solve(`${LOG}${before}\nat ${schedule}: ${NOTE}\n${after}`);
    expect(new Set(summary.status)).toEqual(new Set(['ok']));
    return summary['final(n)'].map((count, run) =>
      range(count).map(i => Number(summary[`final(s[${i + 1}])`][run].toFixed(3)) + 0)
    );
  };

  test('a new interval counts from the last firing, or from now if that is overdue, in either written order', async () => {
    const change = 'at T: tau = next';
    const rest =
      'tau = 24; T = 0; next = 1\n@time 48 to 150\n@sweep T = [96, 100, 100, 115, 96], next = [36, 36, 16, 16, 24]';
    const expected = [
      [48, 72, 96, 132],
      [48, 72, 96, 132],
      [48, 72, 96, 112, 128, 144],
      [48, 72, 96, 115, 131, 147],
      [48, 72, 96, 120, 144]
    ];
    expect(await firings('0 every tau', rest, change)).toEqual(expected);
    expect(await firings('0 every tau', `${rest}\n${change}`)).toEqual(expected);
  });

  test('each listed time keeps its own series, also where a condition changes the interval twice', async () => {
    const rest = "x' = 1; x(0) = 0; tau = 10\nwhen x > 12: tau = 50\nwhen x > 14: tau = 15\n@time 0 to 39";
    expect(await firings('0, 3, 20 every tau', rest)).toEqual([[0, 3, 10, 18, 20, 25, 33, 35]]);
  });

  test('backward too', async () => {
    const rest = 'tau = 24; T = 0\nat T: tau = 30\n@time 100 to -50\n@sweep T = [72, 60, 99]';
    expect(await firings('0 every tau', rest)).toEqual([
      [96, 72, 42, 12],
      [96, 72, 42, 12],
      [90, 60, 30, 0]
    ]);
  });

  test('a moved first time starts the series anew, and a moved end keeps its multiples', async () => {
    const rest = `first = 0; last = 25; T = 0; a = 0; b = 0\nat T: first = a, last = b\n@time 0 to 62
      @sweep T = [15, 15, 20, 35, 40, 15], a = [33, 15, 20, 0, 0, 0], b = [55, 40, 30, 99, 50, 5]`;
    expect(await firings('first every 10 to last', rest)).toEqual([
      [0, 10, 33, 43, 53],
      [0, 10, 15, 25, 35],
      [0, 10, 20, 30],
      [0, 10, 20, 40, 50, 60],
      [0, 10, 20, 40, 50],
      [0, 10]
    ]);
  });

  test('a time that is moved onto the present fires, and one moved into the past does not', async () => {
    const rest = "x' = 1; x(0) = 0; due = 99; lag = 0\nwhen x > 3: due = t + lag\n@sweep lag = [0, 2, -1]";
    expect(await firings('due', rest)).toEqual([[3], [5], []]);
  });

  test('an event may change its own interval, but not shrink it to nothing', async () => {
    const { summary, stats } = await target.solve(
      "n' = 0; n(0) = 0; tau = 1; r = 1\nat 0 every tau: n = n + 1, tau = r*tau\n@time 0 to 30\n@sweep r = [2, 0.5, 0, -1]"
    );
    expect([summary['final(n)'][0], ...summary.status]).toEqual([5, 'ok', 'event_storm', 'event_storm', 'event_storm']);
    expectClose(stats.t_end, [30, 1, 0, 0], 1e-6);
  });

  test('multiples of a changed interval do not drift', async () => {
    const { summary } = await target.solve(
      "n' = 0; n(0) = 0; tau = 0.3\nat 0 every tau: n = n + 1\nat 0.9: tau = 0.1\n@time 0 to 300.9"
    );
    expect(summary['final(n)']).toEqual([3004]);
  });

  test("a stepper's new interval counts from the last firing", async () => {
    const request = target.request(`${LOG}tau = 24\nat 0 every tau: ${NOTE}`);
    let now: StepperState & { snapshot?: Snapshot } = await target.ask('step', request, {});
    const calls = [[48, 36], [90, 20], [115, 5], [121]].flatMap(([t, tau]) => [
      { advance: { t } },
      ...(tau ? [{ set: { tau } }] : [])
    ]);
    for (const call of calls) now = await target.ask('step', request, { snapshot: now.snapshot, ...call });
    expect(now.state).toEqual([7, 0, 24, 48, 84, 104, 115, 120, 0]);
  });
});
