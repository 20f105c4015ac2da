import type { Bool, Int, Real, Variable } from '../../ir';
import { costOf, Role } from '../../symbolic';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import { extendedVariable, type Flag } from '../codegen/state-fields';
import type { Vector, VectorCell } from '../codegen/vectors';
import type { AtolScaling } from '../control/atol-scaling';
import { FixedSizer } from '../control/fixed-sizer';
import type { Guards } from '../control/guards';
import type { StepSizer } from '../control/step-size';
import { StiffnessWatch } from '../control/stiffness';
import type { BreakPoints } from '../events/break-points';
import type { Events } from '../events/events';
import type { Surfaces } from '../events/surfaces';
import type { Invariants } from '../linear/invariants';
import type { Measuring } from '../measures/measuring';
import type { Scheme, Step } from '../methods/method';
import { DenseOutput } from '../numerics/dense-output';
import { Pending } from '../status';
import { keepInBounds } from './bounding';
import type { Saving } from './saving';
import type { Tracing } from './tracing';

export interface Parts {
  run: Run;
  scheme: Scheme;
  sizer: StepSizer;
  breakPoints: BreakPoints;
  events: Events;
  surfaces: Surfaces;
  guards?: Guards;
  measuring: Measuring;
  invariants?: Invariants;
  saving?: Saving;
  tracing?: Tracing;
  scaling?: AtolScaling;
  pending: Variable<Int>;
  /** What rounding has left out of the state so far. */
  carry?: VectorCell;
}

/** The most plain steps in one turn; fewer if they are measured, since measures have loops of their own. */
const PLAIN_STEPS = { bare: 2048, measured: 256 };

/** Plain steps on right sides up to this cost are held back by the registers that their variables take. */
const CHEAP_RATES = 100;

/** The shares of a step between which its two end stages are too far off to have seen a flank. */
const MIDWAY = { from: 1e-3, to: 0.99 };

/**
 * Takes steps between break points. The stored time and state change only when a step is taken, and that is only once
 * all its samples and measures are written. So a turn may end anywhere, and a step tried again is the very same step.
 */
export class Stepping {
  private readonly stiffness?: StiffnessWatch;
  /** Set once plain steps have failed, so that single steps find out where. */
  private readonly isCareful?: Flag;

  constructor(private readonly parts: Parts) {
    const { run, sizer, events, measuring } = parts;
    const { method } = run.options;
    const isFixed = sizer instanceof FixedSizer;
    if (!isFixed && method.detectsStiffness) this.stiffness = new StiffnessWatch(run);
    const hasPlainSteps =
      isFixed &&
      !method.isImplicit &&
      !events.areLocated &&
      !run.system.problem.bounds.length &&
      measuring.isBrief &&
      !run.options.steps &&
      !parts.tracing &&
      !run.space.isLooped &&
      !run.system.hasLongChains(measuring.followed);
    if (hasPlainSteps) this.isCareful = run.fields.flag('careful');
  }

  /**
   * One turn. A GPU cuts plain steps short by the clock, and may round them differently from a full step. So that
   * results do not depend on timing, a full step is taken only where no plain one is left.
   */
  turn(): void {
    const { isCareful } = this;
    if (isCareful) this.parts.run.b.ifAny(this.takePlainSteps(isCareful).not(), () => this.step());
    else this.step();
  }

  /**
   * Whether a plain step hands the slope at its end to the next. If each works out its own first slope, that is as much
   * arithmetic, and half as many variables.
   */
  private get carriesSlope(): boolean {
    const { run, scheme, measuring } = this.parts;
    const { rates = [] } = run.system;
    const isTimed = rates.some(({ roles }) => roles & Role.time);
    return !scheme.slopeAt || isTimed || measuring.followed.length > 0 || costOf(rates) > CHEAP_RATES;
  }

