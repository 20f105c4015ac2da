import type { Bool, Builder, Real, Variable } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Polynomial } from '../numerics/polynomial';
import type { Problem } from '../problem/problem';
import type { Flag } from '../codegen/state-fields';

/** Part of a signal: `curve` from `from` to `to`, which takes `duration`. */
export interface Piece {
  curve: Polynomial;
  from: Real;
  to: Real;
  duration: Real;
}

/** A part over which the signal only rises or only falls, up to `value` at `time()`. A jump has no duration. */
export interface Stretch {
  value: Real;
  duration: Real;
  /** Set at a discontinuity or the end of a window, whether or not the value changes. */
  isJump: boolean;
  /** How fast it moves at its end, up or down. */
  speed(): Real;
  /** Counted from the start of the run. */
  time(): Real;
  /** Changes this small are within the solver's error. */
  ripple(): Real;
  /** Whether the states' errors do not reach it, as where max holds it at a constant. Absent if they always do. */
  isPinned?(): Bool;
  /** When it meets a level that it crosses, and how long after the stretch's start that is. */
  reach(level: Real): { time: Real; after: Real };
}

/** State that is brought up to date as the solution goes by. */
export interface Accumulator {
  /** A window begins, with the signal at `value()`. */
  open(value: () => Real): void;
  piece?(piece: Piece): void;
  pass?(stretch: Stretch): void;
  /** Set if `pass` looks at values alone, and takes them in any order. */
  isOrderless?: boolean;
  /** Set if, though not orderless, it has no use for the value from before a jump on a window's opening edge. */
  ignoresChanges?: boolean;
}

/** Where an accumulator keeps its state. */
export interface Scratch {
  b: Builder;
  isCompensated: boolean;
  /** Whether the signal is linear in time and the states. */
  isLinear: boolean;
  /** Whether it is a state that a `bound` keeps from going lower. */
  hasFloor: boolean;
  real(name: string): Variable<Real>;
  flag(name: string): Flag;
  level(): Real;
  isForward(): Bool;
}

export interface MeasureContext {
  hasLevel: boolean;
  /** Which of the first n this column is, from 0. */
  rank: number;
  /** The signal's accumulator of this kind, made if no other measure has asked for it. */
  use<T extends Accumulator>(kind: (scratch: Scratch, variant: number) => T, variant?: number): T;
}

/** What is known as a window closes. */
export interface Closing {
  /** The signal's last value. */
  value(): Real;
  duration: Real;
  direction: Real;
}

export const lastValue = ({ value }: Closing): Real => value();

export interface MeasureDefinition {
  name: string;
  help: string;
  /** What stands in its brackets. With a count it gives that many columns. */
  takes: 'nothing' | 'signal' | 'signal, level' | 'signal, level?' | 'signal, count';
  /** The powers of the signal's unit and of time's that make its own. */
  unit: { signal: number; time: number };
  /** Set if it measures a time derivative of its argument. */
  derivative?: 1 | 2;
  /** Set if the result is a time from `Stretch`, which is turned into the model's time. */
  isTime?: boolean;
  /** For one that takes nothing: adds states to the problem and gives the signal, or says why it cannot. */
  extend?(problem: Problem): { problem: Problem; signal: Expr } | string;
  /** Asks for accumulators, and returns how to get the result from them. */
  define(context: MeasureContext): (closing: Closing) => Real;
}
