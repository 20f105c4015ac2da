import { Latest } from '../../latest';

/** Work that is this quick fits between two moves of a slider. Work that is this slow waits until it rests. */
const QUICK_MS = 8;
const SLOW_MS = 60;
const REST_MS = 80;
/** During a long drag, one of those that wait gets a turn this often. */
const TURN_MS = 200;

/** Something that is worked out again when the values change. It calls `onShown` once it has something on the page. */
export class Job {
  readonly latest: Latest;
  /** How long it took to show something, the last time. */
  costMs = Infinity;

  constructor(
    readonly work: (signal: AbortSignal, onShown: () => void) => Promise<void>,
    onError: (error: unknown) => void
  ) {
    this.latest = new Latest(onError);
  }
}

/** Starts the job that is being watched at once, and the others one by one when they will not hold it up. */
export class Scheduler {
  private readonly waiting = new Set<Job>();
  /** Those that have yet to show something, each with its newest request. */
  private readonly working = new Map<Job, object>();
  private requestedAt = 0;
  private turnAt = 0;
  private timer?: ReturnType<typeof setTimeout>;

  request(jobs: readonly Job[], watched?: Job): void {
    this.requestedAt = performance.now();
    if (!this.waiting.size) this.turnAt = this.requestedAt;
    for (const job of jobs) {
      if (job === watched) continue;
      if (job.costMs > SLOW_MS || !this.working.has(job)) this.halt(job);
      this.waiting.add(job);
    }
    if (watched && jobs.includes(watched)) this.start(watched);
    this.next();
  }

  cancel(job: Job): void {
    this.waiting.delete(job);
    this.halt(job);
  }

  private halt(job: Job): void {
    this.working.delete(job);
    job.latest.stop();
  }

  private start(job: Job): void {
    const request = {};
    this.waiting.delete(job);
    this.working.set(job, request);
    job.latest.run(async signal => {
      const started = performance.now();
      let isShown = false;
      const onShown = () => {
        if (isShown) return;
        isShown = true;
        if (!signal.aborted) job.costMs = performance.now() - started;
        if (this.working.get(job) === request) this.working.delete(job);
        this.next();
      };
      await job.work(signal, onShown).finally(onShown);
    });
  }

  private next(): void {
    clearTimeout(this.timer);
    const now = performance.now();
    const [isIdle, isResting] = [!this.working.size, now - this.requestedAt >= REST_MS];
    const isTurn = now - this.turnAt >= TURN_MS && this.working.size <= 1;
    const job = [...this.waiting].find(
      ({ costMs }) => (isIdle && (isResting || costMs < QUICK_MS)) || (isTurn && costMs < SLOW_MS)
    );
    if (job) {
      if (job.costMs >= QUICK_MS || !isIdle) this.turnAt = now;
      this.start(job);
    }
    clearTimeout(this.timer);
    if (this.waiting.size) this.timer = setTimeout(() => this.next(), REST_MS / 4);
  }
}
