import { roughExp2, roughLog2, type Bool, type Index, type Int, type Real, type Variable } from '../../ir';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';

import type { Scheme, Trial } from '../methods/method';
import { codeOf } from '../status';

/** The step to try next. */
export interface PlannedStep {
  h: Real;
  end: Extended;
  /** Whether it ends on the clock's stop. */
  lands: Bool;
  /** What it would have been with nothing to land on. */
  wanted: Real;
}

/** How the steps are sized. */
export interface StepSizer {
  /** The size that the next step would like to have. */
  readonly proposal: Variable<Real>;
  /** Called with a fresh slope, before the first step. */
  begin(): void;
  /** `gain` is that of the method's outlook, if it has one. */
  plan(gain?: Real): PlannedStep;
  /** Whether its error and its iterations allow it. */
  accepts(trial: Trial): Bool;
  /** Whether a step with this excess, as `Guards` gives it, may be taken all the same. */
  isSafe(plan: PlannedStep, excess: Real): Bool;
  /** Sizes the next step, or ends the run. `taken` is false for a step that was accepted but must be gone over again. */
  review(plan: PlannedStep, trial: Trial, accepted: Bool, taken: Bool, excess: Real): void;
  /** Where `test` holds, lowers the proposal to `h`, if steps may be that short. Returns whether it did. */
  shorten(h: Real, test: Bool): Bool;
  /** The steps that count against max_steps. */
  spent(): Int;
}

export function giveUp(run: Run, trial: Trial, test: Bool): void {
  const code = (status: Parameters<typeof codeOf>[0]) => run.b.int(codeOf(status));
  run.b.if(test.and(run.isRunning), () => {
    const ofFinite = trial.converged.select(code('step_too_small'), code('no_convergence'));
    run.status.set(trial.isFinite.select(ofFinite, code('nonfinite')));
  });
}

export const errorOf = ({ isFinite, errorSquared }: Trial) => isFinite.select(errorSquared, 1e30);

/** A step may stretch by this much to land, and so leaves no sliver. */
export const STRETCH = 1.01;
/** The share of the longest safe step that is aimed at. */
export const SAFE_SHARE = 0.9;

/**
 * A step is accepted if the mean square of error/(atol + rtol*|y|) is at most 1. A step that was shortened to land on a
 * break point leaves the proposal as it was.
 */
export abstract class AdaptiveSizer implements StepSizer {
  readonly proposal;

  constructor(
    protected readonly run: Run,
    protected readonly scheme: Scheme
  ) {
    this.proposal = run.fields.shared.real('dt');
  }

  abstract plan(gain?: Real): PlannedStep;
  abstract review(plan: PlannedStep, trial: Trial, accepted: Bool, taken: Bool, excess: Real): void;

  begin(): void {
    const { b, host } = this.run;
    const given = host.real('dt');
    this.proposal.set(given);
    b.if(given.eq(0), () => this.proposal.set(this.firstStep()));
    this.proposal.set(this.bounded(this.proposal.get()));
  }

  protected stepOf(proposal: Real): PlannedStep {
    const { clock, host } = this.run;
    const [now, stop] = [clock.now.get(), clock.stop.get()];
    const left = stop.minus(now);
    const isNear = left.le(proposal.mul(STRETCH));
    const longest = host.real('dt_max');
    const isBounded = longest.constant !== Infinity;
    // Where stretching would pass dt_max, two half steps land instead.
    const lands = isBounded ? isNear.and(left.le(longest.mul(1 + 1e-6))) : isNear;
    const end = Extended.select(
      lands,
      stop,
      now.advanced(isBounded ? isNear.select(left.mul(0.5), proposal) : proposal)
    );
    return { h: end.minus(now), end, lands, wanted: proposal };
  }

  accepts(trial: Trial): Bool {
    return errorOf(trial).isWithin(1).and(trial.converged);
  }

  /** At the shortest step a pole must be a harmless one, or the error estimate would show it. */
  isSafe({ h, wanted }: PlannedStep, excess: Real): Bool {
    return excess.constant === 0 ? this.run.b.bool(true) : excess.le(1).or(h.lesser(wanted).le(this.shortest));
  }

  shorten(h: Real, test: Bool): Bool {
    const isLowered = test.and(h.lt(this.proposal.get())).and(h.gt(this.shortest));
    this.proposal.setIf(isLowered, h);
    return isLowered;
  }

  spent(): Int {
    return this.run.counter('steps').get();
  }

  protected get shortest(): Real {
    const { host, clock } = this.run;
    const given = host.real('dt_min');
    return given.constant === 0 ? clock.resolution : given.greater(clock.resolution);
  }

  protected bounded(h: Real): Real {
    return h.lesser(this.run.host.real('dt_max')).greater(this.shortest);
  }

  /** Hairer, Nørsett and Wanner, Solving ODEs I, II.4, with a probe that passes no break point. */
  private firstStep(): Real {
    const { clock, space, y, slope, system } = this.run;
    const left = clock.stop.get().minus(clock.now.get());
    const { tolerances, host } = this.run;
    // A state at 0 may have a far smaller atol than its first step needs. If it does need it, that step is rejected.
    const atolOf = (i: Index) =>
      tolerances.scales
        ? y
            .get(i)
            .eq(0)
            .and(tolerances.given(i).lt(0))
            .select(tolerances.forSize(y.get(i).lift(Infinity)), tolerances.atol(i))
        : tolerances.atol(i);
    const weight = space.hold(i => y.get(i).abs().fma(host.real('rtol'), atolOf(i)).under(1));
    // The largest element, since squares overflow in f32 under a tiny atol.
    const size = (vector: typeof weight) =>
      space.reduce(0, (most, i) => most.max(vector(i).mul(weight(i)).abs().min(1e30)));
    const [extent, speed] = [size(y.get), size(slope.get)];
    const guess = extent
      .min(speed)
      .lt(1e-5)
      .select(clock.end.hi.mul(1e-6), extent.div(speed).mul(0.01))
      .min(left.mul(0.5));
    if (this.run.options.method.isImplicit) return guess;

    const probe = space.hold(i => slope.get(i).fma(guess.mul(clock.direction), y.get(i)));
    const ahead = this.run.vector(system.rates!, clock.moment(undefined, guess), probe);
    this.run.count('evaluations');
    const bend = size(i => ahead(i).sub(slope.get(i))).div(guess);
    const scale = speed.max(bend).clamp(1e-30, 1e30);
    return guess.mul(100).min(roughExp2(roughLog2(scale.under(0.01)).mul(1 / this.scheme.errorOrder)));
  }
}
