import { roughExp2, roughLog2, type Bool, type Real } from '../../ir';
import type { Run } from '../codegen/run';
import type { Scheme, Trial } from '../methods/method';
import { AdaptiveSizer, errorOf, giveUp, SAFE_SHARE, STRETCH, type PlannedStep } from './step-size';

/** A rejection shows that the series is blind to something, whose error may fall slowly with the step. */
const MOST_AFTER_REJECTION = 0.7;

/** Takes the step that a method's series allows. The proposal is the last step's length, to which the series is scaled. */
export class SeriesSizer extends AdaptiveSizer {
  /** The most that a step may be over the proposal. It is 1 after a rejection, and doubles with each step. */
  private readonly ceiling;

  constructor(run: Run, scheme: Scheme) {
    super(run, scheme);
    this.ceiling = run.fields.real('series ceiling');
  }

  override begin(): void {
    const { host } = this.run;
    super.begin();
    // The first guess is a timid one, and in f64 a series scaled to it has all its digits.
    const gain = host.real('max_gain');
    this.ceiling.set(
      host
        .real('dt')
        .eq(0)
        .select(gain.b.precision === 'f64' ? gain.square() : gain, 1)
    );
  }

  plan(gain: Real): PlannedStep {
    const allowed = this.ceiling.get().min(gain.mul(this.run.host.real('safety')));
    return this.stepOf(this.bounded(this.proposal.get().mul(allowed)));
  }

  review({ h, wanted }: PlannedStep, trial: Trial, accepted: Bool, taken: Bool, excess: Real): void {
    const { run, proposal, ceiling } = this;
    const { b, host } = run;
    const counts = taken.and(h.ge(wanted.mul(1 / STRETCH)));
    const safe = excess.constant === 0 ? b.real(Infinity) : excess.under(SAFE_SHARE);
    proposal.setIf(counts, wanted);
    ceiling.setIf(counts, ceiling.get().greater(1).mul(2).lesser(host.real('max_gain')).lesser(safe));
    b.rarely(accepted.not(), () => {
      const tried = h.lesser(wanted);
      giveUp(run, trial, tried.le(this.shortest));
      const error = errorOf(trial);
      const wish = roughExp2(roughLog2(error.isFinite().select(error, 1e30)).mul(-0.5 / this.scheme.errorOrder));
      const shrink = wish.greater(host.real('min_gain')).lesser(1).mul(MOST_AFTER_REJECTION);
      proposal.set(this.bounded(tried.mul(this.accepts(trial).select(safe, shrink))));
      ceiling.set(1);
    });
  }

  override shorten(h: Real, test: Bool): Bool {
    const { proposal, ceiling } = this;
    const isLowered = test.and(h.lt(proposal.get().mul(ceiling.get()))).and(h.gt(this.shortest));
    proposal.setIf(isLowered, h);
    ceiling.setIf(isLowered, 1);
    return isLowered;
  }
}
