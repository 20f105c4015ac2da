import type { Bool, Real } from '../../ir';
import type { Run } from '../codegen/run';
import type { Scheme, Trial } from '../methods/method';
import { Controller, type FeedbackName } from './controller';
import { AdaptiveSizer, errorOf, giveUp, SAFE_SHARE, STRETCH, type PlannedStep } from './step-size';

/** Sizes each step from the errors of those before. */
export class FeedbackSizer extends AdaptiveSizer {
  private readonly controller;

  constructor(run: Run, scheme: Scheme, name: FeedbackName) {
    super(run, scheme);
    this.controller = new Controller(run, name, scheme.errorOrder);
  }

  override begin(): void {
    super.begin();
    this.controller.begin();
  }

  plan(): PlannedStep {
    return this.stepOf(this.proposal.get());
  }

  review({ h }: PlannedStep, trial: Trial, accepted: Bool, taken: Bool, excess: Real): void {
    const { b } = this.run;
    const proposal = this.proposal.get();
    const counts = taken.and(h.ge(proposal.mul(1 / STRETCH)));
    const gain = trial.converged.select(this.controller.gain(errorOf(trial), h, accepted, counts), b.real(0.5));
    const tried = h.lesser(proposal);
    giveUp(this.run, trial, accepted.not().and(tried.le(this.shortest)));
    // The ends of a step with too large an error say little.
    const safeGain =
      excess.constant === 0 ? gain : this.accepts(trial).select(gain.lesser(excess.under(SAFE_SHARE)), gain);
    this.proposal.setIf(counts.or(accepted.not()), this.bounded(tried.mul(safeGain)));
  }
}
