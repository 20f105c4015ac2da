/**
 * What a notebook stores of a result: numbers and plain text only, thinned to a bounded size. Notebooks keep it for
 * good, so a change to these types needs a new version, and a way to read the old one.
 */
import type { Info, Request, Tightened } from '../batch';
import { fromBase64, toBase64 } from '../batch/transport/base64';

export const MIME_TYPE = 'application/vnd.odesweep.result.v1+json';

/** Numbers as `offset` plus little-endian f32s in base64. */
export interface Packed {
  offset: number;
  data: string;
  /** In place of `data`, for numbers beyond the range of f32: the upper halves of f64s, which hold six digits. */
  wide?: string;
}

export interface AxisLabel {
  name: string;
  unit?: string;
  isLog?: boolean;
}

export interface Series {
  name: string;
  x: Packed;
  y: Packed;
  /** The run behind the whole series, or behind each point. */
  runs?: number | number[];
  /** Its place, from 0 to 1, in a family of curves. */
  shade?: number;
  /** Its place in the palette, if that is not its place in the panel. */
  colour?: number;
  /** Set to keep it out of the legend. */
  isUnlisted?: boolean;
  /** `data` is for measured points, and `saved` for the points of a curve at the times that were listed. */
  style?: 'pinned' | 'guide' | 'field' | 'data' | 'saved';
}

/** What to solve again when a time axis is zoomed. A panel's first series are these, with the runs changing fastest. */
export interface Traced {
  names: string[];
  runs: number[];
}

/** `mark` is a point to ring, in the axes' units. */
export type Panel = { x: AxisLabel; y: AxisLabel; mark?: [number, number]; traced?: Traced } & (
  | { kind: 'curves'; marks: 'lines' | 'points' | 'both' | 'dots'; series: Series[] }
  /** The quantiles 5, 25, 50, 75 and 95%, and any measured points. */
  | { kind: 'bands'; times: Packed; quantiles: Packed[]; points?: Series[] }
  | { kind: 'histogram'; edges: Packed; counts: number[] }
  | { kind: 'space'; z: AxisLabel; series: (Series & { z: Packed })[] }
  /** The run of a cell is the sum of the entries of `runs` for its column and row. `failed` has a bit a cell. */
  | {
      kind: 'heatmap';
      z: AxisLabel;
      xs: Packed;
      ys: Packed;
      values: Packed;
      failed?: string;
      runs: [number[], number[]];
    }
);

export interface Output {
  version: 1;
  runs: number;
  /** Below `runs` while the solve is still going. */
  done: number;
  /** While it is: the rate and the time left. */
  progress?: string;
  info: Info & { where?: string };
  statuses: Record<string, number>;
  /** The audit in one line. */
  audit?: string;
  isAuditAlarming?: boolean;
  /** The runs that the audit had solved again, and how. */
  tightened?: Tightened[];
  panels: Panel[];
  /** What the figures leave out. */
  notes: string[];
  /** The first rows of the summary. A number that is not finite stands as text. */
  table: { columns: AxisLabel[]; rows: (number | string)[][]; totalRows: number; totalColumns: number };
  /** Older outputs do not say. */
  hasTrajectories?: boolean;
  /** To solve a run again; absent if it is too large to store. Its text alone may then remain. */
  request?: Request;
  text?: string;
}

/** The powers of ten that a number holds exactly. */
const TENS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

function toEightDigits(value: number): number {
  const scale = TENS[7 - Math.floor(Math.log10(Math.abs(value)))];
  if (!scale) return value && Number(value.toPrecision(8));
  return (Math.sign(value) * Math.round(Math.abs(value) * scale)) / scale;
}

export function packBits(length: number, set: Iterable<number>): string {
  const bytes = new Uint8Array(Math.ceil(length / 8));
  for (const bit of set) bytes[bit >> 3] |= 1 << (bit & 7);
  return toBase64(bytes);
}

export function unpackBits(text: string): (bit: number) => boolean {
  const bytes = fromBase64(text);
  return bit => ((bytes[bit >> 3] >> (bit & 7)) & 1) === 1;
}

const isBeyondF32 = (value: number) =>
  (Math.abs(value) > 3e38 || Math.abs(value) < 2e-38) && Math.fround(value) !== value;

function packWide(values: ArrayLike<number>): Packed {
  const halves = new Uint32Array(Float64Array.from(values).buffer).filter((_, i) => i % 2);
  return { offset: 0, data: '', wide: toBase64(new Uint8Array(halves.buffer)) };
}

export function pack(values: ArrayLike<number>): Packed {
  // An offset keeps the digits of values that are close together and far from 0, such as late times.
  let offset: number | undefined;
  for (let i = 0; i < values.length && offset !== 0; i++) {
    if (!Number.isFinite(values[i])) continue;
    offset ??= values[i];
    if (Math.abs(values[i] - offset) > 1e-2 * Math.abs(offset)) offset = 0;
  }
  offset ??= 0;
  const words = new Float32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    if (isBeyondF32(values[i] - offset)) return packWide(values);
    words[i] = values[i] - offset;
  }
  return { offset, data: toBase64(new Uint8Array(words.buffer)) };
}

function widened(text: string): Float64Array {
  const halves = new Uint32Array(fromBase64(text).buffer);
  const words = new Uint32Array(2 * halves.length);
  halves.forEach((half, i) => (words[2 * i + 1] = half));
  return new Float64Array(words.buffer);
}

export function unpack({ offset, data, wide }: Packed): number[] {
  const [words, values] = [wide ? widened(wide) : new Float32Array(fromBase64(data).buffer), [] as number[]];
  for (let i = 0; i < words.length; i++) values.push(Number(offset) + toEightDigits(words[i]));
  return values;
}

export const labelOf = ({ name, unit }: AxisLabel): string => (unit ? `${name} (${unit})` : String(name));
