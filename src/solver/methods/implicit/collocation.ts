import { NewtonScheme } from './newton';
import { Polynomial } from '../../numerics/polynomial';
import type { Run } from '../../codegen/run';
import type { Vector } from '../../codegen/vectors';
import { implicitInterpolant, weightsOf, type ImplicitTableau } from './implicit-tableaus';
import type { Step, Trial } from '../method';
import { dot, inverse, leastNorm, product, rowSums, type Matrix } from '../matrices';

/**
 * For a matrix of size 2 or 3 with one pair of complex eigenvalues: its eigenvalues as [real] and [real, imaginary],
 * and a basis in which it multiplies the parts of a vector by them.
 */
function eigenbasis(m: Matrix): { values: number[][]; basis: Matrix } {
  const size = m.length;
  const trace = (matrix: Matrix) => matrix.reduce((sum, row, i) => sum + row[i], 0);
  const squared = product(m, m);
  const [first, second] = [trace(m), (trace(m) ** 2 - trace(squared)) / 2];
  let real = 0;
  if (size === 3) {
    // Newton's method on the characteristic polynomial, from the right of its one real root.
    const third = (trace(product(squared, m)) - first * trace(squared) + second * first) / 3;
    real = first;
    for (let turn = 0; turn < 60; turn++)
      real -= (((real - first) * real + second) * real - third) / ((3 * real - 2 * first) * real + second);
  }
  const alpha = (first - real) / 2;
  const beta = Math.sqrt(second - 2 * alpha * real - alpha ** 2);
  const nullVector = (entry: (i: number, j: number) => number) =>
    leastNorm(
      [
        ...m.map((_, i): [number[], number] => [m.map((_, j) => entry(i, j)), 0]),
        [m.map((_, j) => +(j === size - 1)), 1]
      ],
      size
    )!;
  const u = nullVector((i, j) => squared[i][j] - 2 * alpha * m[i][j] + (i === j ? alpha ** 2 + beta ** 2 : 0));
  const columns = [u, m.map((row, i) => (dot(row, u) - alpha * u[i]) / beta)];
  if (size === 3) columns.unshift(nullVector((i, j) => m[i][j] - (i === j ? real : 0)));
  return {
    values: [...(size === 3 ? [[real]] : []), [alpha, beta]],
    basis: m.map((_, i) => columns.map(column => column[i]))
  };
}

/**
 * Methods that solve for all stages at once: with z[i] the distance of stage i from y, inverse(a) M z/h = f(y + z). In the
 * eigenbasis of inverse(a), Newton's system falls apart into (lambda/h) M - J for each real eigenvalue and each complex
 * pair (Hairer and Wanner, Solving ODEs II, IV.8).
 */
export class CollocationScheme extends NewtonScheme {
  private readonly back: Matrix;
  private readonly eigen: ReturnType<typeof eigenbasis>;

  constructor(
    run: Run,
    private readonly tableau: ImplicitTableau
  ) {
    const back = inverse(tableau.a)!;
    const eigen = eigenbasis(back);
    super(
      run,
      tableau.a.length + 1,
      eigen.values.map(value => value.length)
    );
    [this.back, this.eigen] = [back, eigen];
    if (tableau.b) this.project = this.makeConsistent;
  }

  attempt(step: Step, finish: (increment: Vector) => Vector): Trial {
    const { run, system, tableau, back } = this;
    const { b, space } = run;
    const { y, h } = step;
    const count = tableau.a.length;
    const { values, basis } = this.eigen;
    const perTime = h.under(1);
    const shifts = values.map(value => value.map(part => perTime.mul(part)));
    const factored = this.prepare(step, shifts);
    const shares = rowSums(tableau.a).map(share => (Math.abs(share - 1) < 1e-12 ? 1 : share));
    const toBasis = inverse(basis)!;

    // How far each stage is from the start of the step.
    const z = run.stages(count, Infinity);
    shares.forEach((share, j) => z.set(j, i => step.slope(i).mul(h.mul(share))));
    const converged = this.iterate(factored.isSound(), () => {
      const f = run.stages(count, Infinity);
      f.each(0, count, stage =>
        f.set(
          stage,
          system.f(
            step.time(b.pick(shares, stage)),
            space.hold(i => y(i).add(z.get(stage)(i)))
          )
        )
      );
      run.count('evaluations', count);
      const residuals = product(toBasis, back).map((row, k): Vector => {
        const [pulled, pushed] = [f.sum(toBasis[k]), system.mass(z.sum(row, perTime))];
        return i => pulled(i).sub(pushed(i));
      });
      const solved = values.map((value, which) => {
        const parts = residuals.splice(0, value.length);
        return factored.solve(which, i => parts.map(part => part(i)));
      });
      const sum = space.reduce(0, (total, i) => {
        const parts = solved.flatMap(scalars => scalars(i));
        const changes = basis.map(row => parts.reduce((change, part, k) => part.fma(row[k], change), b.real(0)));
        const moved = changes.map((change, j) => z.get(j)(i).add(change));
        moved.forEach((value, j) => z.setElement(j, i, value));
        const allowed = y(i)
          .abs()
          .max(
            y(i)
              .add(moved[count - 1])
              .abs()
          )
          .fma(run.host.real('rtol'), run.atol(i));
        return changes.reduce((squares, change) => change.div(allowed).square().add(squares), total);
      });
      return sum.mul(1 / count / Math.max(1, space.size));
    });

    const [weights, ...rows] = product([weightsOf(tableau), ...implicitInterpolant(tableau).terms], back).map(row =>
      row.map(x => (Math.abs(x) < 1e-12 ? 0 : x))
    );
    const end = finish(z.sum(weights));
    const terms = rows.map(row => z.sum(row));
    const dense: ReturnType<Trial['dense']> = i => terms.map(term => term(i));
    const weight = run.weights(i => y(i).abs().max(end(i).abs()));
    return {
      end,
      errorSquared: this.isAdaptive
        ? this.denseError(step, dense, tableau.checkAt, factored, shifts[0], weight)
        : b.real(0),
      endSlope: space.hold(i => new Polynomial([y(i), ...dense(i)]).derivative().at(b.real(1)).mul(perTime)),
      isFinite: this.isFinite(end),
      converged: converged.and(factored.isSound()),
      evaluations: 0,
      dense: () => dense
    };
  }
}
