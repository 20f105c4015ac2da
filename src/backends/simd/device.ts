import { FORMATS, type Device, type Program, type Session } from '../../ir';
import type { Offer } from '../threads/host';
import { Thread } from '../threads/thread';
import { MOST_LANES } from './lanes';
import type { Compiled } from './machine-pool';

export interface CoreOptions {
  /** Starts a worker on the back end's `worker.ts`. Without it, everything runs on the calling thread. */
  spawnWorker?: () => Worker;
  workers?: number;
}

/** A chunk's state and output should stay near the cache. One run alone may take up to the limit. */
const CHUNK_BYTES = 4 << 20;
const RUN_BYTES_LIMIT = 1 << 30;
const MAX_CHUNK_RUNS = 32768;
const MIN_CHUNK_RUNS = 128;
/** So few runs fit one vector. They cannot be shared out, and are spared the trip to a worker. */
const LOCAL_RUNS = 2;

/** A device that gives each run a SIMD lane, and each core a worker. */
export abstract class SimdDevice implements Device {
  abstract readonly backend: Device['backend'];
  abstract readonly name: string;
  readonly canBeLost = false;
  readonly concurrency: number;
  readonly cores: number;
  private readonly local: Thread;
  private readonly threads: Thread[] = [];

  constructor(
    private readonly options: CoreOptions,
    offer: Offer
  ) {
    this.local = new Thread({ offer });
    this.cores = options.spawnWorker ? Math.max(1, options.workers ?? navigator.hardwareConcurrency) : 1;
    // With a second chunk waiting, a worker never idles while its last one is being sent on.
    this.concurrency = options.spawnWorker ? 2 * this.cores : 1;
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
    const compiled = await this.compile(program, runs / this.cores);
    return (runs <= LOCAL_RUNS ? this.local : this.threadFor(queue)).open(compiled, program.precision);
  }

  dispose(): void {
    for (const thread of this.threads.splice(0)) thread?.stop('The engine was shut down');
  }

  protected abstract compile(program: Program, runsPerThread: number): Promise<Compiled>;

  protected nameWith(vectors: string): string {
    return `CPU, ${this.cores} ${this.cores > 1 ? 'threads' : 'thread'}, ${vectors}`;
  }

  private threadFor(queue: number): Thread {
    const { spawnWorker } = this.options;
    if (!spawnWorker) return this.local;
    const core = queue % this.cores;
    if (this.threads[core]?.isDead !== false) this.threads[core] = new Thread({ worker: spawnWorker() });
    return this.threads[core];
  }
}
