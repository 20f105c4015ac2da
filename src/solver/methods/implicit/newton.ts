import type { Bool, Real } from '../../../ir';
import type { Moment } from '../../codegen/expressions';
import type { Step } from '../method';
import type { Run } from '../../codegen/run';
import type { Factored } from '../../linear/linearisation';
import type { Scalar } from '../../linear/complex';
import { ImplicitScheme } from './scheme';

/** The error that an iteration may leave, in tolerances. Under fixed steps nothing else checks it. */
const GOAL = { adaptive: 0.02, fixed: 1e-4 };
const MAX_TURNS = { adaptive: 8, fixed: 24 };
/** An iteration that contracts less than this asks for a new Jacobian. */
const SLOW = 0.05;

/** A method whose stages are found by simplified Newton iterations, on a Jacobian that is kept while it serves. */
export abstract class NewtonScheme extends ImplicitScheme {
  private readonly isFresh;

  constructor(run: Run, errorOrder: number, widths: readonly number[]) {
    super(run, errorOrder, widths);
    this.isFresh = run.fields.flag('jacobian serves');
  }

  override restart(time: Moment): void {
    super.restart(time);
    this.isFresh.set(false);
  }

  protected prepare({ y, time }: Step, shifts: Scalar[]): Factored {
    const factored = this.linear.prepare(this.baseAt(time(this.run.b.real(0)), y), shifts, {
      refresh: this.isFresh.get().not()
    });
    this.isFresh.set(true);
    return factored;
  }

  /**
   * Repeats `improve`, which returns the mean square of its change in tolerances, until the rate of contraction says
   * that little is left, or that the goal is out of reach (Hairer and Wanner, Solving ODEs II, IV.8).
   */
  protected iterate(isWorthwhile: Bool, improve: () => Real): Bool {
    const { b, host } = this.run;
    const kind = this.isAdaptive ? 'adaptive' : 'fixed';
    const goal = host
      .real('rtol')
      .under(4 * b.format.epsilon)
      .max(GOAL[kind])
      .min(1);
    const [going, converged] = [b.variable(isWorthwhile), b.variable(b.bool(false))];
    const [previous, turns] = [b.variable(b.real(0)), b.variable(b.int(0))];
    b.while(
      () => going.get(),
      () => {
        const size = improve().sqrt();
        const isFirst = turns.get().eq(0);
        const rate = isFirst.select(0.9, size.div(previous.get()));
        const isContracting = rate.lt(0.95).and(size.isFinite());
        // A change within the goal that does not shrink is rounding.
        converged.set(size.isFinite().and(isContracting.select(size.mul(rate).div(rate.from(1)), size).le(goal)));
        turns.update(count => count.add(1));
        const mayRecover = isContracting.or(turns.get().le(2).and(rate.lt(2)).and(size.isFinite()));
        going.set(converged.get().not().and(mayRecover).and(turns.get().lt(MAX_TURNS[kind])));
        this.isFresh.set(this.isFresh.get().and(isFirst.or(rate.lt(SLOW)).or(size.le(goal.mul(0.1)))));
        previous.set(size);
      }
    );
    this.run.count('newton_iterations', turns.get());
    this.isFresh.set(this.isFresh.get().and(converged.get()));
    return converged.get();
  }
}
