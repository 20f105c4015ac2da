import type { Offer } from '../threads/host';
import type { MemoryMap } from './memory-map';
import { Machine } from './machine';

export interface Compiled {
  /** Tells modules apart once they have crossed to a worker. */
  key: number;
  module: WebAssembly.Module;
  map: MemoryMap;
}

/** Machines are kept for the next solve, since fresh memory takes longer to touch than a short chunk to solve. */
const SPARES = { count: 2, bytes: 8 << 20 };

/** Opens machines for the sessions of one thread. */
export function machinePool(): Offer {
  let spares: { key: number; machine: Machine }[] = [];
  return {
    open({ key, module, map }: Compiled) {
      const spare = spares.find(own => own.key === key);
      spares = spares.filter(own => own !== spare);
      const machine = spare?.machine ?? new Machine(new WebAssembly.Instance(module), map);
      const close = (hasFailed: boolean) => {
        if (!hasFailed && machine.size <= SPARES.bytes) spares = [{ key, machine }, ...spares].slice(0, SPARES.count);
      };
      return Object.assign(machine, { close, turn: machine.call });
    }
  };
}
