import { INSTRUCTION_SETS, SYSTEMS, type Target } from './targets';

/** No kernel that is worth compiling takes this long. */
const MAX_SECONDS = 600;

export const flagsFor = ({ set, system }: Target): string[] => [
  ...['-target', `${set.arch}-${SYSTEMS[system].zigName}`, `-mcpu=${set.cpu}`],
  ...['-shared', '-nostdlib', '-s', '-O2', '-ffp-contract=off', '-w'],
  ...(system === 'linux' ? ['-Wl,-z,defs'] : []),
  // The source is optimised and in order already. These passes would take time, and undo that order.
  ...['-Xclang', '-disable-llvm-passes'],
  ...['-enable-misched=false', '-disable-machine-sink', '-disable-cgp'].flatMap(flag => ['-mllvm', flag])
];

/** Zig's Clang and linker, which need nothing from the system. */
export class Compiler {
  private constructor(
    private readonly zig: string,
    readonly target: Target,
    private readonly version: string
  ) {}

  /** For the widest vectors that this CPU has, unless some are `wanted`. */
  static async find(zig: string, wanted?: string): Promise<Compiler> {
    const { os, arch } = Deno.build;
    if (!Object.hasOwn(SYSTEMS, os) || (os === 'windows' && arch !== 'x86_64'))
      throw new Error(`it cannot be made for ${os} on ${arch}`);
    const host = arch === 'x86_64' ? '-march=native' : '-mcpu=native';
    const macros = await run(zig, ['clang', host, '-E', '-dM', '-x', 'c', '-']);
    const offered = Object.entries(INSTRUCTION_SETS).filter(([, set]) =>
      set.macros.every(name => macros.includes(`#define ${name} `))
    );
    if (!offered.length) throw new Error('this CPU has neither AVX2 nor NEON');
    const [, set] = offered.find(([name]) => !wanted || name === wanted) ?? [];
    if (!set)
      throw new Error(
        `ODESWEEP_SIMD is "${wanted}", but this CPU offers ${offered.map(([name]) => name).join(' or ')}`
      );
    return new Compiler(zig, { set, system: os as Target['system'] }, /__VERSION__ (.*)/.exec(macros)?.[1] ?? '');
  }

  get suffix(): string {
    return SYSTEMS[this.target.system].suffix;
  }

  /** All that a library depends on, besides its source. */
  get identity(): string {
    return [this.version, ...flagsFor(this.target)].join(' ');
  }

  /** Works in `folder`, where Zig's own caches go too, and returns the library's path. */
  async compile(source: string, folder: string, signal?: AbortSignal): Promise<string> {
    const library = `kernel${this.suffix}`;
    await Deno.writeFile(`${folder}/kernel.ll`, new TextEncoder().encode(source));
    const env = { ZIG_GLOBAL_CACHE_DIR: folder, ZIG_LOCAL_CACHE_DIR: folder };
    await run(this.zig, ['cc', ...flagsFor(this.target), 'kernel.ll', '-o', library], { cwd: folder, env, signal });
    return `${folder}/${library}`;
  }
}

async function run(
  zig: string,
  args: string[],
  options: Pick<Deno.CommandOptions, 'cwd' | 'env' | 'signal'> = {}
): Promise<string> {
  const signal = AbortSignal.any([
    AbortSignal.timeout(1000 * MAX_SECONDS),
    ...(options.signal ? [options.signal] : [])
  ]);
  const command = new Deno.Command(zig, { ...options, args, signal, clearEnv: true, stdin: 'null' });
  const { success, code, stdout, stderr } = await command.output();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  const complaint = decoder.decode(stderr).trim().split('\n')[0].slice(0, 200);
  throw new Error(`the compiler ended with code ${code}${complaint && `: ${complaint}`}`);
}
