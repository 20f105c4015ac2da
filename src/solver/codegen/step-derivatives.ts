import { CONTINUOUS, derivative, foldOver, Role, tangent, type Expr } from '../../symbolic';
import type { System } from '../problem/system';

/** A state is stiff in a step that is this many times its own time constant. */
const STIFF = 5;

/** How expressions change along a step, by the chain rule. `DenseOutput` gives values to the symbols made here. */
export class StepDerivatives {
  /** The change of an expression, in terms of symbols for the change of time and of each state. */
  readonly change: (root: Expr) => Expr;
  /** For each symbol of `change`: its state's position, or -1 for time. */
  readonly changes = new Map<Expr, number>();

  /** Symbols that only the dense output has values for: a state's position and the order of its derivative, or the step. */
  readonly ofPath = new Map<Expr, [position: number, order: number] | 'step'>();
  readonly needsPath = foldOver<boolean>((node, args) => args.includes(true) || this.ofPath.has(node));
  readonly holdsChanges = foldOver<boolean>((node, args) => args.includes(true) || this.changes.has(node));

  constructor(private readonly system: System) {
    const changeSymbol = (_: Expr, i = -1) => {
      const symbol = system.graph.symbol(`change ${i}`, Role.state);
      this.changes.set(symbol, i);
      return symbol;
    };
    this.change = tangent(system.graph, system.onLeaves(changeSymbol, changeSymbol));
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
