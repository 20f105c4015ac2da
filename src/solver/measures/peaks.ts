/** Where a signal is highest or lowest. */
import type { Bool, Real, Variable } from '../../ir';
import type { Accumulator, Scratch, Stretch } from './definition';
import { clarityOf, tally } from './tally';

/**
 * A signal that settles goes on nearing its limit until something disturbs it, so its extreme is at the end of the
 * plateau, wherever the ripple is highest. A round top of height H, reached in the time T, stays within the ripple r for
 * about T*sqrt(r/H). A plateau lasts three times that, and does not begin with a jump or a corner, as a flat top does.
 */
function plateau(scratch: Scratch) {
  const [foot, age, dwell] = ['foot', 'age', 'dwell'].map(name => scratch.real(name));
  /** The value to which it last moved, and the most ripple since. */
  const [mark, width] = ['mark', 'width'].map(name => scratch.real(name));
  const isFlatTop = scratch.flag('flat top');
  return {
    /** The climb begins, where `test` holds. */
    begin(value: Real, test: Bool = scratch.b.bool(true)) {
      foot.setIf(test, value);
      for (const word of [age, dwell]) word.setIf(test, 0);
    },
    /** Returns whether the stretch ends a plateau. */
    pass({ value, duration, isJump }: Stretch, ripple: Real): Bool {
      const hasMoved = value.sub(mark.get()).abs().gt(ripple.max(width.get()));
      width.set(hasMoved.select(ripple, ripple.max(width.get())));
      mark.setIf(hasMoved, value);
      dwell.set(hasMoved.select(0, dwell.get().add(duration)));
      age.update(before => before.add(duration));
      isFlatTop.set(isJump ? isFlatTop.get().or(dwell.get().eq(0)) : isFlatTop.get().and(hasMoved.not()));
      if (!isJump) return scratch.b.bool(false);
      const height = value.sub(foot.get()).abs();
      return isFlatTop
        .get()
        .not()
        .and(dwell.get().div(age.get()).square().mul(height).gt(ripple.mul(9)));
    }
  };
}

/** The time of the greatest value if `sign` is 1, of the least if it is -1. */
export function timeOfExtreme(scratch: Scratch, sign: number): Accumulator & { time: Variable<Real> } {
  const [best, time, worst, bestRipple] = ['value', 'time', 'worst', 'ripple'].map(name => scratch.real(name));
  const top = plateau(scratch);
  return {
    time,
    ignoresChanges: true,
    open() {
      best.set(-Infinity);
      worst.set(Infinity);
    },
    pass(stretch) {
      const [value, ripple] = [stretch.value.mul(sign), stretch.ripple()];
      const isOnTop = top.pass(stretch, ripple).and(best.get().sub(value).le(ripple.max(bestRipple.get())));
      top.begin(stretch.value, value.lt(worst.get()));
      time.setIf(value.gt(best.get()).or(isOnTop), stretch.time());
      bestRipple.setIf(value.gt(best.get()), ripple);
      best.update(before => before.max(value));
      worst.update(before => before.min(value));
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
  const top = plateau(scratch);
  const [best, bestTime, trough, largest] = ['best', 'time', 'trough', 'largest'].map(name => scratch.real(name));
  const bestRipple = scratch.real('ripple');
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
      const own = largest.get().fma(16 * b.format.epsilon, stretch.ripple());
      const ripple = own.max(bestRipple.get());
      const rising = isRising.get();
      const gain = rising.select(value.sub(best.get()), best.get().sub(value));
      const turns = gain.lt(ripple.neg());
      const endsPlateau = top.pass(stretch, ripple);
      b.if(turns.and(rising), () => {
        for (const [rank, peak] of kept) {
          peak.time.setIf(found.count.get().eq(rank), bestTime.get());
          peak.value.setIf(found.count.get().eq(rank), best.get().mul(sign));
        }
        found.note(bestTime.get(), clarityOf(best.get().sub(trough.get()), ripple));
      });
      trough.setIf(rising.not(), best.get());
      top.begin(best.get().mul(sign), turns);
      bestRipple.setIf(turns.or(gain.gt(0)), own);
      best.setIf(turns.or(gain.gt(0)), value);
      bestTime.setIf(b.any([turns, gain.gt(0), endsPlateau]), stretch.time());
      isRising.set(rising.differs(turns));
    }
  };
  const keep = (rank: number) => {
    if (!kept.has(rank)) kept.set(rank, { time: scratch.real(`time ${rank}`), value: scratch.real(`value ${rank}`) });
    return kept.get(rank)!;
  };
  return { ...accumulator, ...found, keep };
}
