/** The little that a library needs of its CPU and its system, since it links to nothing. */
import { i32, i64, type FunctionText, type Value } from './llvm';
import type { InstructionSet } from '../targets';

/** Has subnormal results flushed to 0 for the length of a `call`. The thread's mode is JavaScript's too. */
export function whileFlushing(out: FunctionText, { arch }: InstructionSet, call: () => Value): Value {
  if (arch === 'aarch64') {
    const mode = out.intrinsic('i64', 'aarch64.get.fpcr');
    out.intrinsic('void', 'aarch64.set.fpcr', out.binary('or', mode, i64(1 << 24)));
    const result = call();
    out.intrinsic('void', 'aarch64.set.fpcr', mode);
    return result;
  }
  const [mode, flushing] = [0, 1].map(() => out.let('ptr', 'alloca i32'));
  out.intrinsic('void', 'x86.sse.stmxcsr', mode);
  out.store(out.binary('or', out.load('i32', mode, 4), i32(1 << 15)), flushing, 4);
  out.intrinsic('void', 'x86.sse.ldmxcsr', flushing);
  const result = call();
  out.intrinsic('void', 'x86.sse.ldmxcsr', mode);
  return result;
}

/** Windows grows a stack a page at a time, so a function has this touch each page of its frame of %rax bytes. */
const STACK_PROBE = `.text
  .globl ___chkstk_ms
  ___chkstk_ms:
  push %rcx
  xor %ecx, %ecx
  1: sub $4096, %rcx
  testb $0, 16(%rsp,%rcx)
  add %rax, %rcx
  jle 2f
  sub %rax, %rcx
  jmp 1b
  2: pop %rcx
  ret`;

export const WINDOWS_RUNTIME = [
  ...STACK_PROBE.split('\n').map(line => `module asm "${line.trim()}"`),
  'define i32 @DllMainCRTStartup(ptr %library, i32 %reason, ptr %reserved) {\nret i32 1\n}'
].join('\n');
