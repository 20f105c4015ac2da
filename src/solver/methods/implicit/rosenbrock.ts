import type { Index } from '../../../ir';
import type { Run } from '../../codegen/run';
import type { Vector } from '../../codegen/vectors';
import { partOf } from '../../linear/complex';
import type { Matrix } from '../matrices';
import { IMPLICIT_TRAITS, type Method, type Step, type Trial } from '../method';
import type { Interpolant } from '../order-conditions';
import { ImplicitScheme } from './scheme';

/**
 * A Rosenbrock method in the form that needs no products with the Jacobian (Hairer and Wanner, Solving ODEs II, IV.7):
 * (M/(h*gamma) - J) u[i] = f(t + shares[i]*h, y + a[i].u) + M c[i].u/h + h*timeWeights[i]*df/dt.
 */
export interface RosenbrockTableau {
  name: string;
  aliases?: readonly string[];
  citation: string;
  order: number;
  gamma: number;
  a: Matrix;
  c: Matrix;
  shares: readonly number[];
  timeWeights: readonly number[];
  b: readonly number[];
  error: { weights: readonly number[]; order: number };
  interpolant: Interpolant;
  /** How much the dense output's error counts against the tolerance. */
  denseWeight?: number;
}

export const rosenbrockMethod = (tableau: RosenbrockTableau): Method => ({
  aliases: [],
  ...tableau,
  denseOrder: tableau.interpolant.order,
  adapts: 'yes',
  ...IMPLICIT_TRAITS,
  scheme: run => new RosenbrockScheme(run, tableau)
});

/**
 * Where the dense output is checked, and how much that error counts. Both are our own choices: the middle is avoided,
 * since a symmetric error has no slope there, and an error between the ends is not carried into later steps.
 */
const DENSE_CHECK = { share: 0.35, weight: 0.3 };

class RosenbrockScheme extends ImplicitScheme {
  constructor(
    run: Run,
    private readonly tableau: RosenbrockTableau
  ) {
    super(run, tableau.error.order + 1);
  }

  attempt(step: Step, finish: (increment: Vector) => Vector): Trial {
    const { run, system, tableau } = this;
    const { b, space } = run;
    const { y, h } = step;
    const count = tableau.b.length;
    const base = this.baseAt(step.time(b.real(0)), y);
    const shift = [h.mul(tableau.gamma).under(1)];
    const factored = this.linear.prepare(base, [shift]);
    const slopes = system.byTime && run.vector(system.byTime, base.time, y);
    const byTime = slopes && space.hold(i => system.tame(slopes(i)));

    const u = run.stages(count, this.stageCost);
    const solveStage = (stage: Index) => {
      const f = system.f(
        step.time(b.pick(tableau.shares, stage)),
        space.hold(u.sumBefore(tableau.a, stage, undefined, y))
      );
      const perTime = h.under(1);
      const pushed = system.hasMass && system.mass(u.sumBefore(tableau.c, stage, perTime));
      const known: Vector = pushed ? i => f(i).add(pushed(i)) : u.sumBefore(tableau.c, stage, perTime, f);
      const share = b.pick(tableau.timeWeights, stage).mul(h);
      u.set(
        stage,
        partOf(
          factored.solve(0, i => [byTime ? byTime(i).fma(share, known(i)) : known(i)]),
          0
        )
      );
    };
    // Outside the loop, the first stage shares its exponentials and the like with the Jacobian.
    const firstLooped = space.isLooped ? 0 : 1;
    u.each(0, firstLooped, solveStage);
    u.each(firstLooped, count, solveStage);

    const end = finish(u.sum(tableau.b));
    const terms = tableau.interpolant.terms.map(weights => u.sum(weights));
    const dense: ReturnType<Trial['dense']> = i => terms.map(term => term(i));
    const error = u.sum(tableau.error.weights);
    let errorSquared = b.real(0);
    if (this.isAdaptive) {
      const weight = run.weights(i => y(i).abs().max(end(i).abs()));

      const between = this.denseError(step, dense, DENSE_CHECK.share, factored, shift, weight).mul(
        (tableau.denseWeight ?? DENSE_CHECK.weight) ** 2
      );
      errorSquared = space.meanSquare(i => error(i).mul(weight(i))).add(between);
    }
    const converged = factored.isSound();
    return {
      end,
      errorSquared,
      error,
      converged,
      endSlope: step.slope,
      isFinite: this.isFinite(end).or(converged.not()),
      evaluations: count,
      dense: () => dense
    };
  }
}
