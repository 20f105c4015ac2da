import type { Program } from '../../ir';
import { SimdDevice, type CoreOptions } from '../simd/device';
import { LibraryCache } from './cache';
import { Compiler } from './compiler';
import { emitNative } from './codegen/emit';
import { loadLibrary, nativePool, type Library } from './instance';
import { interleavingFor } from './interleaving';

export interface NativeOptions extends CoreOptions {
  /** The paths of Zig's program, and of the folder for libraries. */
  zig: string;
  cache: string;
  /** A key of `INSTRUCTION_SETS`. By default, the widest that the CPU has. */
  simd?: string;
}

/** One form of a program. */
interface Variant {
  library?: Library;
  /** Set while the library is being checked or built, so that the sessions of a job share that work. */
  pending?: Promise<Library>;
}

/** Machine code on the CPU's widest vectors. It needs Deno, and must stay out of the browser's bundles. */
export class NativeDevice extends SimdDevice {
  readonly backend = 'native';
  readonly name: string;
  private readonly cache: LibraryCache;
  private readonly variants = new WeakMap<Program, Variant[]>();
  private readonly disposal = new AbortController();

  private constructor(
    options: NativeOptions,
    private readonly compiler: Compiler
  ) {
    super(options, nativePool());
    this.name = this.nameWith(compiler.target.set.label);
    this.cache = new LibraryCache(options.cache, compiler);
  }

  /** The device, or why there is none. */
  static request(options: NativeOptions): Promise<NativeDevice | string> {
    return Compiler.find(options.zig, options.simd).then(
      compiler => new NativeDevice(options, compiler),
      (error: Error) => error.message
    );
  }

  override dispose(): void {
    this.disposal.abort();
    super.dispose();
  }

  protected compile(program: Program, runsPerThread: number): Promise<Library> {
    const { target } = this.compiler;
    const interleaving = interleavingFor(program, target.set, runsPerThread);
    if (!this.variants.has(program)) this.variants.set(program, []);
    const variant = (this.variants.get(program)![interleaving.vectors] ??= {});
    const provide = async () => {
      let emitted: ReturnType<typeof emitNative> | undefined;
      const emit = () => (emitted ??= emitNative(program, target, interleaving));
      const { path, map } = variant.library ?? { path: await this.cache.pathOf(emit().source), map: emit().map };
      await this.cache.provide(path, () => emit().source, this.disposal.signal);
      // A folder from which no code may run shows here, and not halfway through a job.
      if (!variant.library) loadLibrary(path, map).close();
      return (variant.library ??= { key: `${path} ${map.slots} ${map.end}`, path, map });
    };
    return (variant.pending ??= provide().finally(() => (variant.pending = undefined)));
  }
}
