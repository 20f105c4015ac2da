import type { Snapshot, StepperState } from './stepper';

/** A stepper's state, and what puts it back there. */
export type Position = StepperState & { snapshot: Snapshot };

/**
 * The search for where, in one step, a condition begins to hold that only the client can test. It bisects: the condition
 * is false at the time `low` and true at `end`, and each trial takes the step again from `start`, to halfway between.
 * The client sends the first search, and then sends back each that has a `trial`, with whether the condition holds there.
 */
export interface Search {
  start: Position;
  /** Once there is no `trial`, this is the answer. */
  end: Position;
  low?: number;
  trial?: Position;
  trials?: number;
}

/** Enough to halve a step down to the last digits of its length. */
const MAX_TRIALS = 50;

/** The next search after one, given whether the condition holds at its trial. */
export async function locate(
  search: Search,
  holds: boolean,
  advance: (from: Snapshot, t: number) => Promise<Position>
): Promise<Search> {
  const { start, trial, trials = 0 } = search;
  let { end, low = start.t } = search;
  if (trial && holds) end = trial;
  else if (trial) low = (low + end.t) / 2;
  const middle = (low + end.t) / 2;
  if (trials === MAX_TRIALS || middle === low || middle === end.t) return { start, end: { ...end, status: 'stopped' } };
  return { start, end, low, trials: trials + 1, trial: await advance(start.snapshot, middle) };
}
