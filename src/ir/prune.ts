import { blocksOf, operandsOf, type Block, type Node, type Place, type Statement } from './program';

/**
 * Drops whatever affects neither the stored state nor the output, so that what is not asked for is free. Outputs and
 * assignments to fields are needed. So are, for each needed statement, the statement around it, the definitions of its
 * operands, and every assignment to a place that it reads.
 */
export function prune(body: Block): Block {
  const parents = new Map<Statement, Statement | undefined>();
  const definitions = new Map<Node, Statement>();
  const assignments = new Map<Place, Statement[]>();
  const pending: Statement[] = [];

  const index = (block: Block, parent?: Statement) => {
    for (const statement of block) {
      parents.set(statement, parent);
      if (statement.kind === 'define') definitions.set(statement.node, statement);
      if (statement.kind === 'output') pending.push(statement);
      if (statement.kind === 'assign') {
        const { place } = statement;
        if (place.slot !== undefined) pending.push(statement);
        else if (assignments.has(place)) assignments.get(place)!.push(statement);
        else assignments.set(place, [statement]);
      }
      for (const inner of blocksOf(statement)) index(inner, statement);
    }
  };
  index(body);

  const needed = new Set<Statement>();
  for (let statement = pending.pop(); statement; statement = pending.pop()) {
    if (needed.has(statement)) continue;
    needed.add(statement);
    const parent = parents.get(statement);
    if (parent) pending.push(parent);
    for (const operand of operandsOf(statement)) {
      const definition = definitions.get(operand);
      if (definition) pending.push(definition);
    }
    if (statement.kind === 'define' && statement.node.place) {
      for (const assignment of assignments.get(statement.node.place) ?? []) pending.push(assignment);
      assignments.delete(statement.node.place);
    }
  }

  const filter = (block: Block): Block =>
    block
      .filter(statement => needed.has(statement))
      .map(statement => {
        if (statement.kind === 'while') {
          return { ...statement, head: filter(statement.head), body: filter(statement.body) };
        }
        return 'body' in statement ? { ...statement, body: filter(statement.body) } : statement;
      });
  return filter(body);
}
