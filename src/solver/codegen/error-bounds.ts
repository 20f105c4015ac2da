import { CONTINUOUS, derivative, errorBound, foldOver, Role, tangent, type Expr } from '../../symbolic';
import { settingSymbol } from '../problem/problem';
import type { System } from '../problem/system';

/** A state is stiff in a step that is this many times its own time constant. */
const STIFF = 5;

/** Expressions that say how other expressions change. Each is built once, for all uses in a kernel. */
export class Sensitivities {
  /** The change of an expression, in terms of symbols for the change of time and of each state. */
  readonly change: (root: Expr) => Expr;
  /** How far rounding may move it. */
  readonly rounding: (root: Expr) => Expr;
  /** How far errors of the size that the tolerances allow may move it. */
  readonly tolerance: (root: Expr) => Expr;
  /** For each symbol of `change`: its state's position, or -1 for time. */
  readonly changes = new Map<Expr, number>();

  /** Symbols that only a path has values for: a state's position and the order of its derivative, or the step. */
  readonly ofPath = new Map<Expr, [position: number, order: number] | 'step'>();
  readonly needsPath = foldOver<boolean>((node, args) => args.includes(true) || this.ofPath.has(node));
  readonly holdsChanges = foldOver<boolean>((node, args) => args.includes(true) || this.changes.has(node));

  constructor(
    private readonly system: System,
    epsilon: number
  ) {
    const g = system.graph;
    const onLeaves = (time: (node: Expr) => Expr | number, state: (node: Expr, i: number) => Expr) => (node: Expr) => {
      if (!(node.roles & CONTINUOUS)) return 0;
      if (node === g.time) return time(node);
      return node.op === 'symbol'
        ? system.positions.has(node)
          ? state(node, system.positions.get(node)!)
          : 0
        : undefined;
    };
    const changeSymbol = (_: Expr, i = -1) => {
      const symbol = g.symbol(`change ${i}`, Role.state);
      this.changes.set(symbol, i);
      return symbol;
    };
    const scaled = (factor: Expr | number) => (node: Expr) => g.mul(factor, g.apply('abs', node));
    const allowed = (node: Expr, i: number) =>
      g.add(scaled(settingSymbol(g, 'rtol'))(node), settingSymbol(g, `atol ${i}`));
    this.change = tangent(g, onLeaves(changeSymbol, changeSymbol));
    this.rounding = errorBound(g, onLeaves(scaled(Math.min(epsilon, 2 ** -45)), scaled(epsilon)), epsilon);
    this.tolerance = errorBound(
      g,
      onLeaves(() => 0, allowed),
      0
    );
  }

  /**
   * The derivative along the solution. The equation of a stiff state magnifies the solver's error by its eigenvalue,
   * and an algebraic one has none, so there the derivative of the dense output stands in.
   */
  inTime(mayBeStiff: boolean): (root: Expr) => Expr {
    const { graph: g, positions, rates } = this.system;
    const fromPath = (meaning: [number, number] | 'step') => {
      const symbol = g.symbol(`path ${meaning}`, Role.state);
      this.ofPath.set(symbol, meaning);
      return symbol;
    };
    return tangent(g, node => {
      if (node === g.time || !(node.roles & CONTINUOUS)) return +(node === g.time);
      const [meaning, i] = [this.ofPath.get(node), positions.get(node)];
      if (meaning) return meaning === 'step' ? 0 : fromPath([meaning[0], meaning[1] + 1]);
      if (i === undefined) return undefined;
      if (!rates || !mayBeStiff) return rates?.[i] ?? fromPath([i, 1]);
      const stiffness = g.mul(g.apply('abs', derivative(g, node)(rates[i])), fromPath('step'));
      return g.select(g.apply('lt', STIFF, stiffness), fromPath([i, 1]), rates[i]);
    });
  }
}
