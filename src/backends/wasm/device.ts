import type { Program } from '../../ir';
import { SimdDevice, type CoreOptions } from '../simd/device';
import { supportsRelaxedSimd } from './binary';
import { emitWasm } from './emit';
import { wasmPool, type CompiledModule } from './instance';
import { interleavingFor } from './interleaving';

/** Browsers refuse to compile several times as much on a page's own thread. */
const MOST_BYTES_AT_ONCE = 1 << 20;

/**
 * Functions are compiled when first called, so this only checks them, in a millisecond or so. In the background it would
 * wait far longer, behind the optimiser's work on earlier code.
 */
const moduleOf = async (bytes: Uint8Array<ArrayBuffer>): Promise<WebAssembly.Module> =>
  bytes.length <= MOST_BYTES_AT_ONCE ? new WebAssembly.Module(bytes) : WebAssembly.compile(bytes);

export class WasmDevice extends SimdDevice {
  readonly backend = 'wasm';
  private readonly relaxed = supportsRelaxedSimd();
  readonly name = this.nameWith(`SIMD${this.relaxed ? ' with FMA' : ''}`);
  private readonly compiled = new WeakMap<Program, Map<number, Promise<CompiledModule>>>();
  private modules = 0;

  constructor(options: CoreOptions = {}) {
    super(options, wasmPool());
  }

  protected compile(program: Program, runsPerThread: number): Promise<CompiledModule> {
    const { vectors, group } = interleavingFor(program, runsPerThread);
    if (!this.compiled.has(program)) this.compiled.set(program, new Map());
    const variants = this.compiled.get(program)!;
    if (!variants.has(vectors)) {
      const { bytes, map } = emitWasm(program, { vectors, group, relaxed: this.relaxed });
      variants.set(
        vectors,
        moduleOf(bytes).then(module => ({ key: this.modules++, module, map }))
      );
    }
    return variants.get(vectors)!;
  }
}
