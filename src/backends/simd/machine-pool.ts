import type { Offer } from '../threads/host';
import type { MemoryMap } from './memory-map';
import { Machine, type Instance } from './machine';

export interface Compiled {
  /** Tells programs apart once they have crossed to a worker. */
  key: number | string;
  map: MemoryMap;
}

/**
 * Machines are kept for the next solve, since fresh memory takes longer to touch than a short chunk to solve. A solve has
 * one for each queue and method, and more for its pilot and its audit.
 */
const SPARES = { count: 8, bytesEach: 8 << 20, bytes: 24 << 20 };

/** Opens machines for the sessions of one thread. */
export function machinePool<Source extends Compiled>(instantiate: (source: Source) => Instance): Offer {
  let spares: { key: Compiled['key']; machine: Machine }[] = [];
  return {
    open(source: Source) {
      const { key, map } = source;
      const spare = spares.find(own => own.key === key);
      spares = spares.filter(own => own !== spare);
      const machine = spare?.machine ?? new Machine(instantiate(source), map);
      const close = (hasFailed: boolean) => {
        if (hasFailed || machine.size > SPARES.bytesEach) return machine.instance.release?.();
        spares.unshift({ key, machine });
        while (spares.length > SPARES.count || spares.reduce((sum, own) => sum + own.machine.size, 0) > SPARES.bytes)
          spares.pop()!.machine.instance.release?.();
      };
      return Object.assign(machine, { close, turn: machine.call });
    }
  };
}
