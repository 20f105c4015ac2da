import { blocksOf, operandsOf, sizeOf, type Block, type Node, type Program, type Statement } from '../../ir';

/**
 * Vectors take turns in pairs, a tile of statements at a time. Four at once would overflow the 16 registers of x64,
 * and a longer chain of dependent operations than this would keep the CPU from overlapping the pairs.
 */
export const VECTORS_PER_GROUP = 2;
const MAX_TILE_DEPTH = 16;

/** A multiply-add takes the negation of a factor for free, and then reads the factor itself. */
export const negatedFactor = (node: Node): number =>
  node.op === 'fma' ? node.args.slice(0, 2).findIndex(arg => arg.op === 'neg') : -1;

/** The values that a statement's instructions read. */
export function inputsOf(statement: Statement): readonly Node[] {
  const negated = statement.kind === 'define' ? negatedFactor(statement.node) : -1;
  return operandsOf(statement).map((operand, i) => (i === negated ? operand.args[0] : operand));
}

const ACROSS_LANES = ['lockstep', 'together'];

/** Whether a statement treats each vector on its own, with no jump. */
export const isPlain = (statement: Statement): boolean =>
  statement.kind === 'assign' || (statement.kind === 'define' && !ACROSS_LANES.includes(statement.node.op));

/** Cuts a block into runs of plain statements, and the others one by one. */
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

/** Statements times vectors whose machine code about fills an instruction cache. Past it, a step takes twice as long. */
const CACHED_STATEMENTS = 4000;
const MAX_PAIRED_STATEMENTS = 20000;
/** Tiles with fewer statements than this are mostly chains, as in exponentials, and leave a CPU waiting. */
const NARROW_TILE = 64;

function tileCount(block: Block): number {
  return block.flatMap(blocksOf).reduce((sum, inner) => sum + tileCount(inner), tilesOf(block).length);
}

/** How many vectors are worth interleaving. They hide each other's latency, but multiply the code. */
export function vectorsFor({ routines }: Program): number {
  const turns = routines.flatMap(({ body }) => body.flatMap(own => (own.kind === 'turns' ? own.body : [])));
  const inLockstep = turns.filter(own => own.kind === 'repeat' && own.count.op === 'lockstep');
  const hot = inLockstep.length ? inLockstep : turns;
  const size = sizeOf(hot);
  if (size > MAX_PAIRED_STATEMENTS) return 1;
  if (4 * size <= CACHED_STATEMENTS) return 4;
  return 2 * size <= CACHED_STATEMENTS || size < NARROW_TILE * tileCount(hot) ? 2 : 1;
}
