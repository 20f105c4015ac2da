import type { Block, Program } from '../../ir';

export interface Interleaving {
  /** Independent vectors that advance together. They hide each other's latency, but multiply the code. */
  vectors: number;
  /** How many of them share a turn at a tile. Too many would overflow the registers. */
  group: number;
}

/** The statements that most turns consist of. */
export function hotLoopOf({ routines }: Program): Block {
  const turns = routines.flatMap(({ body }) => body.flatMap(own => (own.kind === 'turns' ? own.body : [])));
  const inLockstep = turns.filter(own => own.kind === 'repeat' && own.count.op === 'lockstep');
  return (inLockstep.length ? inLockstep : turns).filter(own => !(own.kind === 'if' && own.isRare));
}
