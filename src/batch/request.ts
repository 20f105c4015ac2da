import type { Data, GivenValues, Keywords, Listing, Table } from '../language';
import type { UserTableau } from '../solver';

/** A model: its text, and what the text refers to. */
export interface Source extends Listing, GivenValues {
  /** The values of `$names`. */
  variables?: Record<string, Data | { fault: string }>;
  /** The tables behind file names, or why each could not be read. */
  files?: Record<string, Table | { fault: string }>;
}

export interface SolveOptions extends Omit<Keywords, 'method'> {
  method?: string | UserTableau;
  /** For each input: times and samples, or a table. */
  inputs?: Record<string, [ArrayLike<number>, ArrayLike<number>] | Table>;
}

/** What the audit puts in place of the default tolerances. `atolScale` multiplies every state's atol. */
export interface Tightening {
  rtol: number;
  atolScale: number;
  dt_max?: number;
}

/** What `method = auto` chose for a design. */
export interface Start {
  /** The method that runs start on. */
  method: string;
  reason?: string;
  /** If there was a pilot: the steps and the operations that a run took, on average. */
  pilot?: { steps: number; work: number };
  /** If the method is only given a try: the steps that it is allowed, and the method on which a run then starts again. */
  trial?: { steps: number; otherwise: string };
}

export interface Request extends Source {
  options?: SolveOptions;
  /** Solver options for when neither the text nor `options` has them. */
  defaults?: Pick<Keywords, 'backend' | 'precision' | 'memory'> & {
    atol?: number;
    /** Set once native code has ended an engine, so that `auto` leaves it alone. */
    hasNativeCrashed?: boolean;
  };
  /** Solves only this part of the design. */
  part?: { first: number; count: number };
  /** Set to keep what `auto` chose for an earlier part of the job. */
  startsOn?: Start;
  /** Set to solve as an audit has found necessary. */
  tightening?: Tightening;
  /** Set to move a start value that is outside its bounds onto them, which is otherwise an error. */
  startsAtBounds?: boolean;
  /** Set to save listed times before `settle` too. */
  savesFromStart?: boolean;
  /** Set to solve nothing, and give every run this status: for the rest of a job that was stopped elsewhere. */
  endedAs?: 'timeout' | 'cancelled';
  /** Set if the caller keeps no more than a few chunks, so that any size fits. */
  isStreamed?: boolean;
}