  /** Fixed steps with nothing to look out for, in a loop without branches or masks. Returns whether more are left. */
  private takePlainSteps(isCareful: Flag): Bool {
    const { run, scheme, measuring, saving, pending, carry } = this.parts;
    const { b, clock, host, space } = run;
    const sizer = this.parts.sizer as FixedSizer;
    const [dt, passed] = [host.real('dt'), sizer.passed.get()];
    const limit = saving ? clock.stop.get().min(saving.next.get()) : clock.stop.get();
    const isOnGrid = clock.now.get().minus(sizer.grid(passed)).eq(0);
    const isFree = b.all([isOnGrid, pending.get().eq(Pending.none), run.isRunning, isCareful.get().not()]);
    const room = limit.minus(clock.now.get()).div(dt).sub(0.01).floor();
    const most = room.clamp(0, PLAIN_STEPS[measuring.followed.length ? 'measured' : 'bare']);
    const count = b.lockstep(isFree.select(most, 0).toInt());

    const [y, slope, lost] = [run.y, run.slope, carry].map(stored => stored && space.variable(stored.get)) as [
      VectorCell,
      VectorCell,
      VectorCell?
    ];
    const slopeAt = this.carriesSlope ? undefined : (state: Vector) => scheme.slopeAt!(clock.moment(), state);
    let evaluations = 0;
    b.repeat(count, turn => {
      const start = sizer.grid(passed.add(turn.toInt()));
      const before = space.hold(y.get);
      const { trial, rest } = this.attempt(
        start,
        dt,
        { end: sizer.grid(passed.add(turn.toInt()).add(1)), clearance: b.real(0) },
        before,
        space.hold(slopeAt?.(before) ?? slope.get),
        lost?.get
      );
      b.if(measuring.isActive, () =>
        measuring.commit(new DenseOutput(run, start, dt, before, trial.dense()), b.real(1), trial.end)
      );
      lost?.assign(rest);
      y.assign(trial.end);
      if (!slopeAt) slope.assign(trial.endSlope);
      evaluations = trial.evaluations;
    });

    const steps = count.toInt();
    b.if(steps.gt(0), () => {
      const endSlope = space.hold(slopeAt?.(y.get) ?? slope.get);
      const isFinite = space.reduce(0, (sum, i) => sum.add(y.get(i).add(endSlope(i)))).isFinite();
      isCareful.set(isFinite.not());
      b.if(isFinite, () => {
        run.y.assign(y.get);
        run.slope.assign(endSlope);
        carry?.assign(lost!.get);
        sizer.passed.set(passed.add(steps));
        clock.now.set(sizer.grid(sizer.passed.get()));
        run.count('steps', steps);
        run.count('evaluations', steps.mul(evaluations));
      });
    });
    return isFree.and(steps.toReal().lt(room));
  }

