import { emitNative } from '../../backends/native/codegen/emit';
import { INSTRUCTION_SETS } from '../../backends/native/targets';
import { WasmDevice } from '../../backends/wasm/device';
import { emitWasm } from '../../backends/wasm/emit';
import { emitWgsl } from '../../backends/webgpu/emit';
import { ChunkSolver } from '../execute/chunk-solver';
import { Plan } from '../plan/plan';
import type { Request } from '../request';

/** The kernel of a request's first method, for a developer to read: shaders in f32, or a module in f64. */
export function generatedCode(request: Request, form: 'wgsl' | 'wasm' | 'llvm'): string | Uint8Array {
  const { program } = new ChunkSolver(Plan.of(request), new WasmDevice(), form === 'wgsl' ? 'f32' : 'f64', 1).kernel(0);
  if (form === 'wasm') return emitWasm(program, { vectors: 1, group: 1, relaxed: false }).bytes;
  if (form === 'llvm')
    return emitNative(program, { set: INSTRUCTION_SETS.avx512, system: 'linux' }, { vectors: 1, group: 1 }).source;
  return program.routines.map(routine => `// ${routine.name}\n${emitWgsl(program, routine, Infinity)}\n`).join('\n');
}
