import type { Status } from '../../solver';
import type { Plan } from '../plan/plan';

/** Why work must end now, if it must. */
export type Interruption = () => Extract<Status, 'timeout' | 'cancelled'> | undefined;

/** A plan's timeout, which counts from when this is made, and the caller's signal. */
export class Deadline {
  private end: number;

  constructor(
    private readonly plan: Plan,
    private readonly signal?: AbortSignal
  ) {
    this.end = performance.now() + 1000 * (plan.experiment.options.timeout ?? Infinity);
  }

  readonly interruption: Interruption = () =>
    this.signal?.aborted ? 'cancelled' : this.left < 0 ? 'timeout' : this.plan.request.endedAs;

  /** In seconds. */
  get left(): number {
    return (this.end - performance.now()) / 1000;
  }

  /** Does work that may take `seconds`, and that does not count against the timeout. */
  async aside<T>(seconds: number, work: (interruption: Interruption) => Promise<T>): Promise<T> {
    const [end, started] = [this.end, performance.now()];
    this.end = Infinity;
    try {
      return await work(
        () => this.interruption() ?? (performance.now() - started > 1000 * seconds ? 'timeout' : undefined)
      );
    } finally {
      this.end = end + (performance.now() - started);
    }
  }
}

export const interruptionOf = (plan: Plan, signal?: AbortSignal): Interruption =>
  new Deadline(plan, signal).interruption;
