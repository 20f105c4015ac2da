/** Fewer points for the same picture. */
import type { Curve } from '../../batch';
import { at, evenly } from '../thin';
import { rangeOf, rising } from './grids';

/** How far a path may move when points are dropped, as a share of its size. The first that leaves few enough is taken. */
const TOLERANCES = [2e-4, 6e-4, 2e-3, 5e-3];
/** Paths are simplified in stretches of this many points, which bounds the work on one that winds. */
const STRETCH = 512;
/** A path that is still too long is cut into this many parts, of which some are shown. */
const PARTS = 200;
/** A gap that shows in a figure, as shares of its width and height. */
const VISIBLE = { across: 2e-3, up: 0.03 };

/** At most about `count` points: the ends, and the least and the greatest in each of some columns of equal width. */
export function keepColumnExtremes(curve: Curve, count: number, isLog = false): Curve {
  const { times, values } = curve;
  if (times.length <= count) return curve;
  const places = isLog && times[0] > 0 && times.at(-1)! > 0 ? times.map(Math.log) : times;
  const columns = Math.max(1, Math.floor(count / 2) - 1);
  const columnOf = (i: number) => Math.floor(((places[i] - places[0]) / (places.at(-1)! - places[0])) * columns);
  const kept = new Set([0]);
  for (let i = 0; i < times.length;) {
    let [least, greatest] = [i, i];
    for (const column = columnOf(i++); i < times.length && columnOf(i) === column; i++) {
      if (values[i] < values[least] || Number.isNaN(values[least])) least = i;
      if (values[i] > values[greatest] || Number.isNaN(values[greatest])) greatest = i;
    }
    kept.add(Math.min(least, greatest)).add(Math.max(least, greatest));
  }
  const positions = [...kept.add(times.length - 1)];
  return { times: at(times, positions), values: at(values, positions) };
}

/** For each point, the tolerance below which Douglas and Peucker's method keeps it. */
function weightsOf(scaled: number[][]): Float64Array {
  const { length } = scaled[0];
  const weights = new Float64Array(length);
  const isDrawn = (i: number) => scaled.every(values => Number.isFinite(values[i]));
  const distance = (i: number, from: number, to: number) => {
    let [along, chord, sum] = [0, 0, 0];
    for (const values of scaled) {
      along += (values[i] - values[from]) * (values[to] - values[from]);
      chord += (values[to] - values[from]) ** 2;
    }
    const share = Math.min(1, Math.max(0, along / chord || 0));
    for (const values of scaled) sum += (values[i] - values[from] - share * (values[to] - values[from])) ** 2;
    return Math.sqrt(sum);
  };
  const split = (from: number, to: number, most: number) => {
    let [farthest, gap] = [from, TOLERANCES[0]];
    for (let i = from + 1; i < to; i++) {
      const own = distance(i, from, to);
      if (own > gap) [farthest, gap] = [i, own];
    }
    if (farthest === from) return;
    weights[farthest] = Math.min(gap, most);
    split(from, farthest, weights[farthest]);
    split(farthest, to, weights[farthest]);
  };
  for (let i = 0, from = 0; i < length; i++) {
    const isEnd = !i || i === length - 1 || isDrawn(i) !== isDrawn(i - 1) || isDrawn(i) !== isDrawn(i + 1);
    if (!isEnd && (i - from < STRETCH || !isDrawn(i))) continue;
    split(from, i, Infinity);
    weights[(from = i)] = Infinity;
  }
  return weights;
}

/** About `count` points of a path at most, with its extremes. Unless it `isWhole`, it has gaps. */
export function simplify(coordinates: number[][], logs: boolean[], count: number) {
  const scaled = coordinates.map((values, k) => {
    const places = logs[k] ? values.map(Math.log) : values;
    const [low, high] = rangeOf(places);
    return places.map(place => (place - low) / (high - low || 1));
  });
  const weights = weightsOf(scaled);
  const extremes = scaled.flatMap(places => [places.indexOf(0), places.indexOf(1)]).filter(i => i >= 0);
  for (const i of extremes) weights[i] = Infinity;
  let kept = [...weights.keys()];
  for (const tolerance of TOLERANCES) {
    kept = kept.filter(i => weights[i] > tolerance);
    if (kept.length <= count) return { isWhole: true, coordinates: coordinates.map(values => at(values, kept)) };
  }
  const size = Math.max(2, Math.min(Math.ceil(kept.length / PARTS), Math.floor(count / (2 + extremes.length) / 2)));
  const shown = new Set([
    ...evenly(Math.ceil(kept.length / size), count / (size + 1) - extremes.length),
    ...extremes.map(i => Math.floor(kept.indexOf(i) / size))
  ]);
  const positions = [...shown]
    .sort((a, b) => a - b)
    .flatMap(part => [...kept.slice(part * size, (part + 1) * size), ...(shown.has(part + 1) ? [] : [-1])]);
  return { isWhole: false, coordinates: coordinates.map(values => positions.map(i => values[i] ?? NaN)) };
}

/** Whether any of `points` lies visibly off the `line` through other points, over the time that both cover. */
export function strays(points: Curve, line: Curve): boolean {
  const [own, { times, values }] = [rising(points), rising(line)];
  const [[low, high], [ownLow, ownHigh]] = [rangeOf(values), rangeOf(own.values)];
  const size = Math.max(high, ownHigh) - Math.min(low, ownLow);
  // Rounding is all the range that a constant has.
  const slack = Math.max(VISIBLE.up * size, 1e-5 * Math.abs(high));
  const reach = VISIBLE.across * (times.at(-1)! - times[0]);
  const between = (i: number, time: number) =>
    values[i] +
    (values[i + 1] - values[i]) * Math.min(1, Math.max(0, (time - times[i]) / (times[i + 1] - times[i]) || 0));
  let first = 0;
  return own.times.some((time, k) => {
    if (!(time >= times[0] && time <= times.at(-1)!) || times.length < 2) return false;
    while (first + 2 < times.length && times[first + 1] < time - reach) first++;
    let [least, greatest] = [Infinity, -Infinity];
    for (let i = first; i + 1 < times.length && times[i] <= time + reach; i++) {
      const ends = [between(i, time - reach), between(i, time + reach)];
      [least, greatest] = [Math.min(least, ...ends), Math.max(greatest, ...ends)];
    }
    return own.values[k] < least - slack || own.values[k] > greatest + slack;
  });
}
