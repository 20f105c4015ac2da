import { CONTINUOUS, isNumber, type Expr, type Graph, type Operand } from './graph';
import { foldOverChains } from './long-chains';
import { isOperator, OPERATORS } from './operators';
import { foldOver } from './traverse';

/** The chain rule at one node: the sum over its arguments of `weigh(slope) * change`. */
function chain(g: Graph, node: Expr, changes: Expr[], weigh = (slope: Expr) => slope): Expr {
  if (!isOperator(node.op)) return g.number(0);
  const { slopes } = OPERATORS[node.op];
  const [a, b] = node.args;
  // A select, not a sum of products: the branch not taken may be NaN.
  if ('test' in slopes) return g.select(slopes.test<Expr>(g, a, b), changes[slopes.yes], changes[slopes.no]);
  let sum = g.number(0);
  changes.forEach((change, i) => {
    if (isNumber(change, 0)) return;
    const slope = g.lift(slopes[i]<Expr>(g, { y: node, a, b }));
    if (!isNumber(slope, 0)) sum = g.add(sum, g.mul(weigh(slope), change));
  });
  return sum;
}

/** The directional derivative, where `seed` gives the rate of change of each leaf that has one. */
export function tangent(g: Graph, seed: (node: Expr) => Operand | undefined): (root: Expr) => Expr {
  return foldOver<Expr>(
    (node, changes) => chain(g, node, changes),
    node => {
      const rate = seed(node);
      return rate === undefined ? undefined : g.lift(rate);
    }
  );
}

export const derivative = (g: Graph, by: Expr): ((root: Expr) => Expr) =>
  tangent(g, node => (node === by ? 1 : node.id < by.id ? 0 : undefined));

/** For each factor, the product of the rest. */
function productsOfOthers(g: Graph, factors: readonly Expr[]): Expr[] {
  const [before, after] = [factors, factors.toReversed()].map(all => {
    const partial = [g.number(1)];
    for (const factor of all) partial.push(g.mul(partial.at(-1)!, factor));
    return partial;
  });
  return factors.map((_, k) => g.mul(before[k], after[factors.length - 1 - k]));
}

/**
 * Sparse rows of the Jacobian of `roots` by `symbols`: column to entry. The work is proportional to the
 * nonzeros met on the way, and the entries share their subexpressions with `roots`.
 */
export function jacobian(g: Graph, roots: readonly Expr[], symbols: readonly Expr[]): Map<number, Expr>[] {
  const columns = new Map(symbols.map((symbol, i) => [symbol, i]));
  const roles = symbols.reduce((all, symbol) => all | symbol.roles, 0);
  const zero = g.number(0);
  const gradient = foldOverChains<Map<number, Expr>>(
    g,
    roles,
    (node, rows) => {
      const row = new Map<number, Expr>();
      for (const column of new Set(rows.flatMap(argRow => [...argRow.keys()]))) {
        const changes = rows.map(argRow => argRow.get(column) ?? zero);
        const entry = chain(g, node, changes);
        if (entry !== zero) row.set(column, entry);
      }
      return row;
    },
    node => {
      if (columns.has(node)) return new Map([[columns.get(node)!, g.number(1)]]);
      return node.roles & roles ? undefined : new Map();
    },
    ({ op, terms }, rows) => {
      const slopes = op === 'mul' ? productsOfOthers(g, terms) : [];
      const sum = new Map<number, Expr>();
      rows.forEach((row, k) =>
        row.forEach((entry, column) => sum.set(column, g.add(sum.get(column) ?? zero, g.mul(slopes[k] ?? 1, entry))))
      );
      return new Map([...sum].filter(([, entry]) => entry !== zero));
    }
  );
  return roots.map(gradient);
}

/**
 * A first-order bound on how far a value moves when each leaf moves by `leafError` and each operation
 * rounds by `rounding` of its result. It exceeds the value itself where terms cancel.
 */
export function errorBound(
  g: Graph,
  leafError: (node: Expr) => Operand | undefined,
  rounding: number
): (root: Expr) => Expr {
  const abs = (node: Expr) => g.apply('abs', node);
  return foldOverChains<Expr>(
    g,
    rounding ? CONTINUOUS : 0,
    (node, errors) => {
      // At 0 the slope of abs is taken as 0, but it passes on an error there as anywhere.
      const carried = node.op === 'abs' ? errors[0] : chain(g, node, errors, abs);
      return rounding && !isNumber(carried, 0) ? g.add(carried, g.mul(rounding, abs(node))) : carried;
    },
    node => {
      const error = leafError(node);
      return error === undefined ? undefined : g.lift(error);
    },
    // The n roundings of a long sum add up as a random walk does, each at most that of the sum of the terms' sizes.
    ({ op, terms }, errors) =>
      op === 'mul'
        ? undefined
        : g.add(errors.reduce(g.add), g.mul(rounding * Math.sqrt(terms.length), terms.map(abs).reduce(g.add)))
  );
}
