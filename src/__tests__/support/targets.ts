/** The back ends that every numerical test runs on, each behind the messages that Python uses. */
import { spawn, type ChildProcess } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Backend } from '../../backends/list';
import {
  decodeFrame,
  encodeFrame,
  FrameReader,
  type Answer,
  type Chunk,
  type Layout,
  type Outcome,
  type Request,
  type SolveOptions
} from '../../batch';
import { collect } from '../../batch/engine';

const SWIFTSHADER = ['/usr/lib/chromium/vk_swiftshader_icd.json', process.env.SWIFTSHADER_ICD ?? ''].find(existsSync);

/** Python finds Deno and the compiler, once for all tests: see `global-setup.cjs`. */
export const TOOLS: { deno: string; permissions: string[]; native: string } = JSON.parse(
  process.env.ODESWEEP_TEST_TOOLS!
);

/** Starts a bundle in Node, where WebGPU is Dawn, or in Deno, where it is wgpu and the engine's arguments come first. */
export function spawnIn(runtime: 'deno' | 'node', script: string, ...args: string[]) {
  const stdio: ['pipe', 'pipe', 'ignore'] = ['pipe', 'pipe', 'ignore'];
  const flags = ['--no-config', '--allow-read=.', ...TOOLS.permissions, '--unstable-webgpu'];
  if (runtime === 'deno') return spawn(TOOLS.deno, ['run', ...flags, script, '0', TOOLS.native, ...args], { stdio });
  const env = SWIFTSHADER ? { ...process.env, VK_ICD_FILENAMES: SWIFTSHADER } : process.env;
  return spawn(process.execPath, [script, ...args], { stdio, env });
}

/** `node` may be followed by the faults that its GPU is to have. */
type Runtime = 'deno' | `node${string}`;

const processes = new Map<Runtime, ChildProcess>();
const listeners = new Map<number, (answer: Answer) => void>();
let nextId = 0;

afterAll(() => processes.forEach(child => child.kill()));

function send(runtime: Runtime, message: unknown) {
  if (!processes.has(runtime)) {
    const child =
      runtime === 'deno'
        ? spawnIn('deno', 'odesweep/engine/main.js')
        : spawnIn('node', 'build/dawn-process.mjs', ...runtime.split(' ').slice(1));
    const frames = new FrameReader();
    child.stdout.on('data', bytes => {
      for (const frame of frames.push(bytes)) {
        const answer = decodeFrame(frame) as Answer;
        listeners.get(answer.id)?.(answer);
      }
    });
    child.on('exit', code => {
      processes.delete(runtime);
      listeners.forEach((listen, id) =>
        listen({ id, kind: 'error', message: `The engine ended: ${code}`, isModelError: false })
      );
    });
    processes.set(runtime, child);
  }
  processes.get(runtime)!.stdin!.write(encodeFrame(message));
}

function call(runtime: Runtime, op: string, ...args: unknown[]): Promise<unknown[]> {
  const id = nextId++;
  const values: unknown[] = [];
  return new Promise((resolve, reject) => {
    listeners.set(id, answer => {
      if (answer.kind === 'error') return reject(new Error(answer.message));
      values.push(answer.value);
      if (answer.kind === 'chunk') send(runtime, { id, op: 'ack', args: [] });
      if (answer.kind === 'done') resolve(values);
    });
    send(runtime, { id, op, args });
  });
}

type Table = Record<string, number[]> & { status: string[]; method: string[]; precision: string[] };

export class Target {
  /** The error to expect under the default tolerances, and the spacing of numbers. */
  readonly tolerance: number;
  readonly epsilon: number;

  constructor(
    private readonly runtime: Runtime,
    readonly backend: Backend,
    readonly precision: 'f32' | 'f64',
    readonly name: string,
    /** What `auto` starts on, where it can. */
    readonly firstMethod = 'tsit5'
  ) {
    this.tolerance = precision === 'f64' ? 2e-5 : 2e-4;
    this.epsilon = precision === 'f64' ? 2 ** -52 : 2 ** -23;
  }

  request(text: string, options: SolveOptions = {}): Request {
    const startsOn = this.firstMethod === 'tsit5' ? undefined : { method: this.firstMethod };
    return { text, startsOn, options: { backend: this.backend, precision: this.precision, audit: 0, ...options } };
  }

  async ask<T>(op: string, ...args: unknown[]): Promise<T> {
    return (await call(this.runtime, op, ...args))[0] as T;
  }

  async solve(text: string, options: SolveOptions = {}) {
    const [opening, ...rest] = await call(this.runtime, 'solve', this.request(text, options));
    const outcome = rest.pop() as Outcome;
    // WebAssembly would take over from code that does not compile, and pass the test.
    if (this.request(text, options).options!.backend === 'native') expect(outcome.info.backend).toBe('native');
    const { layout } = opening as { layout: Layout };
    const tables = collect(layout, rest as Chunk[]);
    const plain = (table: Map<string, ArrayLike<unknown>>) =>
      Object.fromEntries([...table].map(([name, values]) => [name, Array.from(values)])) as Table;
    return {
      ...outcome,
      layout,
      summary: plain(tables.summary),
      trajectories: plain(tables.trajectories),
      stats: plain(tables.stats)
    };
  }
}

const ALL = [
  new Target('deno', 'wasm', 'f64', 'WebAssembly f64'),
  new Target('deno', 'wasm', 'f32', 'WebAssembly f32'),
  new Target('node', 'wasm', 'f64', 'WebAssembly f64 in Node'),
  new Target('deno', 'native', 'f64', 'Native f64'),
  // `native-share.cjs` says which tests run on this one.
  new Target('deno', 'native', 'f32', 'Native f32'),
  new Target('deno', 'webgpu', 'f32', 'WebGPU on wgpu'),
  new Target('node', 'webgpu', 'f32', 'WebGPU on Dawn'),
  new Target('deno', 'wasm', 'f64', 'Taylor on WebAssembly f64', 'taylor')
];

export const [DOUBLE, SINGLE] = ALL;
export const TAYLOR = ALL.find(target => target.firstMethod === 'taylor')!;
export const NODE_SINGLE = new Target('node', 'wasm', 'f32', 'WebAssembly f32 in Node');

const hasVulkan = process.platform !== 'linux' || (existsSync('/usr/share/vulkan/icd.d') && !!SWIFTSHADER);

export const hasGpu = hasVulkan || !!process.env.CI;
export const describeWithGpu = hasGpu ? describe : describe.skip;

/** Runs a suite on every back end. Outside CI, WebGPU is skipped without Debian's chromium and mesa-vulkan-drivers. */
export function onEveryTarget(suite: (target: Target) => void, extra: Target[] = []) {
  for (const target of [...ALL, ...extra]) {
    (target.backend === 'webgpu' ? describeWithGpu : describe)(target.name, () => suite(target));
  }
}
