import type { Bool, Real, Variable } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Vector } from '../codegen/vectors';
import type { Base, Factored, Linearisation, LinearSolver } from './linearisation';
import {
  add,
  choose,
  conjugate,
  magnitude,
  multiply,
  multiplyAdd,
  negate,
  partOf,
  promote,
  reciprocal,
  scale,
  scalarCells,
  type Scalar,
  type Scalars
} from './complex';

const MAX_ITERATIONS = 300;
/** The error left in a solution, as a share of what the tolerances allow in a step. */
const ACCURACY = 0.003;

/** BiCGSTAB (van der Vorst 1992) on products with the Jacobian, which is never formed, preconditioned by its diagonal. */
export class KrylovSolver implements LinearSolver {
  /** `products` is J times the operand. */
  constructor(
    private readonly system: Linearisation,
    private readonly products: readonly Expr[]
  ) {}

  prepare(base: Base, shifts: Scalar[], { isAlgebraic }: Parameters<LinearSolver['prepare']>[2] = {}): Factored {
    const { system } = this;
    const { run } = system;
    const { b, space } = run;
    const { graph, equations } = run.system;
    const diagonalOf = (rows: readonly ReadonlyMap<number, Expr>[]) =>
      run.vector(
        rows.map((row, i) => row.get(i) ?? graph.number(0)),
        base.time,
        base.state
      );
    const [slopes, masses] = [diagonalOf(system.slopes), diagonalOf(equations.map(({ mass }) => mass))];
    const counted = (i: Parameters<Vector>[0], slope: Real) =>
      isAlgebraic ? isAlgebraic(i).ne(0).select(system.tame(slope), 0) : system.tame(slope);
    const isSound = b.variable(b.bool(true));
    run.count('jacobians');

    const solve = (which: number, right: Scalars) => {
      const shift = shifts[which];
      const inverse = scalarCells(space, shift.length);
      const weight = space.scratch();
      space.each(i => {
        const own = scale(shift, masses(i));
        const diagonal = add(own, promote(counted(i, slopes(i)).neg(), shift));
        inverse.set(
          i,
          choose(magnitude(diagonal).gt(magnitude(own).mul(0.1)), reciprocal(diagonal), reciprocal(shift))
        );
        // A residual over the shift bounds the error, where the system does not amplify it.
        weight.set(
          i,
          base.weight(i).mul(
            masses(i)
              .ne(0)
              .select(magnitude(own).under(1), magnitude(inverse.get(i)))
          )
        );
      });
      const times = (vector: Scalars): Scalars => {
        const parts = shift.map((_, k) => ({
          mass: system.mass(partOf(vector, k)),
          slope: system.apply(this.products, base, partOf(vector, k))
        }));
        return i =>
          multiplyAdd(
            shift,
            parts.map(({ mass }) => mass(i)),
            parts.map(({ slope }) => counted(i, slope(i)).neg())
          );
      };
      return this.iterate(shift.length, right, times, inverse.get, weight.get, isSound);
    };
    return { solve, isSound: () => isSound.get() };
  }

  /** Residuals are kept times their weights, so that plain sums measure them. */
  private iterate(
    width: number,
    right: Scalars,
    times: (vector: Scalars) => Scalars,
    inverse: Scalars,
    weight: Vector,
    isSound: Variable<Bool>
  ): Scalars {
    const { run } = this.system;
    const { b, space } = run;
    const [x, r, shadow, p, v, z, t] = Array.from({ length: 7 }, () => scalarCells(space, width));
    const zero = Array.from({ length: width }, () => b.real(0));
    const scalar = (initial: Scalar) => {
      const parts = initial.map(part => b.variable(part));
      return {
        get: (): Scalar => parts.map(part => part.get()),
        set: (value: Scalar) => parts.forEach((part, k) => part.set(value[k]))
      };
    };
    const dot = (left: Scalars, other: Scalars) => {
      const sum = scalar(zero);
      space.each(i => sum.set(multiplyAdd(conjugate(left(i)), other(i), sum.get())));
      return sum.get();
    };
    const over = (top: Scalar, bottom: Scalar) =>
      choose(magnitude(bottom).eq(0), zero, multiply(top, reciprocal(bottom)));

    space.each(i => {
      for (const cell of [r, shadow, p]) cell.set(i, scale(right(i), weight(i)));
      x.set(i, zero);
    });
    const rho = scalar(dot(r.get, r.get));
    const residual = b.variable(rho.get()[0]);
    const enough = residual
      .get()
      .mul((4 * b.format.epsilon) ** 2)
      .max(ACCURACY ** 2 * space.size)
      .min(residual.get().mul(1e-4));
    const turns = b.variable(b.int(0));
    b.while(
      () =>
        residual.get().gt(enough).and(residual.get().isFinite()).and(turns.get().lt(MAX_ITERATIONS)).and(b.mayGoOn()),
      () => {
        const [alpha, omega] = [scalar(zero), scalar(zero)];
        // The two halves of an iteration differ only in their scalars, and share one product in the code.
        b.repeat(2, half => {
          const isFirst = half.toInt().eq(0);
          z.assign(i => scale(multiply(inverse(i), choose(isFirst, p.get(i), r.get(i))), weight(i).under(1)));
          const product = times(z.get);
          t.assign(i => scale(product(i), weight(i)));
          const against: Scalars = i => choose(isFirst, shadow.get(i), t.get(i));
          const step = over(choose(isFirst, rho.get(), dot(t.get, r.get)), dot(against, t.get));
          alpha.set(choose(isFirst, step, alpha.get()));
          omega.set(step);
          space.each(i => {
            x.set(i, multiplyAdd(step, z.get(i), x.get(i)));
            r.set(i, multiplyAdd(negate(step), t.get(i), r.get(i)));
            v.set(i, choose(isFirst, t.get(i), v.get(i)));
          });
        });
        const next = dot(shadow.get, r.get);
        const beta = multiply(over(next, rho.get()), over(alpha.get(), omega.get()));
        p.assign(i => multiplyAdd(beta, multiplyAdd(negate(omega.get()), v.get(i), p.get(i)), r.get(i)));
        rho.set(next);
        residual.set(dot(r.get, r.get)[0]);
        turns.update(count => count.add(1));
      }
    );
    run.count('krylov_iterations', turns.get());
    isSound.update(sound => sound.and(residual.get().le(enough)).and(residual.get().isFinite()));
    return x.get;
  }
}
