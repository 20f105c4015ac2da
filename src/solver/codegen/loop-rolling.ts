import type { Index } from '../../ir';
import { DYNAMIC, foldOver, NodeMap, postOrder, Role, substituter, type Expr } from '../../symbolic';
import type { Expressions, Point, Values } from './expressions';
import { forEach, type Vector } from './vectors';

/** Fewer expressions of one shape than this are written out. */
const MIN_MEMBERS = 12;
/** A part that is larger than this, or has more users, is worked out once, ahead of the loops. */
const MAX_SIZE = 600;
const MAX_USERS = 16;

interface Group {
  positions: number[];
  /** For each member: its leaves, in the same order. */
  leaves: Expr[][];
  first: Expr;
}

/** A vector that symbols stand for the elements of. */
export interface SymbolVector {
  positions: ReadonlyMap<Expr, number>;
  vector: Vector;
}

/**
 * Writes expressions into an array. Those that differ only in their states and parameters, as the equations of an
 * array do, become one loop over a table, so that the code does not grow with the model. Only the symbols of
 * `sources` may differ within a loop.
 */
export function writeRolled(
  expressions: Expressions,
  roots: readonly Expr[],
  point: Point,
  values: Values,
  sources: readonly SymbolVector[],
  write: (i: Index, value: ReturnType<Vector>) => void
): void {
  const { b, system, host } = expressions;
  // In f32, what rests on time alone is worked out with more digits than a loop's table holds.
  const rolledRoles = Role.state | Role.held | (b.precision === 'f64' ? Role.time : 0);
  const sourceOf = (node: Expr) =>
    node.op === 'symbol' ? sources.findIndex(source => source.positions.has(node)) : -1;
  const isUniform = (node: Expr) => !(node.roles & DYNAMIC) && !host.varies(node);

  const users = new NodeMap<number>();
  for (const node of postOrder(roots, inner => !(inner.roles & DYNAMIC)))
    for (const arg of node.args) users.set(arg, (users.get(arg) ?? 0) + 1);
  const sizeOf = foldOver<number>((node, sizes) =>
    sizes.reduce((sum, size, k) => sum + (size > MAX_SIZE || users.get(node.args[k])! > MAX_USERS ? 1 : size), 1)
  );
  const isLeaf = (node: Expr) =>
    !node.args.length ||
    !(node.roles & rolledRoles) ||
    !!node.name ||
    sizeOf(node) > MAX_SIZE ||
    users.get(node)! > MAX_USERS;

  const groups = new Map<string, Group>();
  roots.forEach((root, position) => {
    const nodes = postOrder([root], isLeaf);
    const numbers = new Map(nodes.map((node, k) => [node, k]));
    const describe = (node: Expr) => {
      if (isLeaf(node))
        return isUniform(node) ? 'fixed' : sourceOf(node) >= 0 ? `of ${sourceOf(node)}` : `node ${node.id}`;
      // A whole power is made of products, and so is part of the shape.
      return `${node.op} ${node.args.map(arg => numbers.get(arg))} ${node.op === 'pow' ? node.args[1].value : ''}`;
    };
    const key = nodes.map(describe).join(';');
    if (!groups.has(key)) groups.set(key, { positions: [], leaves: [], first: root });
    groups.get(key)!.positions.push(position);
    groups.get(key)!.leaves.push(nodes.filter(isLeaf));
  });

  for (const { positions, leaves, first } of groups.values()) {
    if (positions.length < MIN_MEMBERS) {
      for (const position of positions) write(b.index(position), values.real(roots[position]));
      continue;
    }
    const readers = new Map<Expr, Vector>();
    const standIns = new Map<Expr, Expr>();
    leaves[0].forEach((leaf, k) => {
      const column = leaves.map(member => member[k]);
      const isShared = column.every(other => other === leaf);
      if (isShared && !(leaf.roles & DYNAMIC)) return void standIns.set(leaf, leaf);
      standIns.set(leaf, system.graph.symbol(`leaf ${k}`, Role.state));
      const source = sources[sourceOf(leaf)];
      const [shared, places] = [
        isShared && values.real(leaf),
        source && column.map(symbol => source.positions.get(symbol)!)
      ];
      readers.set(
        standIns.get(leaf)!,
        shared ? () => shared : source ? i => source.vector(b.pickIndex(places, i)) : host.row(column)
      );
    });
    const template = substituter(system.graph, standIns)(first);
    forEach(b, positions.length, true, i =>
      write(
        b.pickIndex(positions, i),
        expressions.at({ ...point, extra: symbol => readers.get(symbol)?.(i) }).real(template)
      )
    );
  }
}
