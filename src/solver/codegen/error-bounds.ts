import { DYNAMIC, errorBound, postOrder, Role, symbolsIn, type Expr } from '../../symbolic';
import { settingSymbol } from '../contract/settings';
import type { System } from '../problem/system';

/** Local errors add up, and an explicit method at rest wobbles by several tolerances. */
const WOBBLE = 10;

/** First-order bounds on the error of an expression e: the sum over its leaves of |de/dleaf| times the leaf's error. */
export class ErrorBounds {
  /** How far rounding may move it. */
  readonly rounding: (root: Expr) => Expr;
  /** How far errors of the size that the tolerances allow may move it. */
  readonly tolerance: (root: Expr) => Expr;
  /** The same for the absolute tolerances alone. */
  readonly absolute: (root: Expr) => Expr;
  /** `tolerance`, but `absolute` for a clock or a phase: it is never at rest, and its size says nothing of its error. */
  readonly resolution: (root: Expr) => Expr;
  /** How far it may wobble at rest. */
  readonly ripple: (root: Expr) => Expr;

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

    this.absolute = errorBound(
      g,
      system.onLeaves(
        () => 0,
        (_, i) => system.accuracies[i]
      ),
      0
    );
    const levels = new Set(system.dynamics.surfaces.map(({ level }) => level?.symbol));
    const isPeriodic = (node: Expr) =>
      levels.has(node) || (node.roles & Role.state && /^(sin|cos|tan|floor|mod)$/.test(node.op));
    const isClock = (state: Expr) => !((system.rates?.[system.positions.get(state)!]?.roles ?? DYNAMIC) & DYNAMIC);
    this.resolution = root => {
      const mayRest = !postOrder([root]).some(isPeriodic) && !symbolsIn([root], Role.state).every(isClock);
      return mayRest ? this.tolerance(root) : this.absolute(root);
    };
    this.ripple = root => g.mul(WOBBLE, this.resolution(root));
  }
}
