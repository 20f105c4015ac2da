import type { Bool, Real } from '../../ir';
import type { Trial } from '../methods/method';
import type { Run } from '../codegen/run';

/** Steps at the stability limit, less twice those that were not, that mark a problem as stiff. */
const EVIDENCE = 15;
/** With fewer steps than this to go, changing the method would not repay itself. */
const WORTH_HANDING_OVER = 250;

/** Notices when an explicit method is held back by stability, and stops the run as `stiff` if that matters. */
export class StiffnessWatch {
  private readonly evidence;

  constructor(private readonly run: Run) {
    this.evidence = run.fields.int('stiffness');
  }

  /** `isPlain` is whether the step was taken, and ends on nothing. */
  review(trial: Trial, h: Real, isPlain: () => Bool): void {
    const { run, evidence } = this;
    const { b, clock, host, options } = run;
    const left = clock.end.hi.sub(clock.now.get().hi);
    const steps = run.counter('steps').get().toReal();
    const budget = host.real('max_steps');
    b.if(left.gt(h.mul(options.handsOver ? WORTH_HANDING_OVER : budget.sub(steps))), () => {
      // Stiffness may pass, so the nearer the run is to making it, the longer it is given.
      const matters = options.handsOver ? b.bool(true) : steps.mul(left).gt(budget.square().mul(0.01).mul(h));
      const before = evidence.get();
      const after = trial.isAtStabilityLimit!().select(before.add(1), before.sub(2).max(0));
      evidence.setIf(isPlain().and(matters), after);
      run.finish('stiff', evidence.get().ge(EVIDENCE));
    });
  }
}
