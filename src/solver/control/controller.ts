import { roughExp2, roughLog2, type Bool, type Real } from '../../ir';
import type { Run } from '../codegen/run';

import { settingSymbol } from '../contract/settings';

/**
 * The powers of the last three errors in the next step's gain, times the order. `pi` is the one of Hairer's DOPRI5,
 * `pid` that of Kennedy and Carpenter (2003). `gustafsson` is `i` held back by the trend of the errors
 * (Hairer and Wanner, Solving ODEs II, IV.8).
 */
const POWERS = { i: [1], pi: [0.85, -0.2], pid: [0.49, -0.34, 0.1], gustafsson: [1] };

export type FeedbackName = keyof typeof POWERS;

/** An error far below the tolerance says nothing about the trend. */
const MOST_REMEMBERED = 10;
const MOST_AFTER_REJECTION = 0.9;

/**
 * With e the error over the tolerance, step n alone would ask for the gain w[n] = safety*e[n]^(-1/order). The gain taken
 * is the product of w[n - k]^POWERS[k], within `min_gain` and `max_gain`. It is worked out in logarithms.
 */
export class Controller {
  /** For earlier steps: the logarithm of the gain that each one's error alone would ask for. */
  private readonly history;
  private readonly lastStep;
  /** The most gain after an accepted step. It is 1 from a rejection until a step counts. */
  private readonly ceiling;

  /** The error estimate falls with the step to the power `order`. */
  constructor(
    private readonly run: Run,
    private readonly name: FeedbackName,
    private readonly order: number
  ) {
    const remembered = name === 'gustafsson' ? 1 : POWERS[name].length - 1;
    this.history = Array.from({ length: remembered }, () => run.fields.real(`${name} ${order} wishes`));
    this.lastStep = name === 'gustafsson' ? run.fields.real('last step') : undefined;
    this.ceiling = run.fields.real('ceiling');
  }

  begin(): void {
    this.ceiling.set(this.run.host.real('max_gain'));
  }

  /**
   * The gain after a step of size `h`, accepted or not; the least for an error that is NaN. Only a step that
   * `counts`, being accepted and of the size that was proposed, enters the history.
   */
  gain(errorSquared: Real, h: Real, accepted: Bool, counts: Bool): Real {
    const { run, history, lastStep, order, ceiling } = this;
    const { host, system } = run;
    const { graph } = system;
    const caution = host.real(graph.apply('log2', settingSymbol(graph, 'safety')));
    const wish = roughLog2(errorSquared).fma(-0.5 / order, caution);
    const before = history.map(earlier => earlier.get());
    const exponent = [wish, ...before]
      .slice(0, POWERS[this.name].length)
      .reduce((sum, term, k) => term.fma(POWERS[this.name][k], sum), run.b.real(0));
    let gain = roughExp2(accepted.select(exponent, wish.lesser(Math.log2(MOST_AFTER_REJECTION))));
    if (lastStep) {
      const trend = h.div(lastStep.get()).mul(roughExp2(wish.sub(before[0])));
      gain = gain.mul(accepted.and(lastStep.get().gt(0)).select(trend.lesser(1), 1));
      lastStep.setIf(counts, h);
    }
    history.forEach((earlier, k) => earlier.setIf(counts, k ? before[k - 1] : wish.lesser(MOST_REMEMBERED / order)));

    const least = host.real(graph.apply('min', settingSymbol(graph, 'min_gain'), MOST_AFTER_REJECTION));
    const limited = gain.greater(least).lesser(ceiling.get());
    ceiling.set(counts.select(host.real('max_gain'), accepted.select(ceiling.get(), 1)));
    const deadband = host.real('deadband');
    return deadband.constant === 0 ? limited : accepted.and(limited.sub(1).isWithin(deadband)).select(1, limited);
  }
}
