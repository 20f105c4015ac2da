import fc from 'fast-check';
import { figureOf, pack, packBits, PAPER, subplotsOf, type AxisLabel, type Panel, type Series } from '../views';
import { FAILED, paletteColour } from '../views/chart/colours';
import { rangeOf, ticksOf } from '../views/chart/scale';
import { endsOf } from '../views/picture/font';
import { pictureOf } from '../views/picture/picture';
import { Raster } from '../views/picture/raster';
import { runsOf, type Shape } from '../views/picture/shapes';
import { snapshotOf } from '../views/picture/snapshot';
import { svgOf } from '../views/picture/svg';
import { expectClose, range } from './support/numbers';

const series = (name: string, x: number[], y: number[], rest: Partial<Series> = {}) => ({
  name,
  x: pack(x),
  y: pack(y),
  ...rest
});
const curves = (all: Series[], rest: Partial<Pick<Panel, 'x' | 'y' | 'mark'>> = {}): Panel => ({
  kind: 'curves',
  marks: 'lines',
  series: all,
  x: { name: 't', unit: 's' },
  y: { name: 'v', unit: 'mV' },
  ...rest
});
const heatmap = (side: number, values: number[], rest: object = {}): Panel => ({
  kind: 'heatmap',
  x: { name: 'a' },
  y: { name: 'b' },
  z: { name: 'peak', unit: 'mV' },
  xs: pack(range(side)),
  ys: pack(range(side)),
  values: pack(values),
  runs: [range(side), range(side).map(row => row * side)],
  ...rest
});
const ofKind = <K extends Shape['kind']>(panel: Panel, kind: K) =>
  pictureOf([panel]).panels[0].shapes.filter((shape): shape is Shape & { kind: K } => shape.kind === kind);

test('both renderers draw pins, measurements and the mark alike, and name the pins beside a long family', () => {
  const family = range(9).map(k => series(`k = ${k}`, [0, 1], [k, k + 1], { shade: k / 8, runs: k }));
  const pin = series('before', [0, 1], [2, 3], { style: 'pinned', colour: 3 });
  const panel = curves([...family, pin, series('v', [0.5], [4], { style: 'data', colour: 1 })], { mark: [0.25, 5] });
  const { data } = figureOf(panel, PAPER);
  const legend = ['k = 0', 'k = 4', 'k = 8', 'before', 'v'];
  expect(data.filter(trace => trace.showlegend).map(trace => trace.name)).toEqual(legend);
  expect(data[9]).toMatchObject({ line: { dash: 'dot', color: paletteColour(3) } });
  expect(data[10]).toMatchObject({ mode: 'markers', marker: { color: paletteColour(1) } });
  expect(data.at(-1)).toMatchObject({ x: [0.25], y: [5], hoverinfo: 'skip' });
  expect(data[1].hovertemplate).toBe('k = 1<br>t = %{x} s<br>v = %{y} mV<extra></extra>');

  expect(
    ofKind(panel, 'text')
      .slice(-5)
      .map(({ text }) => text)
  ).toEqual(legend);
  expect(ofKind(panel, 'line').find(line => line.dash)!.colour).toBe(paletteColour(3));
  expect(
    ofKind(panel, 'dots')
      .map(dots => dots.fill)
      .slice(0, 3)
  ).toEqual([paletteColour(1), undefined, undefined]);
});

