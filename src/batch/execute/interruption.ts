import type { Status } from '../../solver';
import type { Plan } from '../plan/plan';

/** Why work must end now, if it must. */
export type Interruption = () => Extract<Status, 'timeout' | 'cancelled'> | undefined;

/** The timeout counts from now. */
export function interruptionOf({ request, experiment }: Plan, signal?: AbortSignal): Interruption {
  const deadline = performance.now() + 1000 * (experiment.options.timeout ?? Infinity);
  return () => (signal?.aborted ? 'cancelled' : performance.now() > deadline ? 'timeout' : request.endedAs);
}
