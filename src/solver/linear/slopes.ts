import { RecentCache } from '../../ir';
import { jacobian, type Expr, type Graph } from '../../symbolic';

type Rows = readonly ReadonlyMap<number, Expr>[];

const caches = new WeakMap<Graph, RecentCache<Rows>>();

/** The Jacobian of right sides by the states. Several parts of each kernel ask for the same one. */
export function slopesOf(graph: Graph, sides: readonly Expr[], states: readonly { symbol: Expr }[]): Rows {
  const symbols = states.map(({ symbol }) => symbol);
  if (!caches.has(graph)) caches.set(graph, new RecentCache(4));
  const key = [...sides, ...symbols].map(({ id }) => id).join();
  return caches.get(graph)!.obtain(key, () => jacobian(graph, sides, symbols));
}
