import { FORMATS, sizeOf, type Program } from '../../ir';
import { hotLoopOf, type Interleaving } from '../simd/interleaving';
import { MOST_LANES } from '../simd/lanes';
import type { InstructionSet } from './targets';

export function interleavingFor(program: Program, set: InstructionSet, runsPerThread: number): Interleaving {
  const lanes = set.vectorBytes / FORMATS[program.precision].bytes;
  const size = sizeOf(hotLoopOf(program));
  let vectors = size <= 1000 ? 4 : size <= 2000 ? 2 : 1;
  while (vectors > 1 && (vectors * lanes > MOST_LANES || 4 * vectors * lanes > runsPerThread)) vectors /= 2;
  return { vectors, group: 2 };
}
