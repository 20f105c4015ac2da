/** A chart's data and legend as shapes. */
import { edgesOf, type Cells } from '../chart/cells';
import { BAR_SHARE, type Band, type Chart, type Trace } from '../chart/chart';
import { FAILED, PAPER, viridis } from '../chart/colours';
import { placeOn, shareOf } from '../chart/scale';
import { widthOf, wrapped } from './font';
import type { Box, Points, Shape } from './shapes';

/** From places on the two axes to pixels. */
export type Mapping = Record<'x' | 'y', (place: number) => number>;

const LEGEND = { size: 11, row: 16, sample: 22, gap: 5, between: 10 };
const DASHES: Record<string, [number, number]> = { dot: [1.5, 3], dash: [7, 4] };

export function traceShapes({ line, marker, colour }: Trace, points: Points, markers = points): Shape[] {
  const shapes: Shape[] = [];
  if (line) shapes.push({ kind: 'line', ...points, colour, width: line.width, dash: line.dash && DASHES[line.dash] });
  if (marker) {
    const { size, opacity = 1, edge, isHollow } = marker;
    shapes.push({ kind: 'dots', ...markers, radius: size / 2, opacity, edge, fill: isHollow ? undefined : colour });
  }
  return shapes;
}

/** A lower edge that a log axis cannot show lies on the `floor`. */
export function bandShape({ x, edges, colour, opacity }: Band, chart: Chart, to: Mapping, floor: number): Shape {
  const across = x.map(value => to.x(placeOn(chart.x, value)));
  const [low, high] = edges.map(edge => edge.y.map(value => to.y(placeOn(chart.y, value))));
  const bottom = low.map((pixel, i) => (chart.y.isLog && edges[0].y[i] <= 0 ? floor : pixel));
  const outline: number[][] = [];
  for (let i = 0, first = 0; i <= x.length; i++) {
    if (Number.isFinite(across[i] + bottom[i] + high[i])) continue;
    for (let k = first; k < i; k++) outline.push([across[k], high[k]]);
    for (let k = i - 1; k >= first; k--) outline.push([across[k], bottom[k]]);
    outline.push([NaN, NaN]);
    first = i + 1;
  }
  return { kind: 'area', x: outline.map(point => point[0]), y: outline.map(point => point[1]), colour, opacity };
}

export function barShape(
  { edges, counts, colour }: NonNullable<Chart['bars']>,
  chart: Chart,
  to: Mapping,
  floor: number
): Shape {
  const sides = edges.map(edge => to.x(placeOn(chart.x, edge)));
  const boxes = counts.map((count, i) => {
    const [top, width] = [to.y(placeOn(chart.y, count)), sides[i + 1] - sides[i]];
    return { left: sides[i] + (width * (1 - BAR_SHARE)) / 2, width: width * BAR_SHARE, top, height: floor - top };
  });
  return { kind: 'boxes', colour, boxes: boxes.filter(box => Number.isFinite(box.width) && box.height > 0) };
}

/** Neighbours of one colour make one box, and the boxes of one colour make one shape. `shades` is how many there are. */
export function cellShapes(
  { xs, ys, values, range, failed }: Cells,
  chart: Chart,
  to: Mapping,
  shades: number
): Shape[] {
  const [sides, levels] = [edgesOf(xs, chart.x).map(to.x), edgesOf(ys, chart.y).map(to.y)];
  const colours = Array.from({ length: shades }, (_, k) => viridis(k / (shades - 1)));
  const colourOf = (value: number) => colours[Math.round(shareOf(range, placeOn(chart.z!, value)) * (shades - 1))];
  const byColour = new Map<string, Box[]>();
  values.forEach((row, j) => {
    const own = row.map((value, i): string | undefined => (failed?.[j][i] ? FAILED : colourOf(value)));
    let first = 0;
    own.forEach((colour, i) => {
      if (i + 1 < own.length && own[i + 1] === colour) return;
      const box = {
        left: sides[first],
        width: sides[i + 1] - sides[first],
        top: levels[j + 1],
        height: levels[j] - levels[j + 1]
      };
      first = i + 1;
      if (colour) (byColour.get(colour) ?? byColour.set(colour, []).get(colour)!).push(box);
    });
  });
  return [...byColour].map(([colour, boxes]) => ({ kind: 'boxes', colour, boxes }));
}

/** The legend in rows of a width. `draw` takes the corner below its last row. */
export function legendOf({ cells, bands, traces }: Chart, width: number) {
  const swatch =
    (colour: string, opacity: number) =>
    (left: number, y: number): Shape[] => {
      const right = left + LEGEND.sample;
      return [{ kind: 'area', x: [left, right, right, left], y: [y - 4, y - 4, y + 4, y + 4], colour, opacity }];
    };
  const stroke = (trace: Trace) => (left: number, y: number) =>
    traceShapes(trace, { x: [left, left + LEGEND.sample], y: [y, y] }, { x: [left + LEGEND.sample / 2], y: [y] });
  let [used, row] = [0, 0];
  const entries = [
    ...(cells?.failed ? [{ name: 'failed', sample: swatch(FAILED, 1) }] : []),
    ...bands.map(({ name, colour, opacity }) => ({ name, sample: swatch(colour, opacity) })),
    ...traces.filter(trace => trace.isInLegend).map(trace => ({ name: trace.name, sample: stroke(trace) }))
  ].map(({ name, sample }) => {
    const lead = LEGEND.sample + LEGEND.gap;
    const [text] = wrapped(name, LEGEND.size, width - lead);
    const own = lead + widthOf(text, LEGEND.size);
    if (used && used + own > width) [used, row] = [0, row + 1];
    const entry = { text, sample, lead, row, offset: used };
    used += own + LEGEND.between;
    return entry;
  });
  const height = entries.length ? (row + 1) * LEGEND.row : 0;
  const draw = (left: number, bottom: number) =>
    entries.flatMap(({ text, sample, lead, row, offset }): Shape[] => {
      const [x, y] = [left + offset, bottom - height + (row + 0.5) * LEGEND.row];
      return [
        ...sample(x, y),
        { kind: 'text', text, x: x + lead, y: y + 4, size: LEGEND.size, anchor: 'start', colour: PAPER.text }
      ];
    });
  return { height, draw };
}
