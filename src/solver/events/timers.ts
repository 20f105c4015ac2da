import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Values } from '../codegen/expressions';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import { END_SLACK, type MovableSchedule } from '../problem/schedule';
import type { SystemEvent } from '../problem/system';

/** Times within this many roundoffs are one instant, at which a moved event fires once at most. */
const INSTANT = 16;

/** Tells when an `at` event is due: whenever the count of its times that have come has changed. */
export class Timer {
  private readonly counted;
  private readonly moving?: MovingTimes;

  constructor(
    private readonly run: Run,
    readonly event: SystemEvent,
    private readonly count: Expr
  ) {
    this.counted = run.fields.extended(`event ${event.key}`);
    if (event.movable) this.moving = new MovingTimes(run, event.key, event.movable);
  }

  /** Call as the run starts, before the switches are frozen. */
  start(): void {
    this.moving?.start();
  }

  /** Call with the switches frozen as they are just before the start. */
  arm(): void {
    this.counted.set(this.run.here().extended(this.count));
  }

  /** Call before the switches are frozen, whenever a parameter may have changed. */
  follow(): void {
    this.moving?.follow();
  }

  /** How often the event must fire now. Unless time `hasMoved`, a change in the count is only a change of schedule. */
  take(values: Values, hasMoved: Bool): Real {
    const count = values.extended(this.count);
    const repeats = hasMoved.select(count.minus(this.counted.get()).abs(), 0);
    this.counted.set(count);
    return this.moving?.take(values, repeats, hasMoved) ?? repeats;
  }
}

/**
 * Keeps up with a schedule that events or edits change. Each series is origin + k*every for k = 0, 1, ..., so it never
 * drifts, and only a change moves the origin:
 * - a new first time becomes the origin;
 * - a new interval counts from the last repeat, or from now if the next would be overdue.
 *
 * A time that is moved onto the present fires, unless the event has fired at this instant.
 */
class MovingTimes {
  /** The first times and the interval as last seen. */
  private readonly series;
  private readonly every;
  /** Counted from the start of the run. */
  private readonly firedAt;

  constructor(
    private readonly run: Run,
    key: string,
    private readonly schedule: MovableSchedule
  ) {
    const { fields, expressions } = run;
    this.series = schedule.origins.map((symbol, j) => {
      const origin = fields.extended(symbol.name);
      expressions.held.set(symbol, origin.get);
      return { origin, time: schedule.times[j], first: fields.extended(`event ${key} first ${j}`) };
    });
    this.every = schedule.every && fields.extended(`event ${key} every`);
    this.firedAt = fields.extended(`event ${key} fired`);
  }

  start(): void {
    const values = this.run.here();
    for (const { time, first, origin } of this.series)
      for (const cell of [first, origin]) cell.set(values.extended(time));
    this.every?.set(values.extended(this.schedule.every!));
    this.firedAt.set(Extended.constant(this.run.b, -1e30));
  }

  follow(): void {
    if (!this.every) return;
    const { b } = this.run;
    const values = this.run.here();
    const [before, every] = [this.every.get(), values.extended(this.schedule.every!)];
    const differ = (one: Extended, other: Extended) => one.minus(other).abs().gt(0);
    for (const { time, first, origin } of this.series) {
      const given = values.extended(time);
      b.if(differ(every, before), () => origin.set(this.originAfter(origin.get(), given, before, every)));
      origin.set(Extended.select(differ(given, first.get()), given, origin.get()));
      first.set(given);
    }
    this.every.set(every);
  }

  take(values: Values, counted: Real, hasMoved: Bool): Real {
    const { b, clock } = this.run;
    const { times, every, until } = this.schedule;
    const now = clock.moment().base;
    const isNow = (time: Extended) => time.minus(now).abs().le(clock.roundoff());
    const instant = clock.roundoff().mul(INSTANT);
    let present = times.map(time => isNow(values.extended(time)));
    if (every) {
      const interval = values.extended(every);
      const beyond = until ? now.minus(values.extended(until)) : b.real(-1);
      const isOver = beyond.gt(interval.hi.mul(END_SLACK).min(now.hi.abs().mul(END_SLACK)).max(instant));
      const running = this.series.map(({ origin }) => origin.get().minus(now).le(instant).and(isOver.not()));
      present = this.series.map(({ origin }, j) =>
        running[j].and(isNow(repeatUpTo(now.plus(instant), origin.get(), interval)))
      );
      this.run.finish('event_storm', b.any(running).and(interval.hi.le(instant.mul(2))));
    }
    const moved = present.reduce((sum, isPresent) => sum.add(isPresent.select(1, 0)), b.real(0));
    const hasFired = clock.now.get().minus(this.firedAt.get()).le(instant);
    const repeats = hasFired.select(0, hasMoved.select(counted, moved));
    this.firedAt.set(Extended.select(repeats.gt(0.5), clock.now.get(), this.firedAt.get()));
    return repeats;
  }

  /** The origin of a series whose interval changes now, from `before` to `every`. */
  private originAfter(origin: Extended, first: Extended, before: Extended, every: Extended): Extended {
    const { clock, host } = this.run;
    const { direction } = clock;
    const [now, isForward, instant] = [clock.moment().base, direction.gt(0), clock.roundoff().mul(INSTANT)];
    const until = this.schedule.until && this.run.here().extended(this.schedule.until);
    const below = repeatUpTo(now.plus(instant.mul(direction)), origin, before);
    const last = Extended.select(isForward, below, below.add(before));
    const hasBegun = last.minus(origin).ge(instant.neg());
    const isInRun = last.minus(host.extended('start')).mul(direction).ge(instant.neg());
    const isAllowed = until ? isForward.or(last.minus(until).le(instant)) : this.run.b.bool(true);

    const waited = now.minus(last).mul(direction);
    const isFromNow = waited.le(instant).or(now.sub(last).signed(direction).minus(every).ge(0));
    const anchor = Extended.select(isFromNow, now, last);
    // Backward, a series ends at its origin, which is then its earliest time from the first on.
    const earliest = repeatUpTo(first.neg().plus(instant), anchor.neg(), every).neg();
    return Extended.select(hasBegun.and(isInRun).and(isAllowed), Extended.select(isForward, anchor, earliest), first);
  }
}

/** The latest origin + k*every that is not after `time`, for a whole k of either sign. */
function repeatUpTo(time: Extended, origin: Extended, every: Extended): Extended {
  const turns = time.sub(origin).div(every).floor();
  return Extended.select(turns.hi.eq(0), origin, turns.mul(every).add(origin));
}
