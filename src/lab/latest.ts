/** Work that has taken this long is not waited for when newer work comes. */
const PATIENCE_MS = 60;

/** Runs one piece of work at a time. Of those that come meanwhile, only the newest is run. */
export class Latest {
  private next?: (signal: AbortSignal) => Promise<void>;
  private running?: AbortController;

  constructor(private readonly onError: (error: unknown) => void) {}

  /** Whether the work that is running has been superseded. */
  get isOutdated(): boolean {
    return !!this.next || !!this.running?.signal.aborted;
  }

  run(work: (signal: AbortSignal) => Promise<void>): void {
    const { running } = this;
    this.next = work;
    if (running) setTimeout(() => running.abort(), PATIENCE_MS);
    else void this.drain();
  }

  stop(): void {
    this.next = undefined;
    this.running?.abort();
  }

  private async drain(): Promise<void> {
    for (let work = this.next; work; work = this.next) {
      [this.next, this.running] = [undefined, new AbortController()];
      await work(this.running.signal).catch(error => this.isOutdated || this.onError(error));
    }
    this.running = undefined;
  }
}
