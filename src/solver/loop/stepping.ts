import type { Int, Real, Variable } from '../../ir';
import type { Breaks } from '../events/break-points';
import type { Events } from '../events/events';
import type { Measuring } from '../measures/measuring';
import type { Scheme, Step } from '../methods/method';
import { FixedPace, type Pace } from '../control/step-size';
import { Path } from '../numerics/dense-output';
import type { Sensitivities } from '../codegen/error-bounds';
import type { Run } from '../codegen/run';
import type { Saving } from './saving';
import type { Vector, VectorCell } from '../codegen/vectors';
import { Pending } from '../status';
import { StiffnessWatch } from '../control/stiffness';
import { wideVariable } from '../codegen/state-fields';
import { Wide } from '../codegen/extended';

export interface Parts {
  run: Run;
  sensitivities: Sensitivities;
  scheme: Scheme;
  pace: Pace;
  breaks: Breaks;
  events: Events;
  measuring: Measuring;
  saving?: Saving;
  pending: Variable<Int>;
  /** What rounding has left out of the state so far. */
  carry?: VectorCell;
}

/** The most plain steps in one turn; fewer if they are measured, since measures have loops of their own. */
const CRUISE_STEPS = { bare: 2048, measured: 256 };

/** Takes steps between break points. */
export class Stepping {
  private readonly stiffness?: StiffnessWatch;
  /** Set once a cruise has failed, so that single steps find out where. */
  private readonly isCareful?;

  constructor(private readonly parts: Parts) {
    const { run, pace, scheme, events, measuring } = parts;
    const isFixed = pace instanceof FixedPace;
    if (!isFixed && !scheme.isImplicit) this.stiffness = new StiffnessWatch(run);
    const canCruise =
      isFixed &&
      !scheme.isImplicit &&
      !events.areLocated &&
      measuring.isBrief &&
      !run.options.steps &&
      !run.space.isLooped;
    if (canCruise) this.isCareful = run.store.flag('careful');
  }

  /** Fixed steps with nothing to look out for, in a loop without branches or masks. */
  cruise(): void {
    const { isCareful } = this;
    if (!isCareful) return;
    const { run, sensitivities, measuring, saving, pending, carry } = this.parts;
    const { b, clock, constants, space } = run;
    const pace = this.parts.pace as FixedPace;
    const [dt, passed] = [constants.real('dt'), pace.passed.get()];
    const limit = saving ? clock.stop.get().min(saving.next.get()) : clock.stop.get();
    const isOnGrid = clock.now.get().minus(pace.grid(passed)).eq(0);
    const isFree = b.all([isOnGrid, pending.get().eq(Pending.none), run.isRunning, isCareful.get().not()]);
    const room = limit
      .minus(clock.now.get())
      .div(dt)
      .sub(0.01)
      .floor()
      .clamp(0, CRUISE_STEPS[measuring.followed.length ? 'measured' : 'bare']);
    const count = b.lockstep(isFree.select(room, 0).toInt());

    const [y, slope, lost] = [run.y, run.slope, carry].map(stored => stored && space.variable(stored.get)) as [
      VectorCell,
      VectorCell,
      VectorCell?
    ];
    let evaluations = 0;
    b.repeat(count, turn => {
      const start = pace.grid(passed.add(turn.toInt()));
      const before = space.hold(y.get);
      const { trial, rest } = this.attempt(
        start,
        dt,
        { end: pace.grid(passed.add(turn.toInt()).add(1)), inset: b.real(0) },
        before,
        space.hold(slope.get),
        lost?.get
      );
      b.if(measuring.isActive, () =>
        measuring.commit(new Path(run, sensitivities, start, dt, before, trial.dense()), b.real(1), trial.end)
      );
      lost?.assign(rest);
      y.assign(trial.end);
      slope.assign(trial.endSlope);
      evaluations = trial.evaluations;
    });

    const steps = count.toInt();
    const isFinite = space.reduce(0, (sum, i) => sum.add(y.get(i).add(slope.get(i)))).isFinite();
    b.if(steps.gt(0), () => {
      isCareful.set(isFinite.not());
      b.if(isFinite, () => {
        run.y.assign(y.get);
        run.slope.assign(slope.get);
        carry?.assign(lost!.get);
        pace.passed.set(passed.add(steps));
        clock.now.set(pace.grid(pace.passed.get()));
        run.count('steps', steps);
        run.count('evaluations', steps.mul(evaluations));
      });
    });
  }

