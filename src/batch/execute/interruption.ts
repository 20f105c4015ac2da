import type { Status } from '../../solver';
import type { Plan } from '../plan/plan';

/** Why work must end now, if it must. */
export type Interruption = () => Extract<Status, 'timeout' | 'cancelled'> | undefined;

/** A plan's timeout, which counts from when this is made, less the seconds `spent`, and the caller's signal. */
export class Deadline {
  private end: number;

  constructor(
    private readonly plan: Plan,
    private readonly signal?: AbortSignal,
    spent = 0
  ) {
    this.end = performance.now() + 1000 * ((plan.experiment.options.timeout ?? Infinity) - spent);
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

/** A pilot's time comes off the timeout, so it must leave some for the runs. */
const PILOT_SHARE = 0.5;

export function pilotInterruptionOf(plan: Plan, signal?: AbortSignal): Interruption {
  const { timeout } = plan.experiment.options;
  return new Deadline(plan, signal, timeout && timeout < Infinity ? (1 - PILOT_SHARE) * timeout : 0).interruption;
}

export const interruptionOf = (plan: Plan, signal?: AbortSignal): Interruption =>
  new Deadline(plan, signal).interruption;
