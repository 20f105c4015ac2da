import type { Expr, Graph } from './graph';
import { NodeMap } from './node-map';

/** A set of nodes that is emptied in one step, and is several times as fast as a `Set`. */
class Marks {
  private stamps = new Float64Array(1024);
  private stamp = 0;

  clear(): void {
    this.stamp++;
  }

  /** False if it was there already. */
  add({ id }: Expr): boolean {
    if (id >= this.stamps.length) {
      const old = this.stamps;
      (this.stamps = new Float64Array(2 * id)).set(old);
    }
    if (this.stamps[id] === this.stamp) return false;
    this.stamps[id] = this.stamp;
    return true;
  }
}

/** One walk may start another, from `isLeaf`, so each takes its own. */
const spareMarks: Marks[] = [];

/**
 * The nodes under `roots`, arguments first, without looking inside those that `isLeaf` accepts.
 * Nothing here recurses: a sum of a million terms is a million deep.
 */
export function postOrder(roots: readonly Expr[], isLeaf?: (node: Expr) => boolean): Expr[] {
  const order: Expr[] = [];
  const seen = spareMarks.pop() ?? new Marks();
  seen.clear();
  const path: Expr[] = [];
  const nextArg: number[] = [];
  const enter = (node: Expr) => {
    if (!seen.add(node)) return;
    if (isLeaf?.(node) || !node.args.length) return void order.push(node);
    path.push(node);
    nextArg.push(0);
  };
  for (let k = 0; k < roots.length; k++) {
    enter(roots[k]);
    while (path.length) {
      const top = path.length - 1;
      if (nextArg[top] < path[top].args.length) {
        enter(path[top].args[nextArg[top]++]);
      } else {
        order.push(path.pop()!);
        nextArg.pop();
      }
    }
  }
  spareMarks.push(seen);
  return order;
}

/** A memoised bottom-up function of nodes. `leaf` may answer for a node without its arguments. */
export function foldOver<T>(
  combine: (node: Expr, args: T[]) => T,
  leaf?: (node: Expr) => T | undefined
): (root: Expr) => T {
  const results = new NodeMap<T>();
  const isKnown = (node: Expr) => {
    if (results.has(node)) return true;
    const answer = leaf?.(node);
    if (answer !== undefined) results.set(node, answer);
    return answer !== undefined;
  };
  const resultOf = (node: Expr) => results.get(node)!;
  const settle = (node: Expr) => results.has(node) || results.set(node, combine(node, node.args.map(resultOf)));
  return root => {
    const known = results.get(root);
    if (known !== undefined || isKnown(root)) return known ?? results.get(root)!;
    if (root.args.length) postOrder(root.args, isKnown).forEach(settle);
    settle(root);
    return results.get(root)!;
  };
}

/** Rewrites bottom-up: `rule` sees each node with its arguments already rewritten. */
export const rewriter = (graph: Graph, rule: (node: Expr) => Expr | undefined): ((root: Expr) => Expr) =>
  foldOver<Expr>((node, args) => {
    const rebuilt = graph.rebuild(node, args);
    return rule(rebuilt) ?? rebuilt;
  });

export const substituter = (graph: Graph, replacements: ReadonlyMap<Expr, Expr>): ((root: Expr) => Expr) =>
  foldOver<Expr>(
    (node, args) => graph.rebuild(node, args),
    node => replacements.get(node)
  );

export const symbolsIn = (roots: readonly Expr[], roles: number): Expr[] =>
  postOrder(roots, node => !(node.roles & roles)).filter(node => node.op === 'symbol' && node.roles & roles);
