import type { Real } from '../../../ir';
import type { Moment } from '../../codegen/expressions';
import { costOf } from '../../../symbolic';
import type { Run } from '../../codegen/run';
import type { Vector } from '../../codegen/vectors';

import { factorRates, type FactoredRates } from './factors';
import { StageSlopes, velocitiesOf } from './stage-slopes';
import { fromNested } from './hairer-dense';
import type { Method, Scheme, Step, Trial } from '../method';
import { dot, inverse, product, rowSums, type Matrix } from '../matrices';
import { deriveInterpolant, type Interpolant } from '../order-conditions';
import { stabilityLimit } from '../stability';

/**
 * An explicit Runge-Kutta method. After the stages of `a` comes one at the step's result, which is also the next
 * step's first; weights may use it, and then the `extra` stages that only the interpolant needs.
 */
export interface ExplicitTableau {
  name: string;
  aliases?: readonly string[];
  citation: string;
  order: number;
  /** The rows below the diagonal, the empty first one too. */
  a: Matrix;
  b: readonly number[];
  /** The result's weights minus those of the embedded one, and the latter's order. */
  error?: {
    weights: readonly number[];
    order: number;
    /** A rougher estimate that tempers it, as in DOP853. */ rough?: readonly number[];
  };
  extra?: Matrix;
  /** Derived from the order conditions if not given. */
  interpolant?: Interpolant;
}

export const stageMatrix = ({ a, b, extra = [] }: ExplicitTableau): Matrix => [...a, b, ...extra];

export function interpolantOf(tableau: ExplicitTableau): Interpolant {
  const { a, b, order } = tableau;
  return (tableau.interpolant ??= deriveInterpolant(stageMatrix(tableau), b, Math.min(order, 6), {
    start: 0,
    end: a.length
  }));
}

export function explicitMethod(tableau: ExplicitTableau): Method {
  const { name, aliases = [], citation, order, error } = tableau;
  return {
    name,
    aliases,
    citation,
    order,
    get denseOrder() {
      return interpolantOf(tableau).order;
    },
    adapts: error ? 'yes' : 'no',
    solves: ['ode'],
    isImplicit: false,
    detectsStiffness: !!error,
    scheme: run => new ExplicitScheme(run, tableau)
  };
}

const limitOf = ({ a, b }: ExplicitTableau): number =>
  stabilityLimit(z => {
    const stages: number[] = [];
    for (const row of a) stages.push(1 + z * dot(row, stages));
    return 1 + z * dot(b, stages);
  });

/** Whether the interpolant is the cubic through the values and slopes at both ends, which has a short formula. */
function isHermite(tableau: ExplicitTableau): boolean {
  const { terms } = interpolantOf(tableau);
  const { a, b } = tableau;
  const matches = (row: readonly number[], weight: (j: number) => number) =>
    stageMatrix(tableau).every((_, j) => Math.abs((row[j] ?? 0) - weight(j)) < 1e-11);
  return (
    terms.length === 3 &&
    matches(terms[0], j => +(j === 0)) &&
    matches(terms[2], j => +(j === 0) + +(j === a.length) - 2 * (b[j] ?? 0))
  );
}

/**
 * A step counts as held back by stability from this share of the limit on. The test is that of Hairer and Wanner,
 * Solving ODEs II, IV.2; the share is our own, since a controller settles below the limit and the estimate is rough.
 */
const NEAR_LIMIT = 0.7;

const isChain = ({ a, error }: ExplicitTableau) => !error && a.every(row => !row.slice(0, -1).some(Boolean));

/**
 * k[i] = f(t + c[i]*h, y + h*sum(a[i][j]*k[j])), and the result is y + h*sum(b[j]*k[j]). The error estimate is
 * h*sum(weights[j]*k[j]), and the dense output at a share s is y + h*sum(s^(p + 1)*terms[p][j]*k[j]).
 *
 * The stage after those of `a` is f at the result. It is stored as the slope, and is the next step's first stage.
 */
class ExplicitScheme implements Scheme {
  readonly errorOrder: number;
  private readonly matrix: Matrix;
  private readonly shares: number[];
  private readonly cost: number;
  /** The stages, and the stored slope, hold the cores. */
  private readonly rates: FactoredRates;

  constructor(
    private readonly run: Run,
    private readonly tableau: ExplicitTableau
  ) {
    this.errorOrder = (tableau.error?.order ?? tableau.order) + 1;
    this.matrix = stageMatrix(tableau);
    this.shares = rowSums(this.matrix).map(share => (Math.abs(share - 1) < 1e-12 ? 1 : share));
    this.rates = factorRates(run);
    this.cost = costOf(this.rates.cores);
  }

  restart(time: Moment): void {
    const { run } = this;
    run.slope.assign(this.slopeAt(time, run.y.get));
    run.count('evaluations');
  }

