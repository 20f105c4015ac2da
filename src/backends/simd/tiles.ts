import { operandsOf, type Block, type Node, type Statement } from '../../ir';

/** Vectors take turns a tile at a time. With longer chains of operations in it, a CPU could not overlap the turns. */
const MAX_TILE_DEPTH = 16;

/** A multiply-add takes the negation of a factor for free, and then reads the factor itself. */
export const negatedFactor = ({ op, args }: Node): number =>
  op !== 'fma' ? -1 : args[0].op === 'neg' ? 0 : args[1].op === 'neg' ? 1 : -1;

/** The values that a statement's instructions read. */
export function inputsOf(statement: Statement): readonly Node[] {
  const negated = statement.kind === 'define' ? negatedFactor(statement.node) : -1;
  const operands = operandsOf(statement);
  return negated < 0 ? operands : operands.with(negated, operands[negated].args[0]);
}

/** Whether a statement treats each vector on its own, with no jump. */
export const isPlain = (statement: Statement): boolean =>
  statement.kind === 'assign' || (statement.kind === 'define' && statement.node.op !== 'lockstep');

/**
 * Cuts a block into tiles: stretches of plain statements, and the others one by one. No lane reads another within a
 * stretch, so each group of vectors can go through all of it before the next group starts.
 */
export function tilesOf(block: Block): Block[] {
  const tiles: Block[] = [];
  const depths = new Map<Node, number>();
  let tile: Block | undefined;
  for (const statement of block) {
    let depth = 1;
    if (statement.kind === 'define')
      for (const arg of statement.node.args) depth = Math.max(depth, 1 + (depths.get(arg) ?? 0));
    if (!tile || !isPlain(statement) || depth > MAX_TILE_DEPTH) {
      tiles.push((tile = []));
      depths.clear();
      depth = 1;
    }
    tile.push(statement);
    // A negation is mostly taken up by a multiply-add.
    if (statement.kind === 'define') depths.set(statement.node, depth - +(statement.node.op === 'neg'));
    if (!isPlain(statement)) tile = undefined;
  }
  return tiles;
}
