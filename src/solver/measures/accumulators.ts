/** What measures remember about a signal. Measures that need the same accumulator share it. */
import type { Real, Variable } from '../../ir';
import { Extended } from '../codegen/extended';
import type { Accumulator, Scratch } from './definition';

/** A sum that keeps its digits over any number of terms. */
export function longSum(scratch: Scratch, name: string) {
  const total = scratch.real(name);
  const lost = scratch.isCompensated ? scratch.real(name) : undefined;
  return {
    get: () => new Extended(total.get(), lost?.get()),
    reset: () => [total, lost].forEach(word => word?.set(0)),
    add(term: Real, factor: Real | number = 1) {
      if (!lost) return total.update(sum => term.fma(factor, sum));
      const [before, due] = [total.get().keep(), term.fma(factor, lost.get()).keep()];
      total.set(before.add(due).keep());
      lost.set(due.sub(total.get().sub(before).keep()));
    }
  };
}

/** The greatest value if `sign` is 1, the least if it is -1. */
export function extreme(scratch: Scratch, sign: number): Accumulator & { value: Variable<Real> } {
  const value = scratch.real('value');
  return {
    value,
    isOrderless: true,
    open: () => value.set(-sign * Infinity),
    pass: stretch => value.update(best => (sign > 0 ? best.max(stretch.value) : best.min(stretch.value)))
  };
}

export function timeOfExtreme(scratch: Scratch, sign: number): Accumulator & { time: Variable<Real> } {
  const [best, time] = [scratch.real('value'), scratch.real('time')];
  return {
    time,
    ignoresChanges: true,
    open: () => best.set(-Infinity),
    pass(stretch) {
      const value = stretch.value.mul(sign);
      time.setIf(value.gt(best.get()), stretch.time());
      best.update(before => before.max(value));
    }
  };
}

export function area(scratch: Scratch): Accumulator & { total(): Real } {
  const sum = longSum(scratch, 'area');
  return {
    total: () => sum.get().hi.add(sum.get().lo),
    open: sum.reset,
    piece: ({ curve, from, to, duration }) => sum.add(curve.mean(from, to), duration)
  };
}

/** The integral of the squared distance from the mean, by Chan's update, so that no large squares cancel. */
export function scatter(scratch: Scratch): Accumulator & { total(): Real } {
  const [mean, squares, covered] = ['mean', 'squares', 'covered'].map(name => longSum(scratch, name));
  return {
    total: () => squares.get().hi.max(0),
    open: () => [mean, squares, covered].forEach(sum => sum.reset()),
    piece({ curve, from, to, duration }) {
      const shape = curve.plus(curve.terms[0].neg());
      const rise = shape.mean(from, to);
      const gap = new Extended(curve.terms[0]).minus(mean.get()).add(rise);
      const before = covered.get().hi;
      const share = duration.gt(0).select(duration.div(before.add(duration)), 0);
      const within = shape.plus(rise.neg()).square().mean(from, to);
      squares.add(within.fma(duration, gap.square().mul(before).mul(share)));
      mean.add(gap.mul(share));
      covered.add(duration);
    }
  };
}

/** The count of a kind of moment, and the times of the first and the last. */
function tally(scratch: Scratch) {
  const [count, first, last] = ['count', 'first', 'last'].map(name => scratch.real(name));
  return {
    count,
    first,
    period: () =>
      count
        .get()
        .gt(1)
        .select(last.get().sub(first.get()).div(count.get().sub(1)), NaN),
    reset() {
      count.set(0);
      first.set(NaN);
    },
    note(time: Real) {
      first.setIf(count.get().eq(0), time);
      last.set(time);
      count.update(before => before.add(1));
    }
  };
}

/**
 * Maxima if `sign` is 1, minima if it is -1. One counts once the signal has risen to it, and fallen from it,
 * by more than its ripple. `keep(rank)` asks for one's time and value.
 */
export function peaks(scratch: Scratch, sign: number) {
  const { b } = scratch;
  const found = tally(scratch);
  const [best, bestTime, largest] = ['best', 'time', 'largest'].map(name => scratch.real(name));
  const isRising = scratch.flag('rising');
  const kept = new Map<number, { time: Variable<Real>; value: Variable<Real> }>();
  const accumulator: Accumulator = {
    open() {
      found.reset();
      isRising.set(false);
      best.set(Infinity);
      for (const { time, value } of kept.values()) [time, value].forEach(word => word.set(NaN));
    },
    pass(stretch) {
      const value = stretch.value.mul(sign);
      largest.update(before => before.max(value.abs()));
      const ripple = largest.get().fma(16 * b.format.epsilon, stretch.ripple());
      const rising = isRising.get();
      const gain = rising.select(value.sub(best.get()), best.get().sub(value));
      const turns = gain.lt(ripple.neg());
      b.if(turns.and(rising), () => {
        for (const [rank, peak] of kept) {
          peak.time.setIf(found.count.get().eq(rank), bestTime.get());
          peak.value.setIf(found.count.get().eq(rank), best.get().mul(sign));
        }
        found.note(bestTime.get());
      });
      best.setIf(turns.or(gain.gt(0)), value);
      bestTime.setIf(turns.or(gain.gt(0)), stretch.time());
      isRising.set(rising.differs(turns));
    }
  };
  const keep = (rank: number) => {
    if (!kept.has(rank)) kept.set(rank, { time: scratch.real(`time ${rank}`), value: scratch.real(`value ${rank}`) });
    return kept.get(rank)!;
  };
  return { ...accumulator, ...found, keep };
}

/** Upward crossings of the level, and the time spent above it. */
export function crossings(scratch: Scratch) {
  const { b } = scratch;
  const found = tally(scratch);
  const timeAbove = longSum(scratch, 'above');
  const previous = scratch.real('previous');
  const accumulator: Accumulator = {
    open() {
      found.reset();
      timeAbove.reset();
      previous.set(NaN);
    },
    pass(stretch) {
      const level = scratch.level();
      const [before, after] = [previous.get().sub(level), stretch.value.sub(level)];
      const crosses = before.lt(0).differs(after.lt(0)).and(before.isNaN().not());
      const above = b.variable(before.add(after).gt(0).select(stretch.duration, 0));
      b.if(crosses, () => {
        const { time, after: sinceStart } = stretch.reach(level);
        above.set(after.lt(0).select(sinceStart, stretch.duration.sub(sinceStart)));
        b.if(after.lt(0).differs(scratch.isForward()), () => found.note(time));
      });
      timeAbove.add(above.get());
      previous.set(stretch.value);
    }
  };
  return { ...accumulator, ...found, timeAbove };
}

export function firstValue(scratch: Scratch): Accumulator & { value: Variable<Real> } {
  const value = scratch.real('value');
  return { value, open: now => value.set(now()) };
}
