/** The instruction sets that native code is made for. CPUs that share one share libraries, and give the same numbers. */

export interface InstructionSet {
  label: string;
  arch: 'x86_64' | 'aarch64';
  /** Zig's name for the least CPU that has it. */
  cpu: string;
  /** What Clang defines on a CPU that has it. */
  macros: string[];
  vectorBytes: number;
  registers: number;
  /** Without them, a mask is a vector whose lanes are all ones or all zeros. */
  hasMaskRegisters: boolean;
}

const LEVEL_3 = ['__AVX2__', '__FMA__', '__BMI__', '__BMI2__', '__LZCNT__', '__MOVBE__', '__F16C__'];

/** The widest comes first. */
export const INSTRUCTION_SETS = {
  avx512: {
    label: 'AVX-512',
    arch: 'x86_64',
    cpu: 'x86_64_v4',
    macros: [...LEVEL_3, '__AVX512F__', '__AVX512BW__', '__AVX512CD__', '__AVX512DQ__', '__AVX512VL__'],
    vectorBytes: 64,
    registers: 32,
    hasMaskRegisters: true
  },
  avx2: {
    label: 'AVX2',
    arch: 'x86_64',
    cpu: 'x86_64_v3',
    macros: LEVEL_3,
    vectorBytes: 32,
    registers: 16,
    hasMaskRegisters: false
  },
  neon: {
    label: 'NEON',
    arch: 'aarch64',
    cpu: 'baseline',
    macros: ['__aarch64__', '__ARM_NEON'],
    vectorBytes: 16,
    registers: 32,
    hasMaskRegisters: false
  }
} satisfies Record<string, InstructionSet>;

export const SYSTEMS = {
  linux: { zigName: 'linux-none', suffix: '.so' },
  darwin: { zigName: 'macos', suffix: '.dylib' },
  windows: { zigName: 'windows-gnu', suffix: '.dll' }
};

export interface Target {
  set: InstructionSet;
  system: keyof typeof SYSTEMS;
}
