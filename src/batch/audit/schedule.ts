import { countUpTo, numberAt } from '../../symbolic';
import type { Plan } from '../plan/plan';
import { DEFAULT_SAMPLES } from '../plan/time-settings';

/**
 * The times at which a run is looked at. `probes` are the same whatever is saved; `saved` are some or all of the saved
 * times; `early` crowd toward the start, where solutions have yet to part.
 */
export type Moments = 'early' | 'probes' | 'saved';

/** The probes are among the times that are saved by default, so that such a solve need not be repeated for them. */
export const PROBE_RANKS = Array.from({ length: 63 }, (_, k) => 8 + 16 * k);
const EARLY_SHARES = [0, 1e-6, 1e-5, 1e-4, 1e-3];

const TIMING = [
  'start',
  'direction',
  'span',
  'settle',
  'window',
  'windows',
  'samples',
  'firstSample',
  'every'
] as const;

export interface Schedule extends Record<(typeof TIMING)[number], number> {
  /** Which of the run's samples are checked. */
  savedRanks: number[];
  /** All the times, ascending, and for each kind the order in which a run meets its own among them. */
  times: Float64Array;
  ranks: Record<Moments, number[]>;
}

/** Runs with the same times get the same object. */
export function scheduler(plan: Plan, mostSamples: number): (run: number) => Schedule {
  const known = new Map<string, Schedule>();
  const scheduleOf = (run: number) => {
    const evaluate = plan.evaluator(Float64Array.of(run));
    const timing = Object.fromEntries(TIMING.map(name => [name, numberAt(evaluate(name), 0)])) as Timing;
    const key = Object.values(timing).join();
    if (!known.has(key)) known.set(key, layOut(plan, timing, numberAt(evaluate(plan.end), 0), mostSamples));
    return known.get(key)!;
  };
  if (TIMING.some(name => plan.varying.has(`@${name}`))) return scheduleOf;
  let shared: Schedule | undefined;
  return run => (shared ??= scheduleOf(run));
}

type Timing = Pick<Schedule, (typeof TIMING)[number]>;

function layOut(plan: Plan, timing: Timing, end: number, mostSamples: number): Schedule {
  const { start, direction, span, settle, samples, firstSample, every } = timing;
  const after = (elapsed: number) => (elapsed < span ? start + direction * elapsed : end);
  const count = Math.min(samples, mostSamples);
  const savedRanks = Array.from({ length: count }, (_, k) => Math.round((k * (samples - 1)) / (count - 1 || 1)));
  const listed = plan.tables.get('@times');
  const interval = (span - settle) / (DEFAULT_SAMPLES - 1);
  const early = EARLY_SHARES.map(share => after(share * span));
  const probes = PROBE_RANKS.map(rank => (rank + 1 === DEFAULT_SAMPLES ? end : after(settle + rank * interval)));
  const saved = savedRanks.map(rank =>
    listed ? listed[firstSample + rank * direction] : rank + 1 === samples ? end : after(firstSample + rank * every)
  );
  const times = Float64Array.from(new Set([...early, ...probes, ...saved])).sort();
  const rankOf = (time: number) => (direction > 0 ? countUpTo(times, time) - 1 : times.length - countUpTo(times, time));
  return {
    ...timing,
    savedRanks,
    times,
    ranks: { early: early.map(rankOf), probes: probes.map(rankOf), saved: saved.map(rankOf) }
  };
}
