import type { Bool, Real } from '../../ir';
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
  /** Tells a user's tableau from others of its name. */
  key?: string;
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
  /** May evaluate more stages. */
  dense(): Dense;
  /** Whether stability, more than accuracy, limits this step. For a method that `detectsStiffness`. */
  isAtStabilityLimit?(): Bool;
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
  /** `finish` turns the increment into the new state. */
  attempt(step: Step, finish: (increment: Vector) => Vector): Trial;
}
