/** The times at which a figure samples its runs. */
import type { Curve, Grid } from '../../batch';

export type Window = [from: number, to: number];

/** About one for each pixel across. Bands hold many runs, and get fewer. */
export const COLUMNS = { curves: 1000, bands: 250 };
/** How far down a log axis is searched for the time at which something first moves, and by how much of its range. */
const SEARCH = { decades: 18, columns: 180, movement: 1e-3 };
const LEAST_DECADES = 2;

export interface GridOptions {
  columns: number;
  isLog?: boolean;
  /** It keeps within this, and has these times too. */
  window?: Window;
  including?: number[];
}

export function gridOf({ columns, isLog, window = [-Infinity, Infinity], including = [] }: GridOptions): Grid {
  return (first, last) => {
    const [from, to] = [Math.max(first, window[0]), Math.min(last, window[1])];
    if (!(from <= to)) return [];
    const timeAt = (share: number) => (isLog && from > 0 ? from * (to / from) ** share : from + (to - from) * share);
    const inside = Array.from({ length: columns - 1 }, (_, i) => timeAt((i + 1) / columns));
    const times = [from, to, ...[...inside, ...including].filter(time => time > from && time < to)];
    return [...new Set(times)].sort((a, b) => a - b);
  };
}

/** For a run from 0, which a log axis cannot show. It is empty for any other. */
export const searchGrid: Grid = (from, to) =>
  from > 0 || to <= 0 ? [] : [0, ...gridOf({ columns: SEARCH.columns, isLog: true })(to / 10 ** SEARCH.decades, to)];

/** The power of ten at which a log axis should start, from curves on the `searchGrid`. It is `latest` at most. */
export function logStartOf(curves: Curve[], latest: number): number {
  const starts = curves.map(curve => {
    const { times, values } = rising(curve);
    const [low, high] = rangeOf(values);
    const moved = values.findIndex((value, i) => i > 1 && Math.abs(value - values[1]) > SEARCH.movement * (high - low));
    return Math.min(times[moved - 1] ?? Infinity, times.at(-1)! / 10 ** LEAST_DECADES) || Infinity;
  });
  return 10 ** Math.floor(Math.log10(Math.min(latest, ...starts)) + 1e-9);
}

export const rising = ({ times, values }: Curve): Curve =>
  times[0] > times.at(-1)! ? { times: times.toReversed(), values: values.toReversed() } : { times, values };

/** Of those that are finite. */
export function rangeOf(values: readonly number[]): [low: number, high: number] {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low && values[i] > -Infinity) low = values[i];
    if (values[i] > high && values[i] < Infinity) high = values[i];
  }
  return [low, high];
}
