import type { Program } from '../../ir';
import type { Interleaving } from '../simd/interleaving';
import { Allocator, type MemoryMap } from '../simd/memory-map';
import { movesOf } from '../simd/moves';
import { symbolOf } from './instance';
import { i32, ModuleText } from './llvm';
import { FunctionEmitter } from './routine';
import type { Target } from './targets';
import { transfer } from './transfer';
import { Usage } from './usage';

/**
 * Translates a program to LLVM's IR, for the memory and the lane driver that WebAssembly has. The source is in SSA
 * form and in the order in which it should run, so that LLVM need only select instructions and allocate registers.
 * It holds nothing of a model but numbers.
 */
export function emitNative(
  program: Program,
  { set, system }: Target,
  interleaving: Interleaving
): { source: string; map: MemoryMap } {
  const { vectorBytes } = set;
  const memory = new Allocator(program, vectorBytes * interleaving.vectors);
  // Without an aligned stack, each vector that is spilled would straddle two cache lines.
  const attributes = `alignstack=${vectorBytes} "min-legal-vector-width"="${8 * vectorBytes}" "prefer-vector-width"="${8 * vectorBytes}"`;
  const module = new ModuleText(attributes, system === 'windows' ? 'dllexport' : '');
  program.routines.forEach((routine, k) => {
    const context = {
      ...interleaving,
      module,
      set,
      memory,
      vectorBytes,
      usage: new Usage(routine.body),
      rows: new Map()
    };
    module.export(symbolOf(k, 'run'), out =>
      new FunctionEmitter(context, out).routine(routine, { type: 'i32', name: '%first' })
    );
    for (const move of movesOf(routine))
      module.export(symbolOf(k, move.entry), out => (transfer(out, memory, move), i32(0)));
    memory.map.statuses[routine.name] = routine.status?.slot ?? -1;
  });
  return { source: String(module), map: memory.map };
}
