import type { Bool, Real } from '../ir';
import type { Trial } from './methods/method';
import type { Run } from './run';

/** Steps at the stability limit, less twice those that were not, that mark a problem as stiff. */
const EVIDENCE = 15;
/** With fewer steps than this to go, changing the method would not repay itself. */
const WORTH_HANDING_OVER = 250;

/** Notices when an explicit method is held back by stability, and stops the run as `stiff` if that matters. */
export class StiffnessWatch {
  private readonly evidence;

  constructor(private readonly run: Run) {
    this.evidence = run.store.int('stiffness');
  }

  review(trial: Trial, h: Real, taken: Bool): void {
    const { run, evidence } = this;
    const { b, clock, constants } = run;
    const left = clock.end.minus(clock.now.get());
    const steps = run.counter('steps').get().toReal();
    const budget = constants.real('max_steps');
    // Stiffness may pass, so the nearer the run is to making it, the longer it is given.
    const isHopeless = () =>
      left.gt(budget.sub(steps).mul(h)).and(steps.mul(left).gt(budget.square().mul(0.01).mul(h)));
    const matters = run.options.handsOver ? left.gt(h.mul(WORTH_HANDING_OVER)) : isHopeless();
    b.if(taken.and(matters), () => {
      evidence.update(count => trial.isAtStabilityLimit!().select(count.add(1), count.sub(2).max(0)));
      run.finish('stiff', evidence.get().ge(EVIDENCE));
    });
  }
}
