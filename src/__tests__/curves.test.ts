import fc from 'fast-check';
import { Engine, plotsOfRun, type Request, type SolveOptions } from '../batch';
import { drawRun } from '../lab/drawing';
import { pack, refine, restored, unpack, type Panel, type Window } from '../views';
import { keepColumnExtremes, simplify } from '../views/curves/reduce';
import { expectClose, range } from './support/numbers';

const engine = new Engine();
afterAll(() => engine.dispose());

async function drawn(text: string, options: SolveOptions = {}, more: { window?: Window; precision?: string } = {}) {
  const request: Request = { text, options: { ...plotsOfRun({ text }, 6), ...options } };
  const { panels, note } = await drawRun(engine, request, { signal: new AbortController().signal, ...more });
  const curves = (panels as (Panel & { kind: 'curves' })[]).map(({ series }) =>
    series.map(({ x, y, ...rest }) => ({ ...rest, x: unpack(x), y: unpack(y) }))
  );
  return { panels, note, curves, ...curves[0][0] };
}

const peaksOf = (y: number[]) => y.filter((value, i) => value > y[i - 1] && value >= y[i + 1]);
const NEURON =
  "v' = v - v^3/3 - w + 0.5; w' = 0.08*(v + 0.7 - 0.8*w); v(0) = 0; w(0) = 0; @time 0 to 8100; @settle 100";

test('every spike is drawn at its height, against time and in the phase plane', async () => {
  const { summary } = await engine.solve({ text: NEURON, options: { measure: 'max(v), peak_count(v)', audit: 0 } });
  const heights = range(summary.get('peak_count(v)')![0] as number).fill(summary.get('max(v)')![0] as number);
  expect(heights.length).toBeGreaterThanOrEqual(200);
  const { y, curves, note } = await drawn(NEURON, { plot: ['v', 'w vs v'] });
  expectClose(peaksOf(y), heights, 1e-5);
  expectClose(peaksOf(curves[1][0].x), heights, 1e-3);
  expect(note).toBeUndefined();
});

test.each<[string, SolveOptions, string]>([
  ['adaptive steps', {}, 'f64'],
  ['fixed steps in f32', { method: 'euler', dt: 0.37 }, 'f32']
])('a reset is a vertical drop, under %s', async (_, options, precision) => {
  const text = "x' = 1; x(0) = 0; when x > 0.7: x = 0; @time 0 to 140.2";
  const { x, y } = await drawn(text, options, { precision });
  const drops = y.flatMap((value, i) => (value < y[i - 1] - 1e-4 ? [[x[i - 1], x[i], y[i - 1], value]] : []));
  const exact = range(200).flatMap(k => [0.7 * (k + 1), 0.7 * (k + 1), 0.7, 0]);
  expectClose(drops.flat(), exact, 1e-7, precision === 'f32' ? 2e-4 : 1e-9);
  expect(drops.every(([before, after]) => before === after)).toBe(true);
});

test('a wave whose even samples are all 0 keeps its peaks, and a zoom shows its shape', async () => {
  const text = 'y = sin(2*pi*1000*t); @time 1 to 0';
  expectClose(peaksOf((await drawn(text)).y), range(1000).fill(1), 1e-5);
  const { x, y } = await drawn(text, {}, { window: [0.5, 0.502] });
  expect([x[0], x.at(-1), x.length > 1000]).toEqual([0.502, expect.closeTo(0.5, 8), true]);
  expectClose(
    y,
    x.map(t => Math.sin(2000 * Math.PI * t)),
    0,
    1e-5
  );
});

test('a narrow pulse that only an observable has is drawn, and changes no step of the others', async () => {
  const text = "x' = -x; x(0) = 1; p = pulse(0.3003, 1e-6); @time 0 to 1; @solver method = euler, dt = 0.5";
  const [[state, pulse]] = (await drawn(text, { plot: 'x, p' })).curves;
  expect([state.y.at(-1), Math.max(...pulse.y)]).toEqual([0.25, 1]);
});

test('a log axis of time starts where something first moves, through the change to a stiff method', async () => {
  const text = "a' = -1e5*a; b' = 1e5*a - 1e-3*b; a(0) = 1; b(0) = 0; @time 0 to 1e4; @plot log b vs log t";
  const { x, y, panels } = await drawn(text);
  expect([panels[0].x.isLog, panels[0].y.isLog, x[0]]).toEqual([true, true, expect.closeTo(1e-8, 12)]);
  expectClose(
    y,
    x.map(t => Math.exp(-1e-3 * t) - Math.exp(-1e5 * t)),
    1e-4
  );
});

test('listed times are points on the curve, and a run that stops early is drawn as finely', async () => {
  const text = "x' = -x; x(0) = 1; when x < 0.5: stop; @time 0 to 1000; @save at 0.1, 0.2";
  const [[curve, points]] = (await drawn(text)).curves;
  expect([curve.x.length > 1000, curve.x.at(-1)]).toEqual([true, expect.closeTo(Math.LN2, 5)]);
  expect(points).toMatchObject({ style: 'saved', x: [0.1, 0.2] });
  expectClose(points.y, [Math.exp(-0.1), Math.exp(-0.2)], 1e-6);
});

test('zoomed bands are solved again, from a stored request with an empty cell', async () => {
  const text = "x' = -k*x; x(0) = 1; k = 1; @sweep k = linspace(1, 2, 5); @data $table";
  const stored = JSON.stringify({ text, variables: { table: { columns: { t: [1, 2], x: [NaN, 0.1] } } } });
  const tracer = await engine.tracer(restored(JSON.parse(stored)), { seconds: 60 });
  expect([...tracer.measurements[0].values.get('x')!]).toEqual([NaN, 0.1]);
  const traced = { names: ['x'], runs: range(5) };
  const whole: Panel = { kind: 'bands', x: { name: 't' }, y: { name: 'x' }, times: pack([]), quantiles: [], traced };
  const [panel] = (await refine([whole], [1, 1.01], tracer)) as (typeof whole)[];
  const times = unpack(panel.times);
  expectClose([times[0], times.at(-1)!], [1, 1.01], 1e-7);
  expectClose(
    unpack(panel.quantiles[2]),
    times.map(t => Math.exp(-1.5 * t)),
    1e-5
  );
});

test('thinning keeps the least and the greatest value of every column, and a path its extremes', () => {
  const lists = fc.array(fc.integer(), { minLength: 2, maxLength: 400, size: 'max' });
  fc.assert(
    fc.property(lists, fc.integer({ min: 30, max: 60 }), (values, count) => {
      const times = range(values.length);
      const kept = keepColumnExtremes({ times, values }, count);
      expect(kept.times.length).toBeLessThanOrEqual(count + 2);
      const width = values.length / (Math.floor(count / 2) - 1);
      for (const time of times) {
        const near = kept.values.filter((_, i) => Math.abs(kept.times[i] - time) <= width);
        expect(values[time] >= Math.min(...near) && values[time] <= Math.max(...near)).toBe(true);
      }
      const [, path] = simplify([times, values], [false, false], count).coordinates;
      expect(path.length).toBeLessThanOrEqual(count + 2);
      expect(path).toEqual(expect.arrayContaining([Math.min(...values), Math.max(...values)]));
    }),
    { seed: 2, numRuns: 30, endOnFailure: true }
  );
});
