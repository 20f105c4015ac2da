/**
 * How many vectors advance together. As on WebAssembly they hide each other's latency, and multiply the code and the
 * time to compile it. They also multiply the arrays that a step works on, which should stay in the first cache.
 */
import { FORMATS, oncePerObject, placesIn, sizeOf, type Program } from '../../ir';
import { hotLoopOf, type Interleaving } from '../simd/interleaving';
import { MOST_LANES } from '../simd/lanes';
import type { InstructionSet } from './targets';

/** For each count of vectors, the most statements in a step that gains by it. Longer ones overlap within themselves. */
const MOST_STATEMENTS = [
  [4, 400],
  [2, 3000]
];
/** A CPU overlaps whole steps of this many statements by itself, and taking turns would only spill registers. */
const SHORT_STEP = 100;
const CACHE_BYTES = 32 << 10;
/** Lanes idle at the end of a job, so a thread should be able to fill them this often. */
const LEAST_FILLS = 4;

/** The size of a step, and of the arrays that it works on. Every session asks, and a large kernel takes a while to walk. */
const stepOf = oncePerObject((program: Program) => {
  const hot = hotLoopOf(program);
  const rows = [...placesIn(hot).used].reduce((sum, { length = 0 }) => sum + length, 0);
  return { statements: sizeOf(hot), rows };
});

export function interleavingFor(
  program: Program,
  { vectorBytes }: InstructionSet,
  runsPerThread: number
): Interleaving {
  const lanes = vectorBytes / FORMATS[program.precision].bytes;
  const { statements, rows } = stepOf(program);
  const suits = ([vectors, most]: number[]) =>
    statements <= most &&
    vectors * rows * vectorBytes <= CACHE_BYTES &&
    vectors * lanes <= Math.min(MOST_LANES, runsPerThread / LEAST_FILLS);
  return { vectors: MOST_STATEMENTS.find(suits)?.[0] ?? 1, group: statements <= SHORT_STEP ? 1 : 2 };
}
