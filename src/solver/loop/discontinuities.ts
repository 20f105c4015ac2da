import { Extended } from '../codegen/extended';
import { Pending } from '../status';
import { keepInBounds } from './bounding';
import type { Parts } from './stepping';

/** The share of a run that the first step into a pulse of unknown width takes. */
const FIRST_LOOK = 1e-8;

/**
 * What a run does at the start, at a break point, at an event and at the end. Afterwards it has ended, or else: the
 * switches hold their values for the time just ahead, no event is due, algebraic equations are met, the slope belongs to
 * the state, and `clock.stop` lies ahead.
 */
export class Discontinuities {
  /** Whether the stored slope belongs to some other state, or to the other side of a switch. */
  private readonly isStale;

  constructor(private readonly parts: Parts) {
    this.isStale = parts.run.fields.flag('stale');
  }

  handle(): void {
    const { run, scheme, sizer, breakPoints, events, measuring, pending, carry } = this.parts;
    const { b, clock, space } = run;
    const { isStale } = this;
    const reason = pending.get();
    const isStart = reason.eq(Pending.starting);
    const isSwitch = breakPoints.exist ? clock.hasReached(breakPoints.next.get()) : b.bool(false);
    const hasJumped = reason.ne(Pending.arrived).or(isSwitch);
    const justAfter = () => clock.moment(undefined, isStart.select(0, breakPoints.clearance(clock.now.get())));
    const isFinite = (vector: typeof run.y) => space.reduce(0, (sum, i) => sum.add(vector.get(i))).isFinite();

    b.if(isStart, () => {
      this.parts.scaling?.begin();
      if (scheme.makeConsistent) {
        breakPoints.update(1);
        scheme.makeConsistent(clock.moment());
      }
      run.finish('nonfinite', isFinite(run.y).not());
      events.arm();
      breakPoints.update(1);
    });
    const arrival = measuring.beforeJumps(isStart, reason.eq(Pending.cut));
    const fired = events.fire(reason.ne(Pending.edited), afterEvents => {
      keepInBounds(run);
      if (scheme.makeConsistent)
        b.if(afterEvents.or(hasJumped.and(isStart.not())), () => scheme.makeConsistent!(justAfter()));
      this.parts.surfaces.settle(sizer.proposal.get());
    });
    if (carry) b.if(fired.any.or(reason.eq(Pending.edited)), () => carry.assign(() => b.real(0)));
    this.parts.invariants?.take(isStart.or(reason.eq(Pending.edited)), fired.any);
    isStale.set(b.any([isStale.get(), hasJumped, fired.any]));

    b.if(run.isRunning, () => {
      const isEnd = clock.hasReached(clock.end);
      measuring.afterJumps(arrival, fired.stops, isEnd);
      run.finish('stopped', fired.stops);
      run.finish('ok', isEnd);
    });

    b.if(run.isRunning, () => {
      breakPoints.findCurved();
      const edge = measuring.nextEdge().min(clock.end);
      // A switch that only rounding tells from the edge is at the edge.
      const isSooner = breakPoints.exist ? edge.minus(breakPoints.next.get()).gt(clock.roundoff(edge)) : b.bool(false);
      clock.stop.set(Extended.select(isSooner, breakPoints.next.get(), edge));
      b.if(isStale.get(), () => {
        scheme.restart(justAfter());
        run.finish('nonfinite', isFinite(run.slope).not());
        isStale.set(false);
      });
      b.if(sizer.proposal.get().eq(0), () => sizer.begin());
      // After a quiet spell the steps are long, and say nothing of a pulse that begins here.
      if (run.system.dynamics.hazards?.hasAlgebraicPulses)
        sizer.shorten(clock.end.hi.mul(FIRST_LOOK), b.any([isStart, isSwitch, fired.any]));
    });
    pending.set(Pending.none);
  }
}
