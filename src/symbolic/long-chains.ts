import type { Expr, Graph } from './graph';
import { NodeMap } from './node-map';
import { foldOver, postOrder } from './traverse';

/** From this many terms on, a sum, a product or a list is computed in loops, so that the code does not grow with it. */
export const LONG = 512;

export interface Chain {
  head: Expr;
  op: 'add' | 'mul';
  /** In the order in which they are taken in. Those that are subtracted are negated. */
  terms: Expr[];
}

const familyOf = ({ op }: Expr) => (op === 'add' || op === 'sub' ? 'add' : op === 'mul' ? op : undefined);

/** The long sums and products among `nodes`, which are in post-order. A partial result that is used twice ends one. */
function longChains(g: Graph, nodes: readonly Expr[]): Chain[] {
  if (nodes.length < LONG) return [];
  const users = new NodeMap<number>();
  for (const { args } of nodes) for (const arg of args) users.set(arg, (users.get(arg) ?? 0) + 1);
  const lengths = new NodeMap<number>();
  const lengthWithin = (node: Expr, k: number) => {
    const arg = node.args[k];
    const goesOn = familyOf(arg) === familyOf(node) && users.get(arg) === 1 && !(k && node.op === 'sub');
    return (goesOn && lengths.get(arg)) || 1;
  };
  const sideOf = (node: Expr) => +(lengthWithin(node, 1) > lengthWithin(node, 0));
  const heads = new Set<Expr>();
  for (const node of nodes.filter(familyOf)) {
    const side = sideOf(node);
    const length = lengthWithin(node, side) + 1;
    lengths.set(node, length);
    if (length < LONG) continue;
    heads.delete(node.args[side]);
    heads.add(node);
  }
  return [...heads].map(head => {
    const terms: Expr[] = [];
    let rest = head;
    for (let left = lengths.get(head)!; left > 1; left--) {
      const side = sideOf(rest);
      terms.push(rest.op === 'sub' ? g.neg(rest.args[1]) : rest.args[1 - side]);
      rest = rest.args[side];
    }
    return { head, op: familyOf(head)!, terms: [rest, ...terms.reverse()] };
  });
}

/** For each root in turn, the long chains with any of `roles` that no earlier root led to, the inner ones first. */
export function chainFinder(g: Graph, roles: number): (root: Expr) => Chain[] {
  const seen = new NodeMap<true>();
  const isPassed = (node: Expr) => !(node.roles & roles) || seen.has(node);
  return root => {
    if (root.height < LONG - 1 || isPassed(root)) return [];
    const nodes = postOrder([root], isPassed).filter(node => !isPassed(node));
    for (const node of nodes) seen.set(node, true);
    return longChains(g, nodes);
  };
}

/** `foldOver`, where `ofChain` may answer for a whole long chain with any of `roles`, and skip its partial results. */
export function foldOverChains<T>(
  g: Graph,
  roles: number,
  combine: (node: Expr, args: T[]) => T,
  leaf: (node: Expr) => T | undefined,
  ofChain: (chain: Chain, results: T[]) => T | undefined
): (root: Expr) => T {
  const [chainsUnder, answers] = [chainFinder(g, roles), new Map<Expr, T | undefined>()];
  const fold = foldOver<T>(combine, node => leaf(node) ?? answers.get(node));
  return root => {
    for (const chain of chainsUnder(root)) answers.set(chain.head, ofChain(chain, chain.terms.map(fold)));
    return fold(root);
  };
}
