/** Lays panels out on one sheet, with their frames in line. */
import { edgesOf } from '../chart/cells';
import { chartOf, legible, titleOf, type Chart } from '../chart/chart';
import { PAPER } from '../chart/colours';
import { DEFAULT_VIEWPOINT, projection } from '../chart/projection';
import { placeOn, rangeOf, type Range } from '../chart/scale';
import { labelOf, type Panel } from '../output';
import { Axis, colourBar, frameOf, SIZES, textAt } from './axes';
import { endsOf, wrapped } from './font';
import { bandShape, barShape, cellShapes, legendOf, traceShapes } from './marks';
import type { Box, Picture, Shape } from './shapes';

type Size = Pick<Box, 'width' | 'height'>;

/** A panel that knows the room that it needs around its frame. */
interface Plan {
  room: Record<'left' | 'right' | 'top' | 'bottom', number>;
  draw(frame: Box): Shape[];
}

/** Two columns come to about 190 mm, the width of a journal's page. */
const FRAMES = { alone: { width: 400, height: 260 }, several: { width: 280, height: 200 } };
const PADDING = 8;
const MARGIN = 0.05;

function rangeOn(side: 'x' | 'y', chart: Chart): Range {
  const { cells, bars, bands, traces } = chart;
  const label = chart[side];
  if (cells) return rangeOf(edgesOf(side === 'x' ? cells.xs : cells.ys, label), label);
  const isShown = (x: number) => Number.isFinite(placeOn(chart.x, x));
  const curves = [...traces, ...bands.flatMap(({ x, edges }) => edges.map(({ y }) => ({ x, y })))];
  const values = [
    // A run that fails still shows how far it should have gone.
    ...curves.flatMap(curve => (side === 'x' ? curve.x : curve.y.filter((_, i) => isShown(curve.x[i])))),
    ...(!bars ? [] : side === 'x' ? bars.edges : [...bars.counts, label.isLog ? 0.7 : 0])
  ];
  // Curves that only go forward, as in time, run from one side of the frame to the other.
  const isFlush =
    side === 'x' && !bars && traces.every(({ x, marker }) => !marker && !x.some((at, i) => at < x[i - 1]));
  const [low, high] = rangeOf(
    values.map(value => placeOn(label, value)),
    label,
    isFlush ? 0 : MARGIN
  );
  return [bars && side === 'y' && !label.isLog ? 0 : low, high];
}

function inPlane(chart: Chart, size: Size, shades: number): Plan {
  const { cells, bars, bands, traces } = chart;
  const across = new Axis(chart.x, rangeOn('x', chart), 'bottom', size.width);
  const up = new Axis(chart.y, rangeOn('y', chart), 'left', size.height);
  const bar = cells && colourBar(chart.z!, cells.range, size.height, shades);
  return {
    room: {
      left: Math.max(up.depth, across.overhang),
      right: Math.max(bar?.depth ?? 0, across.overhang),
      top: 0,
      bottom: across.depth
    },
    draw(frame) {
      const to = { x: (place: number) => across.pixelOf(frame, place), y: (place: number) => up.pixelOf(frame, place) };
      const pixels = (side: 'x' | 'y', values: number[]) => values.map(value => to[side](placeOn(chart[side], value)));
      const floor = frame.top + frame.height;
      return [
        ...(cells ? cellShapes(cells, chart, to, shades) : [across.grid(frame), up.grid(frame)]),
        ...(bars ? [barShape(bars, chart, to, floor)] : []),
        ...bands.map(band => bandShape(band, chart, to, floor)),
        ...traces.flatMap(trace => traceShapes(trace, { x: pixels('x', trace.x), y: pixels('y', trace.y) })),
        frameOf(frame),
        ...across.draw(frame),
        ...up.draw(frame),
        ...(bar?.draw(frame) ?? [])
      ];
    }
  };
}

function inSpace({ x, y, z, traces }: Chart, size: Size): Plan {
  const paths = traces.map(trace => [trace.x, trace.y, trace.z!]);
  const { curves, box, numbers, titles } = projection(paths, DEFAULT_VIEWPOINT, [x, y, z!]);
  // The cube looks about 1.4 of its sides high, and reaches down into the room of a flat panel's axis.
  const unit = (size.height + 25) / 1.45;
  const labels = [
    ...numbers.map(each => textAt(each, unit * each.x, 4 - unit * each.y, each.anchor)),
    ...titles.map(({ label, x, y, angle }) => {
      const [text] = wrapped(labelOf(label), SIZES.title, 0.85 * unit);
      return { ...textAt({ text }, unit * x, 4 - unit * y, 'middle', SIZES.title), angle };
    })
  ];
  const centre = { x: size.width / 2, y: 0.72 * unit };
  const corners = labels.flatMap(endsOf).map(([across, down]) => [centre.x + across, centre.y + down]);
  const beyond = (reach: (corner: number[]) => number) => Math.max(0, ...corners.map(reach)) + SIZES.title / 2;
  return {
    room: {
      left: beyond(([across]) => -across),
      right: beyond(([across]) => across - size.width),
      top: 0,
      bottom: beyond(([, down]) => down - size.height)
    },
    draw(frame) {
      const [left, top] = [frame.left + centre.x, frame.top + centre.y];
      const pixels = (points: typeof box) => ({
        x: points.x.map(at => left + unit * at),
        y: points.y.map(at => top - unit * at)
      });
      return [
        { kind: 'line', ...pixels(box), colour: '#c4c4c4', width: 0.8 },
        ...traces.flatMap((trace, i) => traceShapes(trace, pixels(curves[i]))),
        ...labels.map(label => ({ ...label, x: left + label.x, y: top + label.y }))
      ];
    }
  };
}

function planOf(panel: Panel, size: Size, shades: number): Plan {
  const chart = chartOf(panel, PAPER);
  const { room, draw } = panel.kind === 'space' ? inSpace(chart, size) : inPlane(chart, size, shades);
  const legend = legendOf(chart, size.width);
  return {
    room: { ...room, top: legend.height + 4 },
    draw: frame => [...draw(frame), ...legend.draw(frame.left, frame.top - 4)]
  };
}

/** Where each frame starts along a row or a column, and last the whole length. */
function startsOf(groups: Plan[][], before: 'left' | 'top', after: 'right' | 'bottom', length: number): number[] {
  const most = (plans: Plan[], side: keyof Plan['room']) =>
    Math.ceil(Math.max(...plans.map(({ room }) => room[side]))) + PADDING;
  let end = 0;
  const starts = groups.map(plans => {
    const start = end + most(plans, before);
    end = start + length + most(plans, after);
    return start;
  });
  return [...starts, end];
}

/** `shades` is the number of colours in a heat map. */
export function pictureOf(panels: readonly Panel[], shades = 256): Picture {
  const size = panels.length > 1 ? FRAMES.several : FRAMES.alone;
  const plans = panels.map(panel => planOf(panel, size, shades));
  const across = Math.min(panels.length, Math.max(2, Math.floor(Math.sqrt(panels.length))));
  const columns = Array.from({ length: across }, (_, k) => plans.filter((_, i) => i % across === k));
  const rows = columns[0].map((_, k) => plans.slice(k * across, (k + 1) * across));
  const [lefts, tops] = [startsOf(columns, 'left', 'right', size.width), startsOf(rows, 'top', 'bottom', size.height)];
  return {
    width: lefts.at(-1)!,
    height: tops.at(-1)!,
    panels: plans.map((plan, i) => ({
      title: legible(titleOf(panels[i])),
      shapes: plan.draw({ ...size, left: lefts[i % across], top: tops[Math.floor(i / across)] })
    }))
  };
}