  /** Tries one step, and takes it if it is good. */
  private step(): void {
    const { run, sizer, breakPoints, events, surfaces, measuring, saving, tracing, pending, carry } = this.parts;
    const { b, clock, space, host } = run;

    const now = clock.now.get();
    const y = space.isLooped ? run.y.get : space.hold(run.y.get);
    const outlook =
      run.options.controller === 'series'
        ? this.parts.scheme.lookAhead!(
            { time: clock.moment(), y, slope: run.slope.get },
            sizer.proposal.get().mul(clock.direction)
          )
        : undefined;
    const plan = sizer.plan(outlook?.gain);
    const clearance = plan.lands.select(breakPoints.clearance(plan.end).min(plan.h.mul(0.25)), 0);
    const { trial, rest } = this.attempt(
      now,
      plan.h,
      { end: plan.end, clearance },
      y,
      run.slope.get,
      carry?.get,
      outlook
    );
    const before = { time: clock.moment(now), state: y };
    const after = { time: clock.moment(plan.end, clearance.neg()), state: trial.end };
    const excess = this.parts.guards?.excess(before, after, plan.h) ?? b.real(0);
    const isAccurate = sizer.accepts(trial);
    const accepted = isAccurate.and(sizer.isSafe(plan, excess));
    const taken = b.variable(accepted);
    const isCut = b.variable(b.bool(false));
    const cut = events.areLocated ? { end: extendedVariable(plan.end), state: space.variable(trial.end) } : undefined;

    const isWatched = b.any([
      b.bool(events.areLocated || !!tracing),
      measuring.isActive,
      saving?.isDueBefore(plan.end) ?? b.bool(false)
    ]);
    b.if(accepted.and(isWatched), () => {
      const path = new DenseOutput(run, now, plan.h, y, trial.dense());
      const scan = events.scan(path);
      const share = scan?.share ?? b.real(1);
      const end = scan ? Extended.select(share.lt(1), now.plus(share.mul(plan.h)).min(plan.end), plan.end) : plan.end;
      const isMidway = share.gt(MIDWAY.from).and(share.lt(MIDWAY.to));
      const missesFoot = surfaces.passesFlank(path, share).and(isMidway);
      const isAimedAgain =
        missesFoot.constant === 0 ? missesFoot : sizer.shorten(share.mul(plan.h).mul(1.001), missesFoot);
      taken.set(isAimedAgain.not());
      if (saving) b.if(isAimedAgain.not(), () => taken.set(saving.along(path, end)));
      if (tracing) b.if(taken.get(), () => taken.set(tracing.along(path, share)));
      const commit = () => measuring.commit(path, share, trial.end);
      b.if(taken.get().and(measuring.isActive), () => {
        if (measuring.isBrief) return commit();
        taken.set(measuring.along(path, share));
        b.if(taken.get(), commit);
      });
      if (!scan) return;
      b.if(taken.get(), () => {
        scan.commit();
        isCut.set(share.lt(1).or(scan.isEvent).or(scan.isSwitch));
        cut!.end.set(end);
        b.if(isCut.get(), () => cut!.state.assign(path.state(share)));
      });
    });

    b.if(taken.get(), () => {
      carry?.assign(i => isCut.get().select(0, rest(i)));
      run.y.assign(cut?.state.get ?? trial.end);
      run.slope.assign(trial.endSlope);
      trial.commit?.();
      clock.now.set(cut?.end.get() ?? plan.end);
      keepInBounds(run);
      this.parts.scheme.project?.(clock.moment(undefined, clearance.neg()));
      this.parts.invariants?.restore(isCut.get());
      tracing?.nextStep();
      this.record();
    });
    // A step that was cut short has no slope at its end.
    const reason = isCut.get().select(b.int(Pending.cut), plan.lands.select(b.int(Pending.arrived), Pending.none));
    pending.set(taken.get().select(reason, Pending.none));
    run.count('steps', taken.get().select(b.int(1), 0));
    run.count('rejected', accepted.select(0, b.int(1)));
    run.count('evaluations', accepted.and(taken.get().not()).select(0, b.int(trial.evaluations)));
    sizer.review(plan, trial, accepted, taken.get(), excess);
    this.stiffness?.review(trial, plan.h, () => taken.get().and(pending.get().eq(Pending.none)));
    this.parts.scaling?.review(trial, plan.h, isAccurate, taken.get());

    b.if(sizer.spent().ge(host.int('max_steps')), () => {
      const isShort = clock.end.minus(clock.now.get()).gt(0);
      const half = sizer.spent().toReal().mul(0.5).floor().toInt();
      if (run.system.events.length) run.finish('event_storm', isShort.and(run.counter('events').get().gt(half)));
      run.finish('max_steps', isShort);
    });
  }

  private attempt(
    start: Extended,
    h: Real,
    landing: { end: Extended; clearance: Real },
    y: Vector,
    slope: Vector,
    carry?: Vector,
    scheme: Pick<Scheme, 'attempt'> = this.parts.scheme
  ) {
    const { run } = this.parts;
    const { clock, space } = run;
    const step: Step = {
      y,
      slope,
      h: h.mul(clock.direction),
      time: share => {
        const inside = clock.moment(start, share.mul(h));
        if ((share.constant ?? 1) < 1) return inside;
        // Measured from the end, which is exact. A stage beyond it sees the equations of this side carried on.
        const atEnd = clock.moment(landing.end, share.sub(1).mul(h).sub(landing.clearance));
        const isEnd = share.ge(1);
        return {
          base: Extended.select(isEnd, atEnd.base, inside.base),
          offset: isEnd.select(atEnd.offset, inside.offset)
        };
      }
    };
    // Compensated summation (Kahan 1965): `rest` is what rounding drops from y + increment, and joins the next one.
    let rest: Vector = () => run.b.real(0);
    const trial = scheme.attempt(step, increment => {
      if (!carry) return space.hold(i => y(i).add(increment(i)));
      const due = space.hold(i => increment(i).add(carry(i)).keep());
      const end = space.hold(i => y(i).keep().add(due(i)).keep());
      rest = space.hold(i => due(i).sub(end(i).sub(y(i).keep()).keep()));
      return end;
    });
    return { trial, rest };
  }

  /** Writes the time of the step that has just been taken, in two words, at the end of the run's output. */
  private record(): void {
    const { b, clock, host, options } = this.parts.run;
    if (options.steps !== 'recorded') return;
    const at = this.parts.run.counter('steps').get().mul(2);
    b.if(at.add(2).le(host.int('steps length')), () => {
      const address = this.parts.run.addresses('steps', at)(0);
      b.output(address, clock.now.get().hi);
      b.output(address.add(1), clock.now.get().lo);
    });
  }
}
