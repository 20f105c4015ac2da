import { isNumber, type Expr, type Graph, type Operand } from './graph';
import type { Operator } from './operators';
import { foldOver } from './traverse';

/** Taylor coefficients of exprel's slope, (k + 1)/(k + 2)!, which reach rounding error below 0.1. */
const EXPREL_SLOPE = [1 / 2, 1 / 3, 1 / 8, 1 / 30, 1 / 144, 1 / 840, 1 / 5760, 1 / 45360, 1 / 403200];
/** Those of the Bernoulli function's slope, B(k + 1)/k!. */
const BERNOULLI_SLOPE = [-1 / 2, 1 / 6, 0, -1 / 180, 0, 1 / 5040, 0, -1 / 151200, 0, 1 / 4790016];

/** The derivative of `node` with respect to its argument number `i`. */
function localSlope(g: Graph, node: Expr, i: number): Operand {
  const [a, b] = node.args;
  const call = (op: Operator, ...args: Operand[]) => g.apply(op, ...args);
  const square = (x: Expr) => call('pow', x, 2);
  const inverseRoot = (x: Expr) => g.div(1, call('sqrt', x));
  const nearZero = (terms: number[], elsewhere: Expr) => {
    const series = terms.reduceRight((sum, c) => g.add(g.mul(sum, a), c), g.number(0));
    return g.select(call('lt', call('abs', a), 0.1), series, elsewhere);
  };
  switch (node.op) {
    case 'add':
      return 1;
    case 'sub':
      return i ? -1 : 1;
    case 'neg':
      return -1;
    case 'mul':
      return i ? a : b;
    case 'div':
      return i ? g.neg(g.mul(node, g.div(1, b))) : g.div(1, b);
    case 'pow':
      if (i) return g.select(call('eq', node, 0), 0, g.mul(node, call('log', a)));
      return g.select(call('eq', b, 0), 0, g.mul(b, call('pow', a, g.sub(b, 1))));
    case 'exp':
      return node;
    case 'expm1':
      return g.add(node, 1);
    case 'exprel':
      return nearZero(EXPREL_SLOPE, g.add(node, g.div(g.sub(1, node), a)));
    case 'bernoulli':
      return i ? 0 : nearZero(BERNOULLI_SLOPE, g.mul(node, g.sub(g.div(g.sub(1, node), a), 1)));
    case 'log':
      return g.div(1, a);
    case 'log2':
      return g.div(Math.LOG2E, a);
    case 'log10':
      return g.div(Math.LOG10E, a);
    case 'log1p':
      return g.div(1, g.add(a, 1));
    case 'sqrt':
      return g.div(0.5, node);
    case 'cbrt':
      return g.div(1 / 3, square(node));
    case 'hypot':
      return g.select(call('eq', node, 0), 0, g.div(node.args[i], node));
    case 'sin':
      return call('cos', a);
    case 'cos':
      return g.neg(call('sin', a));
    case 'tan':
      return g.add(1, square(node));
    case 'asin':
      return inverseRoot(g.sub(1, square(a)));
    case 'acos':
      return g.neg(inverseRoot(g.sub(1, square(a))));
    case 'atan':
      return g.div(1, g.add(1, square(a)));
    case 'atan2':
      return g.div(i ? g.neg(a) : b, g.add(square(a), square(b)));
    case 'sinh':
      return call('cosh', a);
    case 'cosh':
      return call('sinh', a);
    case 'tanh':
      return g.sub(1, square(node));
    case 'asinh':
      return inverseRoot(g.add(square(a), 1));
    case 'acosh':
      return inverseRoot(g.sub(square(a), 1));
    case 'atanh':
      return g.div(1, g.sub(1, square(a)));
    case 'erf':
    case 'erfc':
      return g.mul((node.op === 'erf' ? 2 : -2) / Math.sqrt(Math.PI), call('exp', g.neg(square(a))));
    case 'gamma':
      return g.mul(node, call('digamma', a));
    case 'lgamma':
      return call('digamma', a);
    case 'digamma':
      return call('trigamma', a);
    case 'trigamma':
    case 'input':
      // Inputs are expanded before anything differentiates them; gamma has two derivatives only.
      return NaN;
    case 'abs':
      return call('sign', a);
    case 'mod':
      return i ? g.neg(call('floor', g.div(a, b))) : 1;
    default:
      return 0;
  }
}

/** For a node that picks one of two arguments: the test, and the two arguments' positions. */
function choice(g: Graph, { op, args }: Expr): [Expr, number, number] | undefined {
  if (op === 'select') return [args[0], 1, 2];
  if (op === 'min') return [g.apply('le', args[0], args[1]), 0, 1];
  return op === 'max' ? [g.apply('le', args[1], args[0]), 0, 1] : undefined;
}

/** Applies the chain rule to one node, with `weigh` applied to each local slope. */
function chain(g: Graph, node: Expr, changes: Expr[], weigh = (slope: Expr) => slope): Expr {
  const picked = choice(g, node);
  // A select, not a sum of products: the branch not taken may be NaN.
  if (picked) return g.select(picked[0], changes[picked[1]], changes[picked[2]]);
  let sum = g.number(0);
  changes.forEach((change, i) => {
    if (isNumber(change, 0)) return;
    const slope = g.lift(localSlope(g, node, i));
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

/**
 * Sparse rows of the Jacobian of `roots` by `symbols`: column to entry. The work is proportional to the
 * nonzeros met on the way, and the entries share their subexpressions with `roots`.
 */
export function jacobian(g: Graph, roots: readonly Expr[], symbols: readonly Expr[]): Map<number, Expr>[] {
  const columns = new Map(symbols.map((symbol, i) => [symbol, i]));
  const roles = symbols.reduce((all, symbol) => all | symbol.roles, 0);
  const zero = g.number(0);
  const gradient = foldOver<Map<number, Expr>>(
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
  return foldOver<Expr>(
    (node, errors) => {
      const carried = chain(g, node, errors, abs);
      return rounding && !isNumber(carried, 0) ? g.add(carried, g.mul(rounding, abs(node))) : carried;
    },
    node => {
      const error = leafError(node);
      return error === undefined ? undefined : g.lift(error);
    }
  );
}
