import { operandsOf, type Block, type Node, type Place, type Statement } from './program';

/** A statement, and the one around it. */
interface Placed {
  statement: Statement;
  parent?: Placed;
}

/**
 * Drops whatever affects neither the stored state nor the output, so that what is not asked for is free. Outputs and
 * assignments to fields are needed. So are, for each needed statement, the statement around it, the definitions of its
 * operands, and every assignment to a place that it reads. The ids of all nodes are below `nodeCount`.
 */
export function prune(body: Block, nodeCount: number): Block {
  /** Those to places that nothing needed has read yet. */
  const assignments = new Map<Place, Placed[]>();
  const enclosing = new Set<Statement>();
  const isNeeded = new Uint8Array(nodeCount);
  const pending: Node[] = [];

  const need = (nodes: readonly Node[]) => {
    for (let i = 0; i < nodes.length; i++) {
      const { id } = nodes[i];
      if (id < 0 || isNeeded[id]) continue;
      isNeeded[id] = 1;
      pending.push(nodes[i]);
    }
  };
  // A value is used only within its block, so the statements around a definition are needed by its user.
  const keep = ({ statement, parent }: Placed) => {
    need(operandsOf(statement));
    if (!parent || enclosing.has(parent.statement)) return;
    enclosing.add(parent.statement);
    keep(parent);
  };
  const index = (block: Block, parent?: Placed) => {
    for (let i = 0; i < block.length; i++) {
      const statement = block[i];
      if (statement.kind === 'define') continue;
      const placed = { statement, parent };
      if (statement.kind === 'while') index(statement.head, placed);
      if ('body' in statement) index(statement.body, placed);
      else if (statement.kind === 'output' || statement.place.slot !== undefined) keep(placed);
      else if (!assignments.get(statement.place)?.push(placed)) assignments.set(statement.place, [placed]);
    }
  };
  index(body);

  for (let node = pending.pop(); node; node = pending.pop()) {
    need(node.args);
    if (!node.place) continue;
    assignments.get(node.place)?.forEach(keep);
    assignments.delete(node.place);
  }

  const filter = (block: Block): Block => {
    const kept: Block = [];
    for (let i = 0; i < block.length; i++) {
      const statement = block[i];
      if (statement.kind === 'define') {
        if (isNeeded[statement.node.id]) kept.push(statement);
      } else if (!('body' in statement)) {
        if (statement.kind === 'output' || !assignments.has(statement.place)) kept.push(statement);
      } else if (enclosing.has(statement)) {
        const head = statement.kind === 'while' && { head: filter(statement.head) };
        kept.push({ ...statement, ...head, body: filter(statement.body) });
      }
    }
    return kept;
  };
  return filter(body);
}
