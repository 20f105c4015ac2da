import {
  blocksOf,
  placeOf,
  sizeOf,
  sizeOfStatement,
  walk,
  type Block,
  type Node,
  type Place,
  type Statement
} from '../../ir';
import { readsOf } from './addressing';

/** V8's optimiser takes more than linear time, so longer code is cut into functions of about this size. */
const MAX_STATEMENTS = 4000;

export interface Partition {
  /** Whether the routine became more than one function. */
  isSplit: boolean;
  /** For the first statement of each stretch that becomes a function of its own: the stretch's length. */
  stretches: Map<Statement, number>;
  /** Values and variables that cross from one function to another, and so live in memory. */
  shared: Set<Node | Place>;
  /** The statement after which a value is dead, by the value's id. */
  lastUse: (Statement | undefined)[];
  /** For a statement with blocks: the values that are dead once it is done. Others end only their own inputs. */
  deadAfter: Map<Statement, Node[]>;
}

function findStretches(block: Block, stretches: Map<Statement, number>): void {
  if (sizeOf(block) <= MAX_STATEMENTS) return;
  let first: Statement | undefined;
  let size = 0;
  for (const statement of block) {
    const own = sizeOfStatement(statement);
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

  const shared = new Set<Node | Place>();
  const placeOwners = new Map<Place, unknown>();
  const nodes: Node[] = [];
  walk(body, statement => {
    if (statement.kind === 'define') nodes.push(statement.node);
    else if (statement.kind === 'repeat') nodes.push(statement.counter);
  });
  const count = nodes.reduce((most, { id }) => Math.max(most, id + 1), 0);
  const owners = new Array<unknown>(count).fill(undefined);
  const cursors = new Array<{ statement?: Statement } | undefined>(count).fill(undefined);
  const lastUse = new Array<Statement | undefined>(count).fill(undefined);
  const use = (node: Node, owner: unknown) => {
    if (node.id < 0) return;
    if (owners[node.id] !== owner) shared.add(node);
    lastUse[node.id] = cursors[node.id]!.statement;
  };
  const visit = (block: Block, blockOwner: unknown, test?: Node) => {
    const cursor: { statement?: Statement } = { statement: undefined };
    let owner = blockOwner;
    let left = 0;
    for (const statement of block) {
      cursor.statement = statement;
      if (left-- <= 0) {
        left = (stretches.get(statement) ?? 0) - 1;
        owner = left < 0 ? blockOwner : statement;
      }
      if (statement.kind === 'while') {
        visit(statement.head, owner, statement.test);
        visit(statement.body, owner);
        continue;
      }
      const place = stretches.size ? placeOf(statement) : undefined;
      if (place && !placeOwners.has(place)) placeOwners.set(place, owner);
      else if (place && placeOwners.get(place) !== owner) shared.add(place);
      const inputs = readsOf(statement);
      for (let i = 0; i < inputs.length; i++) use(inputs[i], owner);
      if (statement.kind === 'define' || statement.kind === 'repeat') {
        const { id } = statement.kind === 'define' ? statement.node : statement.counter;
        owners[id] = owner;
        cursors[id] = cursor;
      }
      if (statement.kind !== 'define' && 'body' in statement) visit(statement.body, owner);
    }
    cursor.statement = undefined;
    if (test) use(test, blockOwner);
  };
  visit(body, body);

  const deadAfter = new Map<Statement, Node[]>();
  for (const node of nodes) {
    const statement = lastUse[node.id];
    if (!statement || statement.kind === 'define' || !('body' in statement)) continue;
    if (!deadAfter.get(statement)?.push(node)) deadAfter.set(statement, [node]);
  }
  return { isSplit: stretches.size > 0, stretches, shared, lastUse, deadAfter };
}
