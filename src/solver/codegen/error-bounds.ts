import { errorBound, type Expr } from '../../symbolic';
import { settingSymbol } from '../contract/settings';
import type { System } from '../problem/system';

/** First-order bounds on the error of an expression e: the sum over its leaves of |de/dleaf| times the leaf's error. */
export class ErrorBounds {
  /** How far rounding may move it. */
  readonly rounding: (root: Expr) => Expr;
  /** How far errors of the size that the tolerances allow may move it. */
  readonly tolerance: (root: Expr) => Expr;

  constructor(system: System, epsilon: number) {
    const g = system.graph;
    const scaled = (factor: Expr | number) => (node: Expr) => g.mul(factor, g.apply('abs', node));
    const allowed = (node: Expr, i: number) => g.add(scaled(settingSymbol(g, 'rtol'))(node), system.accuracies[i]);
    this.rounding = errorBound(g, system.onLeaves(scaled(Math.min(epsilon, 2 ** -45)), scaled(epsilon)), epsilon);
    this.tolerance = errorBound(
      g,
      system.onLeaves(() => 0, allowed),
      0
    );
  }
}
