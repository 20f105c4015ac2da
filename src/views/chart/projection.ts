import { labelOf, type AxisLabel } from '../output';
import { placeOn, rangeOf, shareOf, ticksOf } from './scale';

/** Angles in radians: around the vertical axis, and above the horizon. */
export interface Viewpoint {
  azimuth: number;
  elevation: number;
}

export const DEFAULT_VIEWPOINT: Viewpoint = { azimuth: -0.6, elevation: 0.35 };

/** All that is projected lies within this distance of 0, across and up. */
export const REACH = 0.95;

type Point = readonly number[];

const GAP = [NaN, NaN, NaN];
/** How far an axis's ticks reach out of the box, and where their numbers and its title stand. */
const OUTWARD = { tick: 0.02, number: 0.06, title: 0.2 };

/** Curves in space, their bounding box and its labels, as seen from a viewpoint. The box is a unit cube about 0. */
export function projection(paths: number[][][], { azimuth, elevation }: Viewpoint, labels: AxisLabel[]) {
  const places = paths.map(path => path.map((values, k) => values.map(value => placeOn(labels[k], value))));
  const ranges = labels.map((label, k) =>
    rangeOf(
      places.flatMap(path => path[k]),
      label
    )
  );
  const inCube = (place: number, k: number) => (Number.isFinite(place) ? shareOf(ranges[k], place) - 0.5 : NaN);
  const flat = ([x, y, z]: Point): Point => [
    x * Math.cos(azimuth) - y * Math.sin(azimuth),
    z * Math.cos(elevation) + (x * Math.sin(azimuth) + y * Math.cos(azimuth)) * Math.sin(elevation)
  ];
  const columns = (points: Point[]) => ({ x: points.map(point => point[0]), y: points.map(point => point[1]) });

  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(bits => [0, 1, 2].map(k => ((bits >> k) & 1) - 0.5));
  const edges = corners.flatMap(corner =>
    [0, 1, 2].flatMap(k => (corner[k] < 0 ? [corner, corner.with(k, 0.5), GAP] : []))
  );
  // Each axis is labelled along an edge on the outline: the two nearest at the bottom, and the leftmost.
  const [nearX, nearY] = [Math.sin(azimuth), Math.cos(azimuth)].map(part => (part > 0 ? -0.5 : 0.5));
  const middles = [
    [0, nearY, -0.5],
    [nearX, 0, -0.5],
    [nearY, -nearX, 0]
  ];
  const axes = middles.map((middle, k) => {
    const [along, centre] = [flat([0, 0, 0].with(k, 1)), flat(middle)];
    const length = Math.hypot(...along);
    const side = Math.sign(along[0] * centre[1] - along[1] * centre[0]) / length || 0;
    const out = [-along[1] * side, along[0] * side];
    const beside = (share: number, distance: number) =>
      centre.map((at, i) => at + share * along[i] + distance * out[i]);
    // An axis that points at the viewer has no room for numbers, nor has the corner where the two lower ones meet.
    const all = (length < 0.25 ? [] : ticksOf(ranges[k], labels[k], length < 0.7 ? 2 : 3)).filter(
      ({ place }) => k === 2 || Math.abs(inCube(place, k) - [nearX, nearY][k]) > 0.08
    );
    const widest = Math.max(0, ...all.map(({ text, power = '' }) => text.length + power.length));
    const ticks = k < 2 && widest > 5 ? all.filter((_, i) => i === 0 || i === all.length - 1) : all;
    const slope = k === 2 ? -90 : (-Math.atan(along[1] / along[0]) * 180) / Math.PI || 0;
    const anchor = out[0] < -0.5 ? ('end' as const) : out[0] > 0.5 ? ('start' as const) : ('middle' as const);
    const [x, y] = beside(0, OUTWARD.title + (anchor === 'middle' ? 0 : 0.035 * Math.max(0, widest - 2)));
    return {
      marks: ticks.flatMap(({ place }) => [0, OUTWARD.tick, NaN].map(distance => beside(inCube(place, k), distance))),
      numbers: ticks.map(tick => {
        const [x, y] = beside(inCube(tick.place, k), OUTWARD.number - (anchor === 'middle' ? 0 : OUTWARD.tick));
        return { ...tick, x, y, anchor };
      }),
      /** `angle` is in degrees, clockwise. */
      title: { label: labels[k], x, y, angle: labelOf(labels[k]).length > 2 ? slope : 0 }
    };
  });
  return {
    curves: places.map(path => columns(path[0].map((_, i) => flat(path.map((values, k) => inCube(values[i], k)))))),
    box: columns([...edges.map(flat), ...axes.flatMap(axis => axis.marks)]),
    numbers: axes.flatMap(axis => axis.numbers),
    titles: axes.map(axis => axis.title)
  };
}
