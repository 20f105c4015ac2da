import { fillByLoop } from './column-arithmetic';
import type { Expr, Graph } from './graph';
import { OPERATORS, type Operator } from './operators';
import { NodeMap } from './node-map';
import { postOrder } from './traverse';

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

/** Every solve evaluates hundreds of short formulas, which recursion does fastest. Deeper ones are put in order first. */
const MAX_RECURSION = 100;

/** Evaluates in f64, a column at a time. What is the same for all runs is worked out once. */
export function evaluator(
  graph: Graph,
  valueOf: (symbol: Expr) => Numbers,
  tables?: ReadonlyMap<string, Float64Array>
): (root: Expr) => Numbers {
  const known = new NodeMap<Numbers>();
  const foldOf = (node: Expr): ((a: number, b: number, c: number) => number) => {
    const op = node.op as Operator;
    const { evaluate } = OPERATORS[op];
    if (typeof evaluate === 'function') return evaluate;
    const table = tables?.get(node.name);
    if (!table) return (a, b) => graph.evaluate(op, [a, b]) ?? NaN;
    return a => (op === 'search' ? countUpTo(table, a) : (table[a] ?? NaN));
  };
  const operate = (node: Expr, depth: number): Numbers => {
    const { args } = node;
    if (depth > MAX_RECURSION) for (const inner of postOrder(args, each => known.has(each))) visit(inner, 0);
    const a = visit(args[0], depth + 1);
    const b = args.length > 1 ? visit(args[1], depth + 1) : 0;
    const c = args.length > 2 ? visit(args[2], depth + 1) : 0;
    const fold = foldOf(node);
    const column = typeof a === 'object' ? a : typeof b === 'object' ? b : c;
    if (typeof column === 'number') return fold(a as number, b as number, column);
    const result = new Float64Array(column.length);
    if (fillByLoop(result, node.op, a, b)) return result;
    for (let i = 0; i < result.length; i++) result[i] = fold(numberAt(a, i), numberAt(b, i), numberAt(c, i));
    return result;
  };
  const visit = (node: Expr, depth: number): Numbers => {
    if (node.op === 'number') return node.value;
    let value = known.get(node);
    if (value === undefined) known.set(node, (value = node.op === 'symbol' ? valueOf(node) : operate(node, depth)));
    return value;
  };
  return root => visit(root, 0);
}
