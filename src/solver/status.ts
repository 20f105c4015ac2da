/** A status's code is its position plus one. Code 0 means unfinished. */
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

export const codeOf = (status: Status): number => STATUSES.indexOf(status) + 1;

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
