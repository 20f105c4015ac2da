/** The back ends under the conformance test, in each form in which they emit code. */
import process from 'node:process';
import type { Backend } from '../../../backends/list';
import { LibraryCache } from '../../../backends/native/cache';
import { Compiler } from '../../../backends/native/compiler';
import type { NativeOptions } from '../../../backends/native/device';
import { emitNative, type EmitOptions as NativeForm } from '../../../backends/native/codegen/emit';
import { nativePool } from '../../../backends/native/instance';
import { Thread } from '../../../backends/threads/thread';
import { supportsRelaxedSimd } from '../../../backends/wasm/binary';
import { emitWasm, type EmitOptions } from '../../../backends/wasm/emit';
import { wasmPool } from '../../../backends/wasm/instance';
import { WebGpuDevice } from '../../../backends/webgpu/device';
import type { Precision, Program, Session } from '../../../ir';
import type { Arithmetic } from './operations';

export interface Candidate extends Arithmetic {
  name: string;
  backend: Backend;
  /** The process that it runs in. */
  runtime: 'deno' | 'node';
  needsGpu: boolean;
  open(program: Program): Promise<Session>;
}

let modules = 0;

/** Not through the device, which would choose the interleaving itself. */
function wasm(runtime: Candidate['runtime'], precision: Precision, options: EmitOptions): Candidate {
  const { vectors, group, relaxed } = options;
  return {
    name: `WebAssembly ${precision} in ${runtime}, interleaved ${vectors} by ${group}${relaxed ? ', relaxed' : ''}`,
    backend: 'wasm',
    runtime,
    precision,
    isIeee: true,
    needsGpu: false,
    async open(program) {
      if (relaxed && !supportsRelaxedSimd()) throw new Error(`${runtime} lacks relaxed SIMD`);
      const { bytes, map } = emitWasm(program, options);
      const compiled = { key: modules++, module: await WebAssembly.compile(bytes), map };
      return new Thread({ offer: wasmPool() }).open(compiled, precision);
    }
  };
}

/** On the CPU's widest vectors, unless others are named. */
function native(precision: Precision, form: NativeForm, simd?: string): Candidate {
  let compiler: Compiler | undefined;
  return {
    name: `Native ${precision} on ${simd ?? 'the widest vectors'}, interleaved ${form.vectors} by ${form.group}${form.maxFunction ? ', in short functions' : ''}`,
    backend: 'native',
    runtime: 'deno',
    precision,
    isIeee: true,
    needsGpu: false,
    async open(program) {
      const options: NativeOptions = JSON.parse(Deno.args[1]);
      compiler ??= await Compiler.find(options.zig, simd);
      const cache = new LibraryCache(options.cache, compiler);
      const { source, map } = emitNative(program, compiler.target, form);
      const path = await cache.pathOf(source);
      await cache.provide(path, () => source);
      return new Thread({ offer: nativePool() }).open({ key: path, path, map }, precision);
    }
  };
}

function webgpu(name: string, runtime: Candidate['runtime'], start: () => Promise<GPU>): Candidate {
  // Dawn crashes if its instance is collected while a device lives.
  let gpu: GPU;
  let device: WebGpuDevice | string | undefined;
  return {
    name,
    backend: 'webgpu',
    runtime,
    precision: 'f32',
    isIeee: false,
    needsGpu: true,
    async open(program) {
      device ??= await WebGpuDevice.request((gpu ??= await start()));
      if (typeof device === 'string') throw new Error(device);
      return device.open(program);
    }
  };
}

export const CANDIDATES: Candidate[] = [
  ...(['f64', 'f32'] as const).flatMap(precision => [
    wasm('deno', precision, { vectors: 1, group: 1, relaxed: true }),
    wasm('deno', precision, { vectors: 2, group: 2, relaxed: false }),
    wasm('deno', precision, { vectors: 4, group: 2, relaxed: true }),
    wasm('deno', precision, { vectors: 8, group: 1, relaxed: true }),
    wasm('node', precision, { vectors: 1, group: 1, relaxed: false }),
    wasm('node', precision, { vectors: 4, group: 2, relaxed: false })
  ]),
  native('f64', { vectors: 4, group: 2 }),
  native('f32', { vectors: 1, group: 1, maxFunction: 40 }),
  // AVX2 has no mask registers, and so takes the same code as NEON.
  ...(process.arch === 'x64'
    ? [
        native('f64', { vectors: 1, group: 1 }, 'avx2'),
        native('f32', { vectors: 2, group: 2, maxFunction: 120 }, 'avx2')
      ]
    : []),
  webgpu('WebGPU on wgpu', 'deno', async () => navigator.gpu),
  webgpu('WebGPU on Dawn', 'node', async () => (await import('webgpu')).create([]))
];
