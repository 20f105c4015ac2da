import fc from 'fast-check';
import { analyse, Engine } from '../../batch';
import { explorerOperations } from '../../lab/explorer/operations';
import { Pins } from '../../lab/explorer/state/pins';
import { along, rangeOf, stepped } from '../../lab/explorer/state/ranges';
import { Job, Scheduler } from '../../lab/explorer/state/scheduler';
import { unpack, type Panel } from '../../views';
import { expectClose } from '../support/numbers';

const settableIn = (text: string) =>
  analyse({ text }).names.filter(({ role }) => role === 'parameter' || role === 'start');

describe('headings', () => {
  const headings = (text: string) => settableIn(text).map(({ name, heading }) => `${name}: ${heading}`);

  test('are comments on lines of their own, without rules, a title or code', () => {
    const text =
      '# A title\n\na = 1\n# -----\n# --- Calcium ---\n# from a paper\nb = 1 # fast\n# c = 2\nc = 1\n## Sodium:\nd = 1';
    expect(headings(text)).toEqual(['a: undefined', 'b: Calcium', 'c: Calcium', 'd: Sodium']);
    expect(settableIn(text).map(({ note }) => note)).toEqual([undefined, 'fast', undefined, undefined]);
  });

  test('may open the text, if there are more', () => {
    expect(headings('# One\na = 1')).toEqual(['a: undefined']);
    expect(headings('# One\na = 1\n# Two\nb = 1')).toEqual(['a: One', 'b: Two']);
  });
});

describe('steps', () => {
  test.each([
    [0.003, 1, undefined, 0.0031],
    [1, -1, undefined, 0.99],
    [-65, 1, undefined, -64],
    [3e7, 10, undefined, 4e7],
    [1000, 1, { low: 999, high: 1001, isLog: false }, 1000.1],
    [0, -1, { low: -1e-6, high: 1e-6, isLog: false }, -1e-7]
  ])('%d by %d steps', (value, steps, range, next) => expect(stepped(value, steps, range)).toBe(next));

  test('a slider holds any value, and a key always moves it on, within its range', () => {
    const number = fc
      .tuple(fc.integer({ min: -999, max: 999 }), fc.integer({ min: -20, max: 20 }))
      .map(([a, b]) => Number(`${a}e${b}`));
    fc.assert(
      fc.property(number, number, fc.boolean(), (value, typed, isLog) => {
        const written = isLog && value > 0 ? { low: value / 10, high: value * 10, isLog } : undefined;
        const range = rangeOf({ name: 'k', role: 'parameter', value, range: written }, typed);
        const [below, above] = [-0.01, 0.01].map(share => along(typed, range, share));
        expect([range.low <= below, below <= typed, typed <= above, above <= range.high, below < above]).not.toContain(
          false
        );
      }),
      { seed: 3 }
    );
  });
});

test('a pin keeps its values when the text changes, and its label tells close ones apart', () => {
  const pins = new Pins();
  pins.offer(settableIn("x' = -k*x; x(0) = 2*a; k = 1; a = 1"));
  expect([pins.add({ a: 3 }, { 'x(0)': 6 }), pins.add({ a: 3, k: 1 }, {})]).toEqual([true, false]);
  const [pin] = pins.all;
  expect(pins.labelOf(pin, { a: 3, 'x(0)': 5 }, 'as written')).toBe('x(0) as written');
  pins.offer(settableIn("x' = -k*x; x(0) = 5; k = 1.00001"));
  expect(pins.valuesOf(pin)).toEqual({ k: 1, 'x(0)': 6 });
  expect(pins.labelOf(pin, { 'x(0)': 6 }, '')).toBe('k = 1');
  expect(pins.labelOf(pin, { k: 1, 'x(0)': 6 }, '')).toBe('x(0) = 6, k = 1');
  pins.add({ k: 1.00002, 'x(0)': 6 }, {});
  expect(pins.labelOf(pins.all[1], { 'x(0)': 6 }, '')).toBe('k = 1.00002');
});

test('slow work waits until a drag rests, and lighter work gets turns meanwhile', async () => {
  jest.useFakeTimers();
  const log: string[] = [];
  const job = (name: string, ms: number) =>
    new Job(
      async () => {
        log.push(name);
        await new Promise(resolve => setTimeout(resolve, ms));
      },
      error => log.push(String(error))
    );
  const [scheduler, jobs] = [new Scheduler(), [job('slow', 200), job('light', 20), job('watched', 20)]];
  const count = (name: string) => log.filter(each => each === name).length;
  scheduler.request(jobs, jobs[2]);
  await jest.advanceTimersByTimeAsync(1000);
  expect(log.splice(0)).toEqual(['watched', 'slow', 'light']);
  for (let move = 0; move < 40; move++) {
    scheduler.request(jobs, jobs[2]);
    expect(log.at(-1) === 'watched' || log.at(-2) === 'watched').toBe(true);
    await jest.advanceTimersByTimeAsync(25);
  }
  expect(['watched', 'light', 'slow'].map(count)).toEqual([40, 4, 0]);
  await jest.advanceTimersByTimeAsync(1000);
  expect([count('slow'), log.at(-1) === 'watched']).toEqual([1, false]);
  jest.useRealTimers();
});

describe('the phase plane', () => {
  const { phasePlane } = explorerOperations(new Engine(), () => ({}));
  const curves = async (text: string, names: string[], isLog = false) => {
    const axes = names.map(name => ({ name, isLog, isState: !name.endsWith("'"), range: [0.1, 3] }));
    const { panels } = await phasePlane({ signal: new AbortController().signal }, { text, values: {} }, axes);
    const { series } = panels[0] as Panel & { kind: 'curves' };
    return new Map(series.map(({ name, x, y }) => [name, [x, y].map(side => unpack(side).filter(Number.isFinite))]));
  };

  test('holds a total of the start values still, on log axes too', async () => {
    const drawn = await curves("a' = N - a - b; b' = 1 - b; a(0) = 1; b(0) = 1; N = a(0) + b(0)", ['a', 'b'], true);
    const [a, b] = drawn.get('a′ = 0')!;
    expect(a.length).toBeGreaterThan(50);
    expectClose(
      a.map((each, i) => each + b[i]),
      a.map(() => 2),
      0,
      5e-3
    );
  });

  test('of one state marks its equilibria, and no pole', async () => {
    const drawn = await curves("x' = (1 - x)/(2.001 - x); x(0) = 0.5", ['x', "x'"]);
    expectClose(drawn.get('x′ = 0')![0], [1], 0, 1e-4);
  });
});