  /** Tries one step, and takes it if it is good. */
  step(): void {
    const { run, sensitivities, pace, breaks, events, measuring, saving, pending, carry } = this.parts;
    const { b, clock, space, constants } = run;
    const plan = pace.plan();
    const now = clock.now.get();
    const y = space.isLooped ? run.y.get : space.hold(run.y.get);
    const inset = plan.lands.select(breaks.inset(plan.end).min(plan.h.mul(0.25)), 0);
    const { trial, rest } = this.attempt(now, plan.h, { end: plan.end, inset }, y, run.slope.get, carry?.get);
    const accepted = pace.accepts(trial);
    const taken = b.variable(accepted);
    const isCut = b.variable(b.bool(false));
    const cut = events.areLocated ? { end: wideVariable(plan.end), state: space.variable(trial.end) } : undefined;

    const isWatched = b.any([
      b.bool(events.areLocated),
      measuring.isActive,
      saving?.isDueBefore(plan.end) ?? b.bool(false)
    ]);
    b.if(accepted.and(isWatched), () => {
      const path = new Path(run, sensitivities, now, plan.h, y, trial.dense());
      const scan = events.scan(path);
      const share = scan?.share ?? b.real(1);
      const end = scan ? Wide.select(share.lt(1), now.plus(share.mul(plan.h)).min(plan.end), plan.end) : plan.end;
      if (saving) taken.set(saving.along(path, end));
      const commit = () => measuring.commit(path, share, trial.end);
      b.if(saving ? taken.get().and(measuring.isActive) : measuring.isActive, () => {
        if (measuring.isBrief) return commit();
        taken.set(measuring.along(path, share));
        b.if(taken.get(), commit);
      });
      if (!scan) return;
      b.if(taken.get(), () => {
        scan.commit();
        isCut.set(share.lt(1).or(scan.isEvent));
        cut!.end.set(end);
        b.if(isCut.get(), () => cut!.state.assign(path.state(share)));
      });
    });

    b.if(taken.get(), () => {
      carry?.assign(i => isCut.get().select(0, rest(i)));
      run.y.assign(cut?.state.get ?? trial.end);
      run.slope.assign(trial.endSlope);
      clock.now.set(cut?.end.get() ?? plan.end);
      this.parts.scheme.project?.(clock.moment(undefined, inset.neg()));
      this.record();
    });
    // A step that was cut short has no slope at its end.
    const reason = isCut.get().select(b.int(Pending.cut), plan.lands.select(b.int(Pending.arrived), Pending.none));
    pending.set(taken.get().select(reason, Pending.none));
    run.count('steps', taken.get().select(b.int(1), 0));
    run.count('rejected', accepted.select(0, b.int(1)));
    run.count('evaluations', accepted.and(taken.get().not()).select(0, b.int(trial.evaluations)));
    pace.review(plan, trial, accepted, taken.get());
    this.stiffness?.review(trial, plan.h, () => taken.get().and(pending.get().eq(Pending.none)));

    b.if(pace.spent().ge(constants.int('max_steps')), () => {
      const isShort = clock.end.minus(clock.now.get()).gt(0);
      const half = pace.spent().toReal().mul(0.5).floor().toInt();
      if (run.system.events.length) run.finish('event_storm', isShort.and(run.counter('events').get().gt(half)));
      run.finish('max_steps', isShort);
    });
  }

  private attempt(start: Wide, h: Real, landing: { end: Wide; inset: Real }, y: Vector, slope: Vector, carry?: Vector) {
    const { run, scheme } = this.parts;
    const { clock, space } = run;
    const step: Step = {
      y,
      slope,
      h: h.mul(clock.direction),
      time: share => {
        const inside = clock.moment(start, share.mul(h));
        if ((share.constant ?? 1) < 1) return inside;
        // Measured from the end, which is exact. A stage beyond it sees the equations of this side carried on.
        const atEnd = clock.moment(landing.end, share.sub(1).mul(h).sub(landing.inset));
        const isEnd = share.ge(1);
        return { base: Wide.select(isEnd, atEnd.base, inside.base), offset: isEnd.select(atEnd.offset, inside.offset) };
      }
    };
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
    const { b, clock, constants, options } = this.parts.run;
    if (options.steps !== 'recorded') return;
    const at = this.parts.run.counter('steps').get().mul(2);
    const room = constants.int('outputRoom');
    b.if(at.add(2).le(constants.int('stepRoom')), () => {
      const address = b.run().add(1).mul(room).sub(constants.int('stepRoom')).add(at);
      b.output(address, clock.now.get().hi);
      b.output(address.add(1), clock.now.get().lo);
    });
  }
}
