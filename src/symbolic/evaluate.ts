import type { Expr, Graph } from './graph';
import { OPERATORS, type Operator } from './operators';
import { foldOver } from './traverse';

/** One number for all runs, or one for each. */
export type Numbers = number | Float64Array;

export const numberAt = (numbers: Numbers, i: number): number => (typeof numbers === 'number' ? numbers : numbers[i]);

/** How many entries of a sorted table do not exceed `value`. */
export function countUpTo(table: ArrayLike<number>, value: number): number {
  let [low, high] = [0, table.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (table[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Evaluates in f64, a column at a time. What is the same for all runs is worked out once. */
export function evaluator(
  graph: Graph,
  valueOf: (symbol: Expr) => Numbers,
  tables?: ReadonlyMap<string, Float64Array>
): (root: Expr) => Numbers {
  return foldOver<Numbers>((node, args) => {
    if (node.op === 'number') return node.value;
    if (node.op === 'symbol') return valueOf(node);
    const op: Operator = node.op;
    const table = tables?.get(node.name);
    const { evaluate } = OPERATORS[op];
    const fold =
      typeof evaluate === 'function'
        ? evaluate
        : (a: number, b: number) => {
            if (!table) return graph.evaluate(op, [a, b]) ?? NaN;
            return op === 'search' ? countUpTo(table, a) : (table[a] ?? NaN);
          };
    const column = args.find(arg => typeof arg === 'object');
    const [a, b = 0, c = 0] = args;
    if (!column) return fold(a as number, b as number, c as number);
    const result = new Float64Array(column.length);
    for (let i = 0; i < result.length; i++) result[i] = fold(numberAt(a, i), numberAt(b, i), numberAt(c, i));
    return result;
  });
}
