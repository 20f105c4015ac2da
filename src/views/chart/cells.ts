import { unpack, unpackBits, type AxisLabel, type Panel } from '../output';
import { at, evenly } from '../thin';
import { placeOn, rangeOf, type Range } from './scale';

/** A heat map, with its columns and rows in order. The tables have a list for each row. */
export interface Cells {
  xs: number[];
  ys: number[];
  values: number[][];
  /** The places on `z` that the colours span. */
  range: Range;
  failed?: boolean[][];
  runs: number[][];
}

/** Positions in order of value, in at most `most` groups. A sweep may list values in any order, or twice. */
function groupsOf(values: number[], label: AxisLabel, most: number): { shown: number[]; near: number[][] } {
  const usable = values.flatMap((value, i) => (Number.isFinite(placeOn(label, value)) ? [[value, i] as const] : []));
  const distinct = [...new Map(usable)].sort((a, b) => a[0] - b[0]).map(([, i]) => i);
  const shown = at(distinct, evenly(distinct.length, most));
  const near = shown.map((): number[] => []);
  distinct.forEach((i, rank) => near[Math.round((rank * (shown.length - 1)) / (distinct.length - 1 || 1))].push(i));
  return { shown, near };
}

/** `most` bounds the cells along each side. A cell is marked if any that it stands for failed. */
export function cellsOf(panel: Panel & { kind: 'heatmap' }, most: number): Cells {
  const [xs, ys, values] = [panel.xs, panel.ys, panel.values].map(unpack);
  const [columns, rows] = [groupsOf(xs, panel.x, most), groupsOf(ys, panel.y, most)];
  const table = (value: (column: number, row: number) => number) =>
    rows.shown.map(row => columns.shown.map(column => value(column, row)));
  const isFailed = panel.failed ? unpackBits(panel.failed) : undefined;
  return {
    xs: at(xs, columns.shown),
    ys: at(ys, rows.shown),
    values: table((column, row) => values[row * xs.length + column]),
    range: rangeOf(
      values.map(value => placeOn(panel.z, value)),
      panel.z
    ),
    failed:
      isFailed &&
      rows.near.map(up => columns.near.map(across => up.some(j => across.some(i => isFailed(j * xs.length + i))))),
    runs: table((column, row) => Number(panel.runs[0][column]) + Number(panel.runs[1][row]))
  };
}

/** The places where cells meet, halfway between their centres. */
export function edgesOf(centres: number[], label: AxisLabel): number[] {
  const places = centres.map(value => placeOn(label, value));
  if (places.length < 2) return rangeOf(places, label);
  const inner = places.slice(1).map((place, i) => (place + places[i]) / 2);
  return [2 * places[0] - inner[0], ...inner, 2 * places.at(-1)! - inner.at(-1)!];
}
