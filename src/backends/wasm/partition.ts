import { blocksOf, sizeOf, type Block, type Node, type Statement } from '../../ir';
import { inputsOf } from '../simd/tiles';

/** V8's optimiser takes more than linear time, so longer code is cut into functions of about this size. */
const MAX_STATEMENTS = 4000;

export interface Partition {
  /** Whether the routine became more than one function. */
  isSplit: boolean;
  /** For the first statement of each stretch that becomes a function of its own: the stretch's length. */
  stretches: Map<Statement, number>;
  /** Values that cross from one function to another, and so live in memory. */
  shared: Set<Node>;
  /** The values that are dead once a statement is done. */
  deadAfter: Map<Statement, Node[]>;
}

function findStretches(block: Block, stretches: Map<Statement, number>): void {
  if (sizeOf(block) <= MAX_STATEMENTS) return;
  let first: Statement | undefined;
  let size = 0;
  for (const statement of block) {
    const own = sizeOf([statement]);
    if (own > MAX_STATEMENTS) {
      first = undefined;
      for (const inner of blocksOf(statement)) findStretches(inner, stretches);
      continue;
    }
    if (!first || size + own > MAX_STATEMENTS) [first, size] = [statement, 0];
    size += own;
    stretches.set(first, (stretches.get(first) ?? 0) + 1);
  }
}

/**
 * Cuts a routine into functions, and works out how long each value lives. A value dies after the last statement of its
 * own block that holds a use of it, so one that a loop reads outlives the whole loop.
 */
export function partition(body: Block): Partition {
  const stretches = new Map<Statement, number>();
  findStretches(body, stretches);

  const shared = new Set<Node>();
  const homes = new Map<Node, { owner: unknown; cursor: { statement?: Statement } }>();
  const lastUse = new Map<Node, Statement | undefined>();
  const use = (node: Node, owner: unknown) => {
    const home = homes.get(node);
    if (!home) return;
    if (home.owner !== owner) shared.add(node);
    lastUse.set(node, home.cursor.statement);
  };
  const visit = (block: Block, blockOwner: unknown, test?: Node) => {
    const cursor: { statement?: Statement } = {};
    let owner = blockOwner;
    let left = 0;
    for (const statement of block) {
      cursor.statement = statement;
      if (stretches.has(statement)) [owner, left] = [statement, stretches.get(statement)!];
      if (left-- <= 0) owner = blockOwner;
      if (statement.kind === 'while') {
        visit(statement.head, owner, statement.test);
        visit(statement.body, owner);
        continue;
      }
      for (const operand of inputsOf(statement)) use(operand, owner);
      if (statement.kind === 'define') homes.set(statement.node, { owner, cursor });
      if (statement.kind === 'repeat') homes.set(statement.counter, { owner, cursor });
      if ('body' in statement) visit(statement.body, owner);
    }
    cursor.statement = undefined;
    if (test) use(test, blockOwner);
  };
  visit(body, body);

  const deadAfter = new Map<Statement, Node[]>();
  for (const [node, statement] of lastUse) {
    if (statement && !deadAfter.get(statement)?.push(node)) deadAfter.set(statement, [node]);
  }
  return { isSplit: stretches.size > 0, stretches, shared, deadAfter };
}
