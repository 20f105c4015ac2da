/**
 * How many vectors advance together. A step is mostly one chain of dependent operations, and a CPU waits on each link.
 * With v independent chains it can start v operations in that time, but the code is v times as long. So v is the
 * largest count for which v*statements of the hot loop fits the instruction cache, and the job has runs to fill it.
 */
import { blocksOf, FORMATS, sizeOf, type Block, type Program } from '../../ir';
import { hotLoopOf, type Interleaving } from '../simd/interleaving';
import { tilesOf } from '../simd/tiles';

/** A CPU overlaps whole steps of this many statements by itself. */
const SHORT_STEP = 100;
/** Statements times vectors whose machine code about fills an instruction cache. Past it, a step takes twice as long. */
const CACHED_STATEMENTS = 4000;
const MAX_PAIRED_STATEMENTS = 20000;
/** Tiles with fewer statements than this are mostly chains, as in exponentials, and leave a CPU waiting. */
const NARROW_TILE = 64;
/** For each count of vectors: how many a thread must be able to fill before the longer compilation pays. */
const LEAST_FILLED = [
  [8, 2048],
  [4, 16],
  [2, 4]
];

function tileCount(block: Block): number {
  return block.flatMap(blocksOf).reduce((sum, inner) => sum + tileCount(inner), tilesOf(block).length);
}

function best(program: Program): Interleaving {
  const hot = hotLoopOf(program);
  const size = sizeOf(hot);
  if (size <= SHORT_STEP) return { vectors: 8, group: 1 };
  if (4 * size <= CACHED_STATEMENTS) return { vectors: 4, group: 2 };
  const isNarrow = () => size <= MAX_PAIRED_STATEMENTS && size < NARROW_TILE * tileCount(hot);
  return { vectors: 2 * size <= CACHED_STATEMENTS || isNarrow() ? 2 : 1, group: 2 };
}

const known = new WeakMap<Program, Interleaving>();

export function interleavingFor(program: Program, runsPerThread: number): Interleaving {
  const filled = runsPerThread / (16 / FORMATS[program.precision].bytes);
  const [most] = LEAST_FILLED.find(([, least]) => filled >= least) ?? [];
  if (!most) return { vectors: 1, group: 1 };
  if (!known.has(program)) known.set(program, best(program));
  const { vectors, group } = known.get(program)!;
  return { vectors: Math.min(vectors, most), group };
}
