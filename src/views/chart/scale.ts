/** Ranges and ticks. A place on an axis is the value itself, or on a log axis its logarithm. */
import { ticks } from 'd3-array';
import type { AxisLabel } from '../output';

export type Range = [low: number, high: number];

/** `power` is raised, after the text. */
export interface Tick {
  place: number;
  text: string;
  power?: string;
}

/** Below this, the step between two ticks could not be written as a number. */
const TINY = 1e-294;

/** Not finite for a value that the axis cannot show. */
export const placeOn = ({ isLog }: AxisLabel, value: number): number => (isLog ? Math.log10(value) : value);

/** The range of the finite places, with a share of it added at each end. It is never empty. */
export function rangeOf(places: Iterable<number>, { isLog }: AxisLabel, margin = 0): Range {
  let [low, high] = [Infinity, -Infinity];
  for (const place of places) {
    if (!Number.isFinite(place)) continue;
    low = Math.min(low, place);
    high = Math.max(high, place);
  }
  if (low > high) return [0, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  const isConstant = size < TINY || high - low <= 1e-13 * Math.max(size, isLog ? 1 : 0);
  const room = isConstant ? (isLog ? 0.5 : size < TINY ? 1 : size / 10) : margin * (high - low);
  return [Math.max(low - room, -Number.MAX_VALUE), Math.min(high + room, Number.MAX_VALUE)];
}

export const shareOf = ([low, high]: Range, place: number): number => (place - low) / (high - low);

const signed = (text: string | number) => String(text).replace('-', '−');
const exponentOf = (value: number) => Number(value.toExponential(14).split('e')[1]);

function written(value: number, power: number, decimals: number): Omit<Tick, 'place'> {
  if (!value) return { text: power ? '0' : value.toFixed(decimals) };
  const text = signed((value / Number(`1e${power}`)).toFixed(Math.min(20, Math.max(0, decimals))));
  return power ? { text: `${text}×10`, power: signed(power) } : { text };
}

function linearTicks([low, high]: Range, count: number): Tick[] {
  const values = [count, count + 1, 2 * count + 1].map(n => ticks(low, high, n)).find(all => all.length > 1) ?? [];
  if (!values.length) return [];
  const largest = exponentOf(Math.max(Math.abs(values[0]), Math.abs(values.at(-1)!)));
  const finest = exponentOf(Number((values[1] - values[0]).toPrecision(1)));
  // A power of ten is used only where it saves zeros.
  const power = largest < -3 || (largest > 4 && finest > 2) ? largest : 0;
  return values.map(value => ({ place: value, ...written(value, power, Math.max(0, power - finest)) }));
}

/** The multiples of the powers of ten that lie within a range of logarithms. */
function multiplesIn([low, high]: Range, multiples: number[]) {
  const powers = Array.from({ length: Math.floor(high) - Math.floor(low) + 1 }, (_, k) => Math.floor(low) + k);
  return powers
    .flatMap(power => multiples.map(multiple => ({ power, multiple, place: power + Math.log10(multiple) })))
    .filter(({ place }) => place >= low - 1e-7 && place <= high + 1e-7);
}

function logTicks(range: Range, count: number): Tick[] {
  const [decades, finer] = [multiplesIn(range, [1]), multiplesIn(range, [1, 2, 5])];
  if (finer.length < 3)
    return linearTicks([10 ** range[0], 10 ** range[1]], count).map(tick => ({
      ...tick,
      place: Math.log10(tick.place)
    }));
  const kept = decades.length > count + 1 ? linearTicks(range, count).map(tick => tick.place) : undefined;
  const chosen =
    decades.length > 2 || (decades.length === 2 && finer.length > count + 1)
      ? decades.filter(({ power }) => kept?.includes(power) ?? true)
      : finer;
  const isPlain = chosen.every(({ power }) => Math.abs(power) <= 3);
  return chosen.map(({ power, multiple, place }) =>
    isPlain
      ? { place, text: String(Number(`${multiple}e${power}`)) }
      : { place, text: multiple === 1 ? '10' : `${multiple}×10`, power: signed(power) }
  );
}

/** About `count` round values. */
export const ticksOf = (range: Range, { isLog }: AxisLabel, count: number): Tick[] =>
  (isLog ? logTicks : linearTicks)(range, count);

/** The places of the unlabelled ticks that tell a log axis from a linear one. */
export function minorTicksOf(range: Range, { isLog }: AxisLabel): number[] {
  const decades = range[1] - range[0];
  if (!isLog || decades > 40) return [];
  return multiplesIn(range, decades > 8 ? [1] : [1, 2, 3, 4, 5, 6, 7, 8, 9]).map(({ place }) => place);
}
