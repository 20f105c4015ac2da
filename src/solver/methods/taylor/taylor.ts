import { roughExp2, roughLog2, type Bool, type Real } from '../../../ir';
import type { Moment } from '../../codegen/expressions';
import type { Run } from '../../codegen/run';
import type { Vector } from '../../codegen/vectors';
import { settingSymbol } from '../../contract/settings';
import { Polynomial } from '../../numerics/polynomial';
import type { Method, Outlook, Scheme, Step, Trial } from '../method';
import { stabilityLimit } from '../stability';
import { CarriedValues } from './carried-values';
import { jetOf } from './jet';
import { operatorWithoutSeries } from './recurrences';

const ORDERS = { least: 6, most: 22 };

/** Above this many states, the products of the series outweigh the rest of a step, and its terms leave the cache. */
const FEW_STATES = 8;

/** A step costs about the square of the order, and there are as many as the tolerance to the power of -1/order. */
function orderFor(tolerance: number, states: number): number {
  const best = Math.round((states > FEW_STATES ? 2 : 4) - 0.5 * Math.log(tolerance));
  return Math.min(ORDERS.most, Math.max(ORDERS.least, best));
}

export function taylorMethod(tolerance: number, states: number): Method {
  const order = orderFor(tolerance, states);
  return {
    name: 'taylor',
    key: `taylor ${order}`,
    aliases: [],
    citation: 'Jorba and Zou (2005), Experimental Mathematics 14, 99-117',
    order,
    denseOrder: order,
    adapts: 'series',
    solves: ['ode'],
    isImplicit: false,
    detectsStiffness: true,
    forTolerance: taylorMethod,
    unfitOperator: operatorWithoutSeries,
    scheme: run => new TaylorScheme(run, order)
  };
}

/** The last term is held to the tolerance, and the one before it, in case the last happens to vanish, to this many. */
const EARLIER_TERM = 4;
/**
 * The share of the stability limit from which a step counts as held back, by the size of the eigenvalue or by its real
 * part. A loose tolerance alone brings a step near the first.
 */
const NEAR_LIMIT = { size: 0.8, real: 0.6 };

/**
 * The solution's series is worked out first, and its last terms say how long the step may be. A series can be blind: to
 * t^30 at 0, or to a root that it follows onto the wrong branch. So the step is then held to its defect, the right side at
 * its end less the polynomial's slope there. For a smooth solution that is the next term's slope.
 */
class TaylorScheme implements Scheme {
  readonly errorOrder: number;
  private readonly carried: CarriedValues;

  constructor(
    private readonly run: Run,
    private readonly order: number
  ) {
    this.errorOrder = order + 1;
    this.carried = new CarriedValues(run);
  }

  restart(time: Moment): void {
    const { run } = this;
    run.slope.assign(run.vector(run.system.rates!, time, run.y.get));
    this.carried.prepare({ time, state: run.y.get })();
    run.count('evaluations');
  }

  attempt(step: Step, finish: (increment: Vector) => Vector): Trial {
    return this.lookAhead({ ...step, time: step.time(this.run.b.real(0)) }, step.h).attempt(step, finish);
  }

  lookAhead(start: { time: Moment; y: Vector; slope: Vector }, length: Real): Outlook {
    const { run, order } = this;
    const { b, space } = run;
    const { y } = start;
    const jet = jetOf(run, order, this.carried.at({ time: start.time, state: y }), start.slope, length);
    const guessed = run.weights(i => y(i).abs().greater(jet(i)[0].abs().mul(0.5)));
    const weighted =
      (k: number): Vector =>
      i =>
        jet(i)[k - 1].mul(guessed(i));
    const [earlier, last] = [order - 1, order].map(k => space.meanSquare(weighted(k)));
    const exponent = roughLog2(last)
      .mul(-0.5 / order)
      .lesser(roughLog2(earlier).fma(-0.5 / (order - 1), Math.log2(EARLIER_TERM) / (order - 1)));

    const attempt = (step: Step, finish: (increment: Vector) => Vector): Trial => {
      const share = step.h.node === length.node ? b.real(1) : step.h.div(length);
      const [slopes, rises] = [space.scratch(), space.scratch()];
      space.each(i => {
        const { value, slope } = new Polynomial(jet(i)).withSlopeAt(share);
        rises.set(i, value);
        slopes.set(i, slope.fma(share, value));
      });
      const end = run.options.compensated
        ? finish(i => rises.get(i).mul(share))
        : space.hold(i => rises.get(i).fma(share, y(i)));
      const time = step.time(b.real(1));
      const endSlope = space.hold(run.vector(run.system.rates!, time, end));
      const weight = run.weights(i => y(i).abs().greater(end(i).abs()), share);
      const defect: Vector = i => endSlope(i).fma(length, slopes.get(i).neg());
      const isFinite = space.reduce(0, (sum, i) => sum.add(end(i).add(endSlope(i)))).isFinite();
      const errorSquared = space.meanSquare(i => defect(i).mul(weight(i)), 2 / this.errorOrder);
      return {
        end,
        endSlope,
        errorSquared,
        error: i => defect(i).mul(share.mul(2 / this.errorOrder)),
        // A series that overflows says nothing about the solution, which another method may well follow.
        isFinite:
          run.options.controller === 'fixed' ? isFinite : isFinite.or(run.options.handsOver).or(last.isFinite().not()),
        converged: b.bool(true),
        evaluations: order,
        commit: this.carried.prepare({ time, state: end }),
        dense: () => {
          const powers = [share];
          while (powers.length < order) powers.push(powers[(powers.length - 1) >> 1].mul(powers[powers.length >> 1]));
          return i => jet(i).map((term, k) => term.mul(powers[k]));
        },
        isAtStabilityLimit: () => this.isHeldBack(weighted, share)
      };
    };
    return { gain: roughExp2(exponent), attempt };
  }

  /**
   * Where a fast mode fills the last terms, each is its eigenvalue times h/order of the one before. But long steps reach the
   * limit in mild problems too. So the solution must also bend so little in a step that a method of order 5 could take it.
   */
  private isHeldBack(weighted: (k: number) => Vector, share: Real): Bool {
    const { order, run } = this;
    const { space, host, system } = run;
    const [second, earlier, last] = [2, order - 1, order].map(k => space.meanSquare(weighted(k)));
    const along = space.dot(weighted(order), weighted(order - 1)).mul(1 / Math.max(1, space.size));
    const ratio = limitOf(order) / order;
    const isLarge = last.mul(share.square()).gt(earlier.mul((NEAR_LIMIT.size * ratio) ** 2));
    const isDamped = along.mul(share).lt(earlier.mul(-NEAR_LIMIT.real * ratio));
    // Such a step is about rtol^(1/5) of the solution's time scale. The terms are over the tolerance, and squared.
    const mostBend = host.real(system.graph.apply('pow', settingSymbol(system.graph, 'rtol'), 2 * (2 / 5 - 1)));
    return isLarge.or(isDamped).and(second.mul(share.square().square()).lt(mostBend));
  }
}

function limitOf(order: number): number {
  return stabilityLimit(z => {
    let sum = 1;
    for (let k = order; k > 0; k--) sum = 1 + (z * sum) / k;
    return sum;
  });
}
