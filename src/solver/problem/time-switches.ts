import {
  CONTINUOUS,
  derivative,
  isComparison,
  linearity,
  postOrder,
  rewriter,
  Role,
  type Comparison,
  type Expr,
  type Graph
} from '../../symbolic';
import { fingerprinter } from './fingerprint';
import type { Problem } from './problem';

/** Something that switches when a straight line in time passes a threshold. Its value is held between break points. */
export interface FrozenSwitch {
  symbol: Expr;
  kind: Comparison | 'floor' | 'search';
  /** Compared with 0, rounded down, or looked for in `table`. */
  line: Expr;
  slope: Expr;
  table: string;
}

const isTimeOnly = (node: Expr) => (node.roles & CONTINUOUS) === Role.time;

/** Finds the switches in time that an expression shows. */
export class TimeSwitches {
  /** Each after the frozen switches that its line holds. */
  readonly frozen = new Map<Expr, FrozenSwitch>();
  readonly isLinear = linearity();
  readonly slopeOf: (node: Expr) => Expr;
  /** The same value, with every switch in time spelt as a comparison or `floor`. */
  readonly spell: (root: Expr) => Expr;
  private readonly freezeSpelt: (root: Expr) => Expr;

  constructor(
    private readonly g: Graph,
    private readonly fingerprint: (node: Expr) => string
  ) {
    this.slopeOf = derivative(g, g.time);
    this.spell = rewriter(g, node => (isTimeOnly(node) ? this.respell(node) : undefined));
    this.freezeSpelt = rewriter(g, node => (isTimeOnly(node) ? this.frozenOf(node) : undefined));
  }

  /** The expression for use within a step: on one side of each switch, whatever the time. */
  freeze = (root: Expr): Expr => this.freezeSpelt(this.spell(root));

  /** Functions of time whose zeros are the switches, in frozen expressions, that no formula can place. */
  curved(roots: readonly Expr[]): Expr[] {
    const { g } = this;
    return postOrder(roots, node => !(node.roles & Role.time)).flatMap(node => {
      const [a, b] = node.args;
      if (!isTimeOnly(node)) return [];
      if (node.op === 'lt' || node.op === 'le') return [g.sub(b, a)];
      return node.op === 'floor' ? [g.apply('sin', g.mul(Math.PI, a))] : [];
    });
  }

  private respell({ op, args: [a, b] }: Expr): Expr | undefined {
    const { g } = this;
    const below = (x: Expr | number, y: Expr | number) => g.apply('lt', x, y);
    switch (op) {
      case 'abs':
        return g.select(below(a, 0), g.neg(a), a);
      case 'sign':
        return g.select(below(0, a), 1, g.select(below(a, 0), -1, this.isLinear(a) ? 0 : a));
      case 'min':
      case 'max': {
        const [low, high] = op === 'min' ? [b, a] : [a, b];
        // If neither comparison holds, one side is NaN, and so must the result be.
        const otherwise = this.isLinear(b) ? a : g.select(g.apply('le', high, low), a, g.add(a, b));
        return g.select(below(low, high), b, otherwise);
      }
      case 'mod':
        return g.sub(a, g.mul(b, g.apply('floor', g.div(a, b))));
      default:
        return undefined;
    }
  }

  private frozenOf(node: Expr): Expr | undefined {
    const { op, args, name } = node;
    if (!isComparison(op) && op !== 'floor' && op !== 'search') return undefined;
    const line = isComparison(op) ? this.g.sub(args[0], args[1]) : args[0];
    if (!this.isLinear(line)) return undefined;
    const symbol = this.g.symbol(`switch ${this.fingerprint(node)}`, Role.held);
    this.frozen.set(symbol, { symbol, kind: op, line, slope: this.slopeOf(line), table: name });
    return symbol;
  }
}

/** Whether following a signal would make steps end at times where the equations alone do not. */
export function addsBreakPoints({ graph, equations }: Problem, signal: Expr): boolean {
  const switchesIn = (roots: Expr[]) => {
    const switches = new TimeSwitches(graph, fingerprinter());
    for (const root of roots) if (root.roles & Role.time) switches.freeze(root);
    return [...switches.frozen.keys()];
  };
  const own = switchesIn([signal]);
  const known = own.length ? switchesIn(equations.map(({ rhs }) => rhs)) : [];
  return own.some(symbol => !known.includes(symbol));
}
