import type { Bool, Real } from '../../ir';
import { costOf, derivative, isNumber, mayBeSingular, type Expr } from '../../symbolic';
import type { Moment } from '../codegen/expressions';
import type { Run } from '../codegen/run';
import type { SymbolVector } from '../codegen/loop-rolling';
import type { Vector } from '../codegen/vectors';
import type { Scalar, Scalars } from './complex';
import { slopesOf } from './slopes';

/** Where a system is linearised, and how large an error matters there. */
export interface Base {
  time: Moment;
  state: Vector;
  weight: Vector;
}

/** Solvers for shift*M - J, one for each shift. */
export interface Factored {
  solve(which: number, right: Scalars): Scalars;
  /** False if a pivot was bad, or if a solve so far has not converged. */
  isSound(): Bool;
}

export interface LinearSolver {
  /**
   * `refresh` is for a solver that keeps its work between steps: whether it must take the Jacobian anew.
   * With `isAlgebraic`, J counts in those rows only, which gives the matrix of consistent values.
   */
  prepare(base: Base, shifts: Scalar[], options?: { refresh?: Bool; isAlgebraic?: Vector }): Factored;
}

/** The equations M y' = f, and the derivatives of f. */
export class Linearisation {
  readonly rhs: Expr[];
  readonly slopes: readonly ReadonlyMap<number, Expr>[];
  /** The derivative of f by time, unless that is 0. */
  readonly byTime?: Expr[];
  readonly cost: number;
  private readonly mayBeInfinite: boolean;
  private readonly operand: SymbolVector['positions'];
  private readonly massTimes?: Expr[];

  constructor(
    readonly run: Run,
    operandSymbols: readonly Expr[]
  ) {
    const { graph, equations, problem } = run.system;
    this.rhs = equations.map(({ rhs }) => rhs);
    this.cost = costOf(this.rhs);
    // A state that only events change has no column: its step is 0.
    this.slopes = slopesOf(graph, this.rhs, problem.states);
    const byTime = this.rhs.map(derivative(graph, graph.time));
    if (byTime.some(entry => !isNumber(entry, 0))) this.byTime = byTime;
    this.mayBeInfinite = mayBeSingular(this.rhs);
    this.operand = new Map(operandSymbols.map((symbol, i) => [symbol, i]));
    if (!problem.rates) {
      this.massTimes = equations.map(({ mass }) =>
        [...mass].reduce((sum, [j, entry]) => graph.add(sum, graph.mul(entry, operandSymbols[j])), graph.number(0))
      );
    }
  }

  get hasMass(): boolean {
    return !!this.massTimes;
  }

  f(time: Moment, state: Vector): Vector {
    return this.run.vector(this.rhs, time, state);
  }

  /** M times a vector. */
  mass(vector: Vector): Vector {
    const { run } = this;
    return this.massTimes ? this.apply(this.massTimes, { time: run.clock.moment(), state: run.y.get }, vector) : vector;
  }

  /** Expressions that are linear in the operand's symbols, on a vector. */
  apply(rows: readonly Expr[], { time, state }: Omit<Base, 'weight'>, vector: Vector): Vector {
    return this.run.vector(rows, time, state, [{ positions: this.operand, vector: this.run.space.hold(vector) }]);
  }

  /** A derivative that is infinite at one point would stop a run there for good. As 0, it leaves the step to error control. */
  tame(slope: Real): Real {
    return this.mayBeInfinite ? slope.isFinite().select(slope, 0) : slope;
  }
}
