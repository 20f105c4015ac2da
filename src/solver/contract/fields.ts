/** The parts of a run's state that the caller reads or writes. A kernel's other fields are its own business. */

/** Each counter of work, and which kernels keep it. */
const KEPT_BY = {
  steps: 'all',
  rejected: 'all',
  evaluations: 'all',
  events: 'events',
  jacobians: 'implicit',
  factorizations: 'implicit',
  newton_iterations: 'implicit',
  krylov_iterations: 'implicit'
} as const;

export type Counter = keyof typeof KEPT_BY;

/** The counters of a kernel, in the order of `stats`. */
export function countersOf(kernel: { events: boolean; implicit: boolean }): Counter[] {
  return (Object.keys(KEPT_BY) as Counter[]).filter(name => ({ ...kernel, all: true })[KEPT_BY[name]]);
}

/**
 * `pending` is a `Pending`; `windows` and `saved` count the windows closed and the samples written.
 * `unresolved` is set if a state stayed so small that its `seed` was too coarse, and `would slide` if the run
 * ended because it needs a kernel that `slides`.
 */
export type IntField = 'status' | 'pending' | 'windows' | 'saved' | 'unresolved' | 'would slide' | Counter;
/** `dt` is the size that the next step would like. */
export type RealField = 'dt';
/** Two words in f32, and one in f64. Times count from the start of the run. A variable is a parameter that events set. */
export type ExtendedField = 'now' | 'next sample' | `variable ${string}`;
/**
 * A word for each state. Where atol is scaled, `peak` is its largest size, and `seed` the size assumed of one that
 * starts at 0: the kernel guesses, unless the caller gives one.
 */
export type VectorField = 'y' | 'peak' | 'seed';

export type SharedField = IntField | RealField | ExtendedField | VectorField;
