export const STATUSES = [
  'ok',
  'stopped',
  'nonfinite',
  'step_too_small',
  'max_steps',
  'stiff',
  'no_convergence',
  'event_storm',
  'timeout',
  'cancelled'
] as const;

export type Status = (typeof STATUSES)[number];

/** A kernel holds a status as a code: its position plus one. */
export const UNFINISHED = 0;
export const codeOf = (status: Status): number => STATUSES.indexOf(status) + 1;
export const statusOf = (code: number): Status | undefined => STATUSES[code - 1];

/** Why a run must look at its surroundings before the next step. */
export const Pending = {
  none: 0,
  /** It has reached a break point, or is taken up again after a pause. */
  arrived: 1,
  /** Its step was cut short, at an event or to look more closely for one. */
  cut: 2,
  /** Its state or parameters were changed from outside. */
  edited: 3,
  starting: 4
} as const;
