import { FORMATS, type Device, type Program, type Session } from '../../ir';
import { Thread } from '../threads/thread';
import { supportsRelaxedSimd } from './binary';
import { emitWasm } from './emit';
import { machinePool, type Compiled } from './machine-pool';
import { interleavingFor } from './interleaving';

export interface WasmOptions {
  /** Starts a worker on `worker.ts`. Without it, everything runs on the calling thread. */
  spawnWorker?: () => Worker;
  workers?: number;
}

/** A chunk's state and output should stay near the cache. One run alone may take up to the limit. */
const CHUNK_BYTES = 4 << 20;
const RUN_BYTES_LIMIT = 1 << 30;
const MAX_CHUNK_RUNS = 32768;
const MIN_CHUNK_RUNS = 128;
const MOST_LANES = 32;
/** So few runs fit one vector. They cannot be shared out, and are spared the trip to a worker. */
const LOCAL_RUNS = 2;

export class WasmDevice implements Device {
  readonly backend = 'wasm';
  readonly canBeLost = false;
  readonly name: string;
  readonly concurrency: number;
  private readonly relaxed = supportsRelaxedSimd();
  private readonly compiled = new WeakMap<Program, Map<number, Promise<Compiled>>>();
  private readonly local = new Thread({ offer: machinePool() });
  private readonly threads: Thread[] = [];
  private readonly cores: number;
  private modules = 0;

  constructor(private readonly options: WasmOptions = {}) {
    this.cores = options.spawnWorker ? Math.max(1, options.workers ?? navigator.hardwareConcurrency) : 1;
    // With a second chunk waiting, a worker never idles while its last one is being sent on.
    this.concurrency = options.spawnWorker ? 2 * this.cores : 1;
    this.name = `CPU, ${this.cores} ${this.cores > 1 ? 'threads' : 'thread'}, SIMD${this.relaxed ? ' with FMA' : ''}`;
  }

  /** Chunks shrink toward the end, so that the workers finish together. */
  share(left: number, runs: number, perSecond: number): number {
    if (this.concurrency === 1 || runs <= LOCAL_RUNS) return left;
    const least = Math.min(MIN_CHUNK_RUNS, Math.ceil(runs / this.cores));
    // Each chunk costs about a millisecond of messages, so a large sweep does not end on tiny ones.
    const size = Math.max(left / this.concurrency, Math.min(MAX_CHUNK_RUNS / 8, runs / this.cores / 32));
    // Progress shows only as chunks end.
    const prompt = Math.min(size, perSecond / this.concurrency);
    return Math.max(least, MOST_LANES * Math.floor(prompt / MOST_LANES));
  }

  capacity({ precision, slots }: Program, outputPerRun: number): number {
    const bytes = (slots + outputPerRun) * FORMATS[precision].bytes;
    const fullLanes = Math.min(16, Math.floor(RUN_BYTES_LIMIT / bytes));
    return Math.max(fullLanes, Math.min(MAX_CHUNK_RUNS, MOST_LANES * Math.floor(CHUNK_BYTES / bytes / MOST_LANES)));
  }

  async open(program: Program, runs: number, queue: number): Promise<Session> {
    const { vectors, group } = interleavingFor(program, runs / this.cores);
    if (!this.compiled.has(program)) this.compiled.set(program, new Map());
    const variants = this.compiled.get(program)!;
    if (!variants.has(vectors)) {
      const { bytes, map } = emitWasm(program, { vectors, group, relaxed: this.relaxed });
      variants.set(
        vectors,
        WebAssembly.compile(bytes).then(module => ({ key: this.modules++, module, map }))
      );
    }
    const compiled = await variants.get(vectors)!;
    return (runs <= LOCAL_RUNS ? this.local : this.threadFor(queue)).open(compiled, program.precision);
  }

  dispose(): void {
    for (const thread of this.threads.splice(0)) thread?.stop('The engine was shut down');
  }

  private threadFor(queue: number): Thread {
    const { spawnWorker } = this.options;
    if (!spawnWorker) return this.local;
    const core = queue % this.cores;
    if (this.threads[core]?.isDead !== false) this.threads[core] = new Thread({ worker: spawnWorker() });
    return this.threads[core];
  }
}
