import type { Export } from '../simd/lanes';
import { machinePool, type Compiled } from '../simd/machine-pool';
import type { Offer } from '../threads/host';

export interface CompiledModule extends Compiled {
  module: WebAssembly.Module;
}

export const wasmPool = (): Offer =>
  machinePool(({ module }: CompiledModule) => {
    const { exports } = new WebAssembly.Instance(module);
    return {
      memory: exports.memory as WebAssembly.Memory,
      entry: (routine, entry) => exports[`${routine} ${entry}`] as Export
    };
  });
