import type { Bool, Real } from '../../../ir';
import { CONTINUOUS, costOfNode, postOrder, Role, substituter, type Expr } from '../../../symbolic';
import type { Point } from '../../codegen/expressions';
import type { Run } from '../../codegen/run';

/** The values of expressions at the start of a step. */
export interface StartValues {
  real(node: Expr): Real;
  bool(node: Expr): Bool;
}

/** A value that costs more than this is cheaper to store than to work out again. */
const WORTH_STORING = 10;

/** The functions that the right sides call at the end of a step, stored for the next step's series as the slope is. */
export class CarriedValues {
  private readonly entries;

  constructor(private readonly run: Run) {
    const { system, space, fields, options } = run;
    // Right sides that are rolled into loops have no value for each node, and fixed steps keep their own state.
    const isCarried = options.controller === 'series' && !space.isLooped && !system.hasLongChains([]);
    const nodes = isCarried ? postOrder(system.rates!, node => !(node.roles & CONTINUOUS)) : [];
    this.entries = nodes
      .filter(node => node.roles & CONTINUOUS && costOfNode(node) > WORTH_STORING)
      .map((node, k) => ({
        node,
        symbol: system.graph.symbol(`@carried ${k}`, Role.state),
        field: fields.real(`carried ${k}`)
      }));
  }

  /** Works the values out at a point now, and returns what stores them. */
  prepare(point: Point): () => void {
    const values = this.run.expressions.at(point);
    const found = this.entries.map(({ node }) => values.real(node));
    return () => this.entries.forEach(({ field }, k) => field.set(found[k]));
  }

  /** At the point for which they were stored. */
  at(point: Point): StartValues {
    const { entries, run } = this;
    const named = substituter(run.system.graph, new Map(entries.map(({ node, symbol }) => [node, symbol])));
    const fields = new Map(entries.map(({ symbol, field }) => [symbol, field]));
    const values = run.expressions.at({ ...point, extra: symbol => fields.get(symbol)?.get() });
    return { real: node => values.real(named(node)), bool: node => values.bool(named(node)) };
  }
}
