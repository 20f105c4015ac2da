import type { Program } from '../../../ir';
import type { Interleaving } from '../../simd/interleaving';
import type { Entry } from '../../simd/lanes';
import { Allocator, type MemoryMap } from '../../simd/memory-map';
import { movesOf } from '../../simd/moves';
import { withCostlyArmsSkipped } from './costly-arms';
import { symbolOf } from '../instance';
import { ENTRY_ARGUMENTS, i32, MEMORY, ModuleText, typed } from './llvm';
import { whileFlushing, WINDOWS_RUNTIME } from './platform';
import { runRefilling } from './refill';
import { FunctionEmitter } from './routine';
import type { Target } from '../targets';
import { transfer } from './transfer';
import { Usage } from './usage';

export interface EmitOptions extends Interleaving {
  maxFunction?: number;
}

/** LLVM takes more than linear time for a function. But a cut costs too, since values cross it in memory. */
const MAX_FUNCTION = 16000;

function moduleFor({ set: { vectorBytes }, system }: Target): ModuleText {
  const widths = `"min-legal-vector-width"="${8 * vectorBytes}" "prefer-vector-width"="${8 * vectorBytes}"`;
  // Without an aligned stack, each vector that is spilled would straddle two cache lines.
  const attributes = `alignstack=${vectorBytes} ${widths}`;
  if (system === 'windows') return new ModuleText(attributes, 'dllexport', WINDOWS_RUNTIME);
  // Every library has the same names, and its calls must go to its own.
  return new ModuleText(attributes, system === 'linux' ? 'protected' : '', '');
}

/**
 * Translates a program to LLVM's IR, for the memory and the lane driver that WebAssembly has. The source is in SSA
 * form and in the order in which it should run, so that LLVM need only select instructions and allocate registers.
 * It holds nothing of a model but numbers.
 */
export function emitNative(program: Program, target: Target, options: EmitOptions): { source: string; map: MemoryMap } {
  const { set } = target;
  const { vectorBytes } = set;
  const memory = new Allocator(program, vectorBytes * options.vectors);
  const module = moduleFor(target);
  program.routines.forEach((routine, k) => {
    const body = withCostlyArmsSkipped(routine.body);
    const context = {
      maxFunction: MAX_FUNCTION,
      ...options,
      module,
      set,
      memory,
      vectorBytes,
      usage: new Usage(body),
      rows: new Map()
    };
    // The turns are a function of their own, or LLVM could move arithmetic past a change of the floating-point mode.
    const { status } = routine;
    const nameOf = (entry: Entry) => (entry === 'run' && status ? `turns${k}` : symbolOf(k, entry));
    module.entry(nameOf('run'), !status, out =>
      new FunctionEmitter(context, out).routine({ ...routine, body }, ENTRY_ARGUMENTS[1])
    );
    if (status)
      module.entry(symbolOf(k, 'run'), true, out => {
        const run = () =>
          runRefilling(out, memory, status.slot!, (entry, ...args) =>
            out.let('i32', `call i32 @${nameOf(entry)}(${[MEMORY, ...args].map(typed).join(', ')})`)
          );
        return program.mayFlush ? whileFlushing(out, set, run) : run();
      });
    for (const move of movesOf(routine))
      module.entry(symbolOf(k, move.entry), true, out => (transfer(out, memory, move), i32(0)));
    memory.map.statuses[routine.name] = routine.status?.slot ?? -1;
  });
  return { source: String(module), map: memory.map };
}
