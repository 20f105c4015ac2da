import type { Bool, Real } from '../../ir';
import { longSum } from './accumulators';
import type { Accumulator, Scratch, Stretch } from './definition';
import { clarityOf, tally } from './tally';

/** A jump cuts off a crossing if it comes within this share of the time that the approach took. */
const AT_ONCE = 1e-3;

/**
 * Upward crossings of the level, and the time spent above it. To reach the level is to cross it.
 *
 * A band as wide as the ripple lies around the level. The signal keeps its `side` until it has left the band on the other,
 * and the crossing then counts with the time at which it last met the level. A window's end or an event may come first.
 * The crossing then counts if the signal is brisk: it has come straight from outside the band, and has not slowed as one
 * that settles on the level does. The side is kept from window to window, and is 0 until it is known.
 */
export function crossings(scratch: Scratch) {
  const { b } = scratch;
  const found = tally(scratch);
  const timeAbove = longSum(scratch, 'above');
  const [side, firstSide, previous, clarity] = ['side', 'first side', 'previous', 'clarity'].map(name =>
    scratch.real(name)
  );
  /** When the level was last met, and how long the signal has been off it since. */
  const [metAt, sinceMet] = ['met at', 'since met'].map(name => scratch.real(name));
  /** The distance from the level when last outside the band, the time since, and the widest that the band was since. */
  const [distance, sinceOutside, widest] = ['distance', 'since outside', 'widest'].map(name => scratch.real(name));
  const [hasBegun, isDirect, isBrisk] = ['begun', 'direct', 'brisk'].map(name => scratch.flag(name));
  const sideOf = (offset: Real) => offset.lt(0).select(-1, 1);

  const moveTo = (next: Real) => {
    const isCrossing = side.get().ne(0).or(firstSide.get().ne(next));
    b.if(isCrossing.and(next.lt(0).differs(scratch.isForward())), () => found.note(metAt.get(), clarity.get()));
    timeAbove.add(sinceMet.get(), next.gt(0).select(1, side.get().gt(0).select(-1, 0)));
    side.set(next);
    clarity.set(0);
  };

  /** Decides on a crossing that is still within the band at a discontinuity. */
  const interrupt = (time: Real, after: Real, leaps: Bool) => {
    const now = sideOf(previous.get());
    const isOpen = now.ne(side.get());
    const isCutOff = leaps.and(sinceMet.get().le(sinceOutside.get().mul(AT_ONCE)));
    // A state is found a hair below its floor, and put back.
    const isCaught = b.bool(scratch.hasFloor).and(now.lt(0)).and(after.eq(0));
    const counts = b.all([side.get().ne(0), isBrisk.get().or(isCutOff), isCaught.not()]);
    b.if(isOpen.and(counts), () => moveTo(now));
    // Otherwise it was ripple so far, and a true crossing can only begin here.
    const isPutOff = isOpen.and(counts.not()).and(side.get().ne(0));
    metAt.setIf(isPutOff, time);
    sinceMet.setIf(isPutOff, 0);
  };

  const approach = (stretch: Stretch, before: Real, after: Real, band: Real) => {
    isDirect.set(isDirect.get().and(after.sub(before).mul(side.get()).le(0)));
    const expected = distance.get().clamp(band, band.mul(4));
    isBrisk.set(isDirect.get().and(stretch.speed().mul(sinceOutside.get()).gt(expected.mul(0.5))));
  };

  const accumulator: Accumulator = {
    open() {
      found.reset();
      timeAbove.reset();
      sinceMet.set(0);
    },
    pass(stretch) {
      const { duration, isJump } = stretch;
      const [level, own] = [scratch.level(), stretch.ripple().mul(0.5)];
      const band = own.gt(0).select(own.max(widest.get()), 0);
      const isFirst = hasBegun.get().not();
      const after = stretch.value.sub(level);
      const before = isJump ? isFirst.select(after, previous.get()) : previous.get();
      const leaps = isJump ? after.sub(before).abs().gt(band) : b.bool(false);
      if (isJump) {
        firstSide.setIf(isFirst, sideOf(after));
        hasBegun.set(true);
        interrupt(stretch.time(), after, leaps);
      }

      // Rounding puts a state that settles exactly on its limit. Anything else that stays on the level is not above it.
      const leeway = stretch.isPinned?.().select(own.max(widest.get()), 0) ?? 0;
      const isOnLevel = after.abs().max(before.abs()).le(leeway);
      const hasSettled = b.bool(scratch.isLinear).and(level.ne(0)).and(isBrisk.get().not());
      timeAbove.add(side.get().gt(0).and(isOnLevel.not().or(hasSettled)).select(duration, 0));
      sinceMet.update(time => time.add(isOnLevel.select(0, duration)));
      sinceOutside.update(time => time.add(duration));

      const isOutside = b.any([after.ge(band), after.lt(band.neg()), leaps]);
      const crosses = before.lt(0).differs(after.lt(0));
      b.if(b.any([crosses, isOutside.not(), sideOf(after).ne(side.get())]), () => {
        b.if(crosses, () => {
          const { time, after: sinceStart } = stretch.reach(level);
          metAt.set(time);
          sinceMet.set(duration.sub(sinceStart));
        });
        if (!isJump) b.if(isOutside.not().and(isOnLevel.not()), () => approach(stretch, before, after, band));
        b.if(isOutside.and(sideOf(after).ne(side.get())), () => moveTo(sideOf(after)));
      });
      clarity.update(most => most.max(clarityOf(after.abs(), band)));
      distance.setIf(isOutside, after.abs());
      sinceOutside.setIf(isOutside, 0);
      widest.set(isOutside.select(0, band));
      for (const flag of [isDirect, isBrisk]) flag.set(flag.get().or(isOutside));
      previous.set(after);
    }
  };
  return { ...accumulator, ...found, timeAbove };
}
