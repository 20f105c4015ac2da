import { roughExp2, roughLog2, type Bool, type Real } from '../ir';
import { settingSymbol } from './problem';
import type { Run } from './run';

/**
 * The powers of the last three errors in the next step's gain, times the order. `pi` is the one of Hairer's DOPRI5,
 * `pid` that of Kennedy and Carpenter (2003). `gustafsson` is `i` held back by the trend of the errors
 * (Hairer and Wanner, Solving ODEs II, IV.8).
 */
const POWERS = { i: [1], pi: [0.85, -0.2], pid: [0.49, -0.34, 0.1], gustafsson: [1] };

export type ControllerName = keyof typeof POWERS | 'fixed';

/** An error far below the tolerance says nothing about the trend. */
const LEAST_REMEMBERED = -10;

/** Chooses the next step from the errors, in logarithms, which turns the powers into products. */
export class Controller {
  private readonly history;
  private readonly lastStep;
  private readonly wasRejected;

  /** The error estimate falls with the step to the power `order`. */
  constructor(
    private readonly run: Run,
    private readonly name: keyof typeof POWERS,
    private readonly order: number
  ) {
    const remembered = name === 'gustafsson' ? 1 : POWERS[name].length - 1;
    this.history = Array.from({ length: remembered }, () => run.store.real(`${name} errors`));
    this.lastStep = name === 'gustafsson' ? run.store.real('last step') : undefined;
    this.wasRejected = run.store.flag('was rejected');
  }

  /**
   * The gain after a step of size `h`, accepted or not. Only a step that `counts`, being accepted and of the size
   * that was proposed, enters the history.
   */
  gain(errorSquared: Real, h: Real, accepted: Bool, counts: Bool): Real {
    const { run, history, lastStep, order } = this;
    const { constants, system } = run;
    const { graph } = system;
    const aim = constants.real(graph.mul(-order, graph.apply('log2', settingSymbol(graph, 'safety'))));
    const excess = roughLog2(errorSquared.clamp(1e-30, 1e30)).fma(0.5, aim);
    const before = history.map(error => error.get());
    const exponent = [excess, ...before].reduce(
      (sum, error, k) => error.fma(POWERS[this.name][k] ?? 0, sum),
      run.b.real(0)
    );
    let gain = roughExp2(accepted.select(exponent, excess).mul(-1 / order));
    if (lastStep) {
      const trend = h.div(lastStep.get()).mul(roughExp2(before[0].sub(excess).mul(1 / order)));
      gain = gain.mul(accepted.and(lastStep.get().gt(0)).select(trend.min(1), 1));
      lastStep.setIf(counts, h);
    }
    history.forEach((error, k) => error.setIf(counts, k ? before[k - 1] : excess.max(LEAST_REMEMBERED)));

    const most = accepted.select(this.wasRejected.get().select(1, constants.real('max_gain')), 0.9);
    this.wasRejected.set(accepted.not().or(this.wasRejected.get().and(counts.not())));
    const least = constants.real('min_gain').min(0.9);
    const limited = errorSquared.isNaN().select(least, gain.clamp(least, most));
    return accepted.and(limited.sub(1).abs().le(constants.real('deadband'))).select(1, limited);
  }
}
