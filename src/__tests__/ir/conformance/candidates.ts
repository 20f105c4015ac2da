/** The back ends under the conformance test, in each form in which they emit code. */
import type { Backend } from '../../../backends/list';
import { Thread } from '../../../backends/threads/thread';
import { supportsRelaxedSimd } from '../../../backends/wasm/binary';
import { emitWasm, type EmitOptions } from '../../../backends/wasm/emit';
import { machinePool } from '../../../backends/wasm/machine-pool';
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
      return new Thread({ offer: machinePool() }).open(compiled, precision);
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
  webgpu('WebGPU on wgpu', 'deno', async () => navigator.gpu),
  webgpu('WebGPU on Dawn', 'node', async () => (await import('webgpu')).create([]))
];
