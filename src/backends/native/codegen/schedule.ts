import { placeOf, type Block, type Node, type Place, type Statement } from '../../../ir';
import { inputsOf, isPlain } from '../../simd/tiles';

/** How far a statement may be brought forward. More would keep more values alive than there are registers. */
const WINDOW = 64;

/** Roughly, in the time that a CPU takes to start one operation. */
const latencyOf = ({ op }: Node) => (op === 'div' || op === 'sqrt' ? 16 : op === 'keep' || op === 'neg' ? 0 : 4);

function reordered(block: Block, vectors: number): Block {
  const readyAt = new Map<Node, number>();
  for (const statement of block) if (statement.kind === 'define') readyAt.set(statement.node, Infinity);
  const waitOf = (statement: Statement) =>
    inputsOf(statement).reduce((last, node) => Math.max(last, readyAt.get(node) ?? 0), 0);
  const [order, waiting]: Block[] = [[], []];
  for (let [now, next] = [0, 0]; order.length < block.length; now += vectors) {
    while (waiting.length < WINDOW && next < block.length) waiting.push(block[next++]);
    let [best, soonest] = [0, Infinity];
    // Statements on one place keep their order.
    const passed = new Set<Place | undefined>();
    for (let k = 0; k < waiting.length && soonest > now; k++) {
      const place = placeOf(waiting[k]);
      const ready = place && passed.has(place) ? Infinity : waitOf(waiting[k]);
      if (ready < soonest) [best, soonest] = [k, ready];
      passed.add(place);
    }
    const [statement] = waiting.splice(best, 1);
    now = Math.max(now, soonest);
    if (statement.kind === 'define') readyAt.set(statement.node, now + latencyOf(statement.node));
    order.push(statement);
  }
  return order;
}

/**
 * Reorders plain statements so that chains of dependent operations, such as those of several exponentials, take turns.
 * A CPU looks too short a way ahead to overlap them by itself. Each statement stands for so many `vectors`.
 */
export function scheduled(block: Block, vectors: number): Block {
  const stretches: Block[] = [];
  block.forEach((statement, k) => {
    if (!k || !isPlain(statement) || !isPlain(block[k - 1])) stretches.push([]);
    stretches.at(-1)!.push(statement);
  });
  return stretches.flatMap(stretch => reordered(stretch, vectors));
}
