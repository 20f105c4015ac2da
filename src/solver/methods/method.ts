import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Moment } from '../codegen/expressions';
import type { Run } from '../codegen/run';
import type { Vector } from '../codegen/vectors';
import type { MethodTraits } from '../contract/kernel-options';
import type { Dense } from '../numerics/dense-output';

export interface Method extends MethodTraits {
  aliases: readonly string[];
  citation: string;
  order: number;
  /** The order of the dense output. */
  denseOrder: number;
  /** Tells it from others of its name. */
  key?: string;
  /** For a method whose order follows from the tolerance. */
  forTolerance?(tolerance: number, states: number): Method;
  /** An operator in these right sides that it cannot work with. */
  unfitOperator?(rates: readonly Expr[]): string | undefined;
  scheme(run: Run): Scheme;
}

export const IMPLICIT_TRAITS = { solves: ['ode', 'dae'], isImplicit: true, detectsStiffness: false } as const;

/** One step to try. */
export interface Step {
  y: Vector;
  slope: Vector;
  /** Negative if time runs backward. */
  h: Real;
  /** The time after a share of the step. A share of 1 is kept on this side of any break point. */
  time(share: Real): Moment;
}

export interface Trial {
  end: Vector;
  endSlope: Vector;
  /** The mean square of each state's error over its tolerance. */
  errorSquared: Real;
  /** Each state's error, where it can be trusted however small the state is beside its tolerance. */
  error?: Vector;
  isFinite: Bool;
  /** False where an iteration or a linear solve failed. */
  converged: Bool;
  /** Evaluations of the right side, beyond any that the scheme has counted itself. */
  evaluations: number;
  /** Stores what else the next step needs, once this one is taken. */
  commit?(): void;
  /** May evaluate more stages. */
  dense(): Dense;
  /** Whether stability, more than accuracy, limits this step. For a method that `detectsStiffness`. */
  isAtStabilityLimit?(): Bool;
}

/** What a method knows of a step before its length is set. */
export interface Outlook extends Pick<Scheme, 'attempt'> {
  /** The longest step that the tolerance allows, over the length that was looked at. */
  gain: Real;
}

/** A method at work in one kernel. */
export interface Scheme {
  /** The error estimate falls with the step to this power. */
  readonly errorOrder: number;

  /** Makes the stored state satisfy any algebraic equations. */
  makeConsistent?(time: Moment): void;
  /** Does the same after each step, for a method whose steps do not end on them. */
  project?(time: Moment): void;
  /** Works out the stored slope afresh, after a jump. */
  restart(time: Moment): void;
  /** The slope as it would be stored, from a method whose steps keep nothing else. */
  slopeAt?(time: Moment, y: Vector): Vector;
  /** For a method that `adapts` by its `series`. `length` is negative if time runs backward. */
  lookAhead?(start: { time: Moment; y: Vector; slope: Vector }, length: Real): Outlook;
  /** `finish` turns the increment into the new state. */
  attempt(step: Step, finish: (increment: Vector) => Vector): Trial;
}
