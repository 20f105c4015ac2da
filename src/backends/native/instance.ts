import { ENTRIES, type Entry } from '../simd/lanes';
import type { Instance } from '../simd/machine';
import { machinePool, type Compiled } from '../simd/machine-pool';
import type { MemoryMap } from '../simd/memory-map';
import type { Offer } from '../threads/host';

export interface Library extends Compiled {
  path: string;
}

const PAGE = 65536;
const SIGNATURE = { parameters: ['buffer', 'u32', 'u32'], result: 'i32' };

/** Routines go by number, so that no name reaches the source. */
export const symbolOf = (routine: number, entry: Entry): string => `${entry}${routine}`;

export function loadLibrary(path: string, { statuses }: MemoryMap) {
  const names = Object.keys(statuses).flatMap((_, routine) => ENTRIES.map(entry => symbolOf(routine, entry)));
  return Deno.dlopen(path, Object.fromEntries(names.map(name => [name, SIGNATURE])));
}

/** A library has no state. It works on a WebAssembly memory, which is aligned, can grow, and has guard pages after it. */
function instantiate({ path, map }: Library): Instance {
  const memory = new WebAssembly.Memory({ initial: Math.ceil(map.end / PAGE) });
  const library = loadLibrary(path, map);
  let bytes = new Uint8Array(memory.buffer);
  return {
    memory,
    entry(routine, entry) {
      const call = library.symbols[symbolOf(Object.keys(map.statuses).indexOf(routine), entry)];
      // Growing the memory empties the views of it.
      return (first, second) => call(bytes.length ? bytes : (bytes = new Uint8Array(memory.buffer)), first, second);
    },
    release: () => library.close()
  };
}

export const nativePool = (): Offer => machinePool(instantiate);