  slopeAt(time: Moment, y: Vector): Vector {
    return this.run.vector(this.rates.cores, time, y);
  }

  attempt(step: Step, finish: (increment: Vector) => Vector): Trial {
    const { run, tableau, matrix } = this;
    const { b, space } = run;
    const { y } = step;
    const h: Vector = i => this.rates.stepOf(step.h, i);
    const last = tableau.a.length;
    const k = new StageSlopes(run, matrix, velocitiesOf(run, this.rates.cores), { y, h }, this.cost);
    const evaluate = (from: number, to: number) =>
      k.fill(
        from,
        to,
        (stage, state) => run.vector(this.rates.cores, step.time(b.pick(this.shares, stage)), state),
        isChain(tableau) ? tableau.b : undefined
      );

    k.set(0, step.slope);
    evaluate(1, k.isLooped ? last + 1 : last);
    const increment = k.sum(tableau.b);
    const end = run.options.compensated ? finish(increment) : space.hold(k.sum(tableau.b, y));
    if (!k.isLooped) k.set(last, run.vector(this.rates.cores, step.time(b.real(1)), end));
    const weight = run.weights(i => y(i).abs().greater(end(i).abs()), step.h);
    const sizes = (...sets: (readonly number[])[]) => k.meanSquares(sets, weight);

    return {
      end,
      endSlope: k.get(last),
      errorSquared: this.errorOf(sizes),
      error: tableau.error && k.sum(tableau.error.weights),
      isFinite: space.reduce(0, (sum, i) => sum.add(end(i).add(k.get(last)(i)))).isFinite(),
      converged: b.bool(true),
      evaluations: last,
      dense: () => {
        if (matrix.length > last + 1) {
          evaluate(last + 1, matrix.length);
          run.count('evaluations', matrix.length - last - 1);
        }
        return this.dense(k, h);
      },
      isAtStabilityLimit: () => {
        // The same blend of the stages' slopes and of their states: their ratio is the dominant eigenvalue.
        const twin = this.shares.indexOf(1);
        const blend = twin < last ? matrix.map((_, j) => +(j === last) - +(j === twin)) : tableau.error!.weights;
        const ofStates = matrix.map((_, j) => blend.reduce((sum, share, i) => sum + share * (matrix[i][j] ?? 0), 0));
        const [slopes, states] = sizes(blend, ofStates);
        return slopes.gt(states.mul((NEAR_LIMIT * limitOf(tableau)) ** 2));
      }
    };
  }

  /**
   * The mean square of the error over the tolerance. DOP853 tempers it: fine^2/(fine + 0.01*rough).
   */
  private errorOf(sizes: (...sets: (readonly number[])[]) => Real[]): Real {
    const { error } = this.tableau;
    if (!error) return this.run.b.real(0);
    const [fine, rough] = error.rough ? sizes(error.weights, error.rough) : sizes(error.weights);
    return rough ? fine.mul(fine.div(rough.fma(0.01, fine).max(1e-30))) : fine;
  }

  /**
   * Beyond the first, each term's weights sum to 0, so the first stage is taken from the others first. Long
   * interpolants have large weights, and go through the nested form, in which their rounding vanishes at both ends.
   */
  private dense(k: StageSlopes, h: Vector): ReturnType<Trial['dense']> {
    const { terms } = interpolantOf(this.tableau);
    if (isHermite(this.tableau)) {
      const [rises, last] = [k.sum(this.tableau.b), k.get(this.tableau.a.length)];
      return i => {
        const [rise, linear] = [rises(i), k.get(0)(i).mul(h(i))];
        const cubic = rise.fma(-2, last(i).fma(h(i), linear));
        return [linear, rise.sub(linear).sub(cubic), cubic];
      };
    }
    const isNested = terms.length > (this.run.b.precision === 'f32' ? 3 : 4);
    const basis = fromNested(terms.map((_, depth) => terms.map((__, j) => +(j === depth))));
    const rows = isNested
      ? product(
          inverse(basis)!.map(row => row.map(Math.round)),
          terms.map(row => this.matrix.map((_, j) => row[j] ?? 0))
        )
      : terms;
    return i => {
      const first = k.get(0)(i);
      const add = (sum: Real, weight: number, j: number) =>
        j && Math.abs(weight) > 1e-11 ? k.get(j)(i).sub(first).fma(weight, sum) : sum;
      const values = rows.map((weights, depth) => weights.reduce(add, depth ? first.lift(0) : first).mul(h(i)));
      return isNested
        ? basis.map(row =>
            values.reduce((sum, value, depth) => (row[depth] ? value.fma(row[depth], sum) : sum), first.lift(0))
          )
        : values;
    };
  }
}
