import type { NameInfo } from '../../../batch';
import type { Range } from '../../../language';

/** A click or a key is not more exact than this. */
export const rounded = (value: number, digits = 4): number => Number(value.toPrecision(digits));

const tidy = (value: number) => rounded(value, 12);
const decadeOf = (size: number) => 10 ** Math.floor(Math.log10(size) + 1e-12);

/** The range that is written or swept, or one around the value. It grows to hold `current`. */
export function rangeOf({ range, swept, value }: NameInfo, current = NaN): Range {
  const reach = 2 * (value || 0);
  const around = reach ? { low: Math.min(0, reach), high: Math.max(0, reach) } : { low: -1, high: 1 };
  const { low, high, isLog } = range ?? swept ?? { ...around, isLog: false };
  if (!(current < low || current > high)) return { low, high, isLog };
  if (isLog && current > 0)
    return current > high ? { low, high: tidy(2 * current), isLog } : { low: tidy(current / 2), high, isLog };
  const beyond = (end: number) => tidy(current + Math.sign(current - end) * Math.abs(current || end));
  return current > high ? { low, high: beyond(high), isLog: false } : { low: beyond(low), high, isLog: false };
}

/** A value with the digits that tell a thousandth of the range apart. */
export function snapped(value: number, { low, high, isLog }: Range): number {
  if (isLog) return rounded(value, Math.min(15, Math.max(4, 3 - Math.floor(Math.log10(Math.log(high / low))))));
  const grain = decadeOf((high - low) / 1000);
  return tidy(Math.round(value / grain) * grain) + 0;
}

/** The value that lies a share of the range further on, within it. */
export function along(value: number, range: Range, share: number): number {
  const { low, high, isLog } = range;
  const moved = isLog ? Math.max(value, low) * (high / low) ** share : value + share * (high - low);
  return Math.min(high, Math.max(low, snapped(moved, range)));
}

/** Steps a typed number in its second digit, or by a few percent of its range if that is less. */
export function stepped(value: number, steps: number, range?: Range): number {
  const ofRange = range && !range.isLog ? decadeOf((range.high - range.low) / 20) : Infinity;
  // On the way down from 1 the next value is 0.99, so that a step back undoes a step.
  const size = Math.abs(value) * (steps * value < 0 ? 1 - 1e-9 : 1);
  const step = value ? Math.min(decadeOf(size) / 10, ofRange) : range?.isLog ? range.low : range ? ofRange : 0.1;
  return tidy(value + steps * step);
}