test('a log scale of colours is even in the logarithm, and its hover gives the value', () => {
  const panel = heatmap(2, [1, 100, 10_000, -1], { z: { name: 'peak', isLog: true } });
  const [{ z, text, hovertemplate }] = figureOf(panel, PAPER).data as {
    z: unknown[];
    text: unknown[];
    hovertemplate: string;
  }[];
  expect([z.flat(), text.flat()]).toEqual([
    [0, 2, 4, null],
    [1, 100, 10_000, -1]
  ]);
  expect(hovertemplate).toMatch(/^a = %{x}<br>b = %{y}<br>peak = %{text/);
  // Viridis's ends and middle, in three shades.
  const cells = pictureOf([panel], 3).panels[0].shapes.slice(0, 3);
  expect(cells).toMatchObject(['#440154', '#21918c', '#fde725'].map(colour => ({ kind: 'boxes', colour })));
});

test('a tick says where it stands, at any size', () => {
  const unit = fc.integer({ min: -1000, max: 1000 });
  fc.assert(
    fc.property(
      unit,
      unit,
      fc.integer({ min: -290, max: 290 }),
      fc.constantFrom(0, 1e9),
      fc.boolean(),
      (a, b, power, offset, isLog) => {
        const label = { name: '', isLog };
        const scale = rangeOf(
          [a, b].map(end => (isLog ? power + end / 100 : (offset + end) * 10 ** power)),
          label
        );
        const ticks = ticksOf(scale, label, 4);
        expect(ticks.length > 1 && ticks.length < 12).toBe(true);
        for (const { place, text, power } of ticks) {
          const said = Number(
            (power ? `${text === '10' ? 1 : text.replace('×10', '')}e${power}` : text).replaceAll('−', '-')
          );
          expect(Math.abs((isLog ? Math.log10(said) : said) - place)).toBeLessThan(1e-5 * (scale[1] - scale[0]));
          expect(text).not.toMatch(/^−?\d\d.*×/);
        }
      }
    ),
    { seed: 3, numRuns: 200 }
  );
});

test('whatever the panels hold, all stays on the sheet, and text stays text', () => {
  const name = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('</text><a>&\0\ud800', 'long_name '.repeat(60)));
  const label: fc.Arbitrary<AxisLabel> = fc.record({ name, isLog: fc.boolean() });
  const numbers = (length: number) =>
    fc
      .oneof(
        fc.array(fc.float(), { minLength: length, maxLength: length }),
        fc.double().map(value => range(length).map(() => value))
      )
      .map(pack);
  const many = fc
    .nat(4)
    .chain(length =>
      fc.array(fc.record({ name, x: numbers(length), y: numbers(length), z: numbers(length) }), { maxLength: 3 })
    );
  const kind = (fields: object) => fc.record({ x: label, y: label, ...fields });
  const panel = fc.oneof(
    kind({ kind: fc.constant('curves'), marks: fc.constantFrom('lines', 'points', 'both', 'dots'), series: many }),
    kind({ kind: fc.constant('space'), z: label, series: many }),
    kind({
      kind: fc.constant('bands'),
      times: numbers(3),
      quantiles: fc.array(numbers(3), { minLength: 5, maxLength: 5 })
    }),
    kind({ kind: fc.constant('histogram'), edges: numbers(3), counts: fc.tuple(fc.nat(), fc.nat(1)) }),
    kind({
      kind: fc.constant('heatmap'),
      z: label,
      xs: numbers(2),
      ys: numbers(2),
      values: numbers(4),
      runs: fc.constant([
        [0, 1],
        [0, 2]
      ])
    })
  ) as fc.Arbitrary<Panel>;
  fc.assert(
    fc.property(fc.array(panel, { minLength: 1, maxLength: 3 }), panels => {
      const { width, height, panels: drawn } = pictureOf(panels, 4);
      const points = drawn
        .flatMap(({ shapes }) => shapes)
        .flatMap(shape => {
          if (shape.kind === 'text') return endsOf(shape);
          if (shape.kind !== 'boxes') return runsOf(shape).flat();
          return shape.boxes.flatMap(box => [
            [box.left, box.top],
            [box.left + box.width, box.top + box.height]
          ]);
        });
      expect(points.filter(([x, y]) => !(x >= 0 && x <= width && y >= 0 && y <= height))).toEqual([]);
      expect(svgOf(panels)).not.toMatch(/NaN|Infinity|undefined|<a>|&(?!#)|[^\P{Cc}\n]|\p{Cs}/u);
    }),
    { seed: 3, numRuns: 60 }
  );
});

test('numbers beyond the range of f32 are drawn, and take no more room', () => {
  const values = [-1e300, 1e-300, 0, 1 / 3, 7e40, NaN, Infinity];
  const [{ y }] = figureOf(curves([series('v', range(7), values)]), PAPER).data as { y: (number | null)[] }[];
  expectClose(y.slice(0, 5) as number[], values.slice(0, 5), 1e-6, 0);
  expect([y[5], y[6], pack(values).wide!.length]).toEqual([null, null, pack(range(7)).data.length]);
});

test('a curve breaks at a gap, and where a log axis cannot show it', () => {
  const panel = curves([series('v', range(8), [1, 2, NaN, 3, 4, -1, 5, 6])], { y: { name: 'v', isLog: true } });
  const line = ofKind(panel, 'line').find(({ colour }) => colour === paletteColour(0))!;
  expect(runsOf(line).map(run => run.length)).toEqual([2, 2, 2]);
});

test('a thinned plotly figure keeps a spike, a gap and a failed cell', () => {
  const y = range(5000).map(i => (i === 1234 ? 99 : i === 4001 ? NaN : Math.sin(i / 200)));
  const map = heatmap(100, range(10_000), { failed: packBits(10_000, [5253]) });
  const { data } = subplotsOf([curves([series('v', range(5000), y)]), map], 100);
  const [kept, failed] = [data[0].y as number[], (data[2].z as number[][]).flat()];
  expect([kept.length < 110, kept.includes(99), kept.filter(value => value === null).length]).toEqual([true, true, 1]);
  expect([failed.length, failed.indexOf(1), data[2].yaxis]).toEqual([100, 55, 'y2']);
});

test('the pixels of a shape add up to its area', () => {
  const ink = (shape: Shape) =>
    new Raster({ width: 100, height: 100, panels: [{ title: '', shapes: [shape] }] }, 2).pixels.reduce(
      (sum, pixel) => sum + (1 - (pixel & 255) / 255) / 4,
      0
    );
  const [colour, diagonal] = ['#000000', { x: [10.3, 70.3], y: [10, 90] }];
  const cases: [Shape, number][] = [
    [{ kind: 'area', x: [10, 90.2, 30], y: [10, 10, 70], colour, opacity: 0.6 }, 0.6 * 30 * 80.2],
    [{ kind: 'line', ...diagonal, colour, width: 3 }, 300 + Math.PI * 1.5 ** 2],
    [{ kind: 'line', ...diagonal, colour, width: 2, dash: [4, 6] }, 10 * (8 + Math.PI)],
    [{ kind: 'dots', x: [50], y: [50], radius: 20, opacity: 1, edge: { colour, width: 2 } }, 80 * Math.PI]
  ];
  for (const [shape, area] of cases) expect(Math.abs(ink(shape) / area - 1)).toBeLessThan(0.03);
});

test('a snapshot of noise gets coarser until it fits, and one failed cell still shows', async () => {
  const panel = heatmap(
    60,
    range(3600).map(i => Math.sin(i * i)),
    { failed: packBits(3600, [1830]) }
  );
  const [fine, coarse] = [await snapshotOf([panel], 1e6), await snapshotOf([panel], 8000)];
  expect([fine.png.length > 8000, coarse.png.length <= 8000]).toEqual([true, true]);
  const { pixels, width } = new Raster(pictureOf([panel]), 0.25);
  expect(pixels.slice(20 * width)).toContain(parseInt(FAILED.slice(1), 16));
});
