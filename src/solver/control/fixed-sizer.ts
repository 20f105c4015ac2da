import type { Bool, Int, Real } from '../../ir';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import type { Trial } from '../methods/method';
import { giveUp, STRETCH, type PlannedStep, type StepSizer } from './step-size';

/** A grid point and a break point closer than this share of dt are one point. */
const MERGE = 1e-4;

/** Steps go from one multiple of dt to the next, so time cannot drift. A break point splits a step in two. */
export class FixedSizer implements StepSizer {
  readonly proposal;
  /** Grid points passed. */
  readonly passed;

  constructor(private readonly run: Run) {
    this.proposal = run.fields.shared.real('dt');
    this.passed = run.fields.int('grid');
  }

  grid(count: Int): Extended {
    return Extended.fromInt(count).mul(this.run.host.extended('dt'));
  }

  begin(): void {
    this.proposal.set(this.run.host.real('dt'));
  }

  plan(): PlannedStep {
    const { clock } = this.run;
    const [now, stop, proposal] = [clock.now.get(), clock.stop.get(), this.proposal.get()];
    const next = this.grid(this.passed.get().add(1));
    const isStopFirst = stop.minus(next).le(this.slack);
    const target = Extended.select(isStopFirst, stop, next);
    // The proposal is below dt only after an implicit method has failed to converge.
    const reaches = target.minus(now).le(proposal.mul(STRETCH));
    const end = Extended.select(reaches, target, now.plus(proposal));
    // A whole step is dt to the last digit, as a plain step is.
    const isWhole = now.minus(this.grid(this.passed.get())).eq(0).and(end.minus(next).eq(0));
    return {
      h: isWhole.select(this.run.host.real('dt'), end.minus(now)),
      end,
      lands: reaches.and(isStopFirst),
      wanted: proposal
    };
  }

  accepts({ isFinite, converged }: Trial): Bool {
    return isFinite.and(converged);
  }

  shorten(): Bool {
    return this.run.b.bool(false);
  }

  isSafe(): Bool {
    return this.run.b.bool(true);
  }

  review({ h }: PlannedStep, trial: Trial, accepted: Bool): void {
    const { clock, host } = this.run;
    const dt = host.real('dt');
    const isOnGrid = this.grid(this.passed.get().add(1)).minus(clock.now.get()).le(this.slack);
    this.passed.setIf(isOnGrid, this.passed.get().add(1));
    const shortest = host.real('dt_min').max(clock.resolution).max(dt.mul(1e-12));
    giveUp(this.run, trial, accepted.not().and(trial.converged.or(h.le(shortest))));
    this.proposal.set(accepted.select(this.proposal.get().mul(2).min(dt), h.mul(0.5)));
  }

  spent(): Int {
    return this.run.counter('steps').get().sub(this.passed.get());
  }

  private get slack(): Real {
    return this.run.host.real('dt').mul(MERGE);
  }
}
