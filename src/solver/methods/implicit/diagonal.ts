import { NewtonScheme } from './newton';
import { partOf } from '../../linear/complex';
import type { Run } from '../../codegen/run';
import type { Vector } from '../../codegen/vectors';
import { implicitInterpolant, weightsOf, type ImplicitTableau } from './implicit-tableaus';
import type { Step, Trial } from '../method';
import { rowSums } from '../matrices';

/**
 * Methods that solve for one stage after another: M k[i] = f(t + c[i]*h, y + h*sum(a[i][j]*k[j])), with j up to i. The
 * diagonal of `a` is one number g, so every iteration uses the matrix M/(g*h) - J. A first stage may be explicit.
 */
export class DiagonalScheme extends NewtonScheme {
  constructor(
    run: Run,
    private readonly tableau: ImplicitTableau
  ) {
    super(run, (tableau.error?.order ?? implicitInterpolant(tableau).order) + 1, [1]);
    if (tableau.b) this.project = this.makeConsistent;
  }

  attempt(step: Step, finish: (increment: Vector) => Vector): Trial {
    const { run, system, tableau } = this;
    const { b, space } = run;
    const { y, h } = step;
    const { a } = tableau;
    const [weights, last] = [weightsOf(tableau), a.length - 1];
    const diagonal = h.mul(a[last][last]);
    const shift = [diagonal.under(1)];
    const factored = this.prepare(step, [shift]);
    const shares = rowSums(a).map(share => (Math.abs(share - 1) < 1e-12 ? 1 : share));

    // Each stage's iteration is a loop already, and one copy of it serves them all.
    const k = run.stages(a.length, Infinity, true);
    const slope = space.variable(step.slope);
    const converged = b.variable(factored.isSound());
    if (!a[0][0]) k.set(0, step.slope);
    k.each(a[0][0] ? 0 : 1, a.length, stage => {
      const known = space.hold(k.sumBefore(a, stage, h, y));
      const time = step.time(b.pick(shares, stage));
      const improve = () => {
        const state = space.hold(i => slope.get(i).fma(diagonal, known(i)));
        const [f, pushed] = [system.f(time, state), system.mass(slope.get)];
        const change = partOf(
          factored.solve(0, i => [f(i).sub(pushed(i))]),
          0
        );
        const weight = run.weights(i =>
          y(i)
            .abs()
            .max(state(i).add(change(i)).abs())
        );
        slope.assign(i => change(i).fma(shift[0], slope.get(i)));
        run.count('evaluations');
        return space.meanSquare(i => change(i).mul(weight(i)));
      };
      converged.set(this.iterate(converged.get(), improve));
      k.set(stage, slope.get);
    });

    const end = finish(k.sum(weights, h));
    const terms = implicitInterpolant(tableau).terms.map(row => k.sum(row, h));
    if (tableau.rings) {
      const bend = system.mass(terms[1]);
      const damped = partOf(
        factored.solve(0, i => [bend(i).mul(shift[0])]),
        0
      );
      const rise = k.sum(weights, h);
      terms.splice(0, 2, i => rise(i).sub(damped(i)), damped);
    }
    const dense: ReturnType<Trial['dense']> = i => terms.map(term => term(i));
    let errorSquared = b.real(0);
    if (this.isAdaptive) {
      const weight = run.weights(i => y(i).abs().max(end(i).abs()));
      errorSquared = this.denseError(step, dense, tableau.checkAt, factored, shift, weight);
      if (tableau.error) {
        // Through the matrix, since the plain difference overstates the error of stiff components (Shampine).
        const difference = system.mass(
          k.sum(
            weights.map((weight, j) => weight - (tableau.error!.embedded[j] ?? 0)),
            h.mul(shift[0])
          )
        );
        const error = partOf(
          factored.solve(0, i => [difference(i)]),
          0
        );
        errorSquared = errorSquared.fma(
          0.1,
          space.meanSquare(i => error(i).mul(weight(i)))
        );
      }
    }
    return {
      end,
      errorSquared,
      endSlope: slope.get,
      isFinite: this.isFinite(end),
      converged: converged.get().and(factored.isSound()),
      evaluations: 0,
      dense: () => dense
    };
  }
}
