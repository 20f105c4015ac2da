import type { Real } from '../../ir';
import type { Scratch } from './definition';

/** A cycle this many times its ripple has a time that is as good as any. */
const CLEAR = 300;
/** An oscillation is not dying if a cycle keeps this share of one that was this many times its ripple. */
const SUSTAINED = { share: 0.9, clarity: 10 };

/**
 * The count of a kind of moment, the time of the first, and their mean distance.
 *
 * The error of a moment's time falls with its clarity, which is the size of its cycle over the ripple, and that of the
 * period also with the number of cycles. So the period ends at the moment where their product is greatest, and leaves out
 * the last cycles of an oscillation that dies away.
 */
export function tally(scratch: Scratch) {
  const [count, first, period] = ['count', 'first', 'period'].map(name => scratch.real(name));
  const [merit, lastClarity] = ['merit', 'last clarity'].map(name => scratch.real(name));
  return {
    count,
    first,
    period: () => period.get(),
    reset() {
      for (const word of [count, merit]) word.set(0);
      for (const word of [first, period]) word.set(NaN);
    },
    note(time: Real, clarity: Real) {
      const cycles = count.get();
      first.setIf(cycles.eq(0), time);
      const own = clarity.min(CLEAR).mul(cycles);
      const isSustained = lastClarity
        .get()
        .ge(SUSTAINED.clarity)
        .and(clarity.ge(lastClarity.get().mul(SUSTAINED.share)));
      const isLast = cycles.gt(0).and(own.ge(merit.get()).or(isSustained));
      period.setIf(isLast, time.sub(first.get()).div(cycles));
      merit.setIf(isLast, own);
      lastClarity.set(clarity.min(CLEAR));
      count.set(cycles.add(1));
    }
  };
}

/** How many times its ripple a size is. */
export const clarityOf = (size: Real, ripple: Real): Real => ripple.gt(0).select(size.div(ripple), CLEAR);
