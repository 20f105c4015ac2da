import type { Precision } from '../../ir';
import type { ProblemKind } from '../problem/problem';
import type { Setting } from './settings';

export type ControllerName = 'fixed' | 'i' | 'pi' | 'pid' | 'gustafsson' | 'series';

/** What a method can do. Pairings that it rules out are refused in `methods/pairing.ts`. */
export interface MethodTraits {
  name: string;
  solves: readonly ProblemKind[];
  /** `optional` is for a method that takes a fixed step if given dt, and otherwise chooses its own. One that adapts by
   * its `series` needs no controller. */
  adapts: 'yes' | 'no' | 'optional' | 'series';
  /** Whether it solves linear systems with the Jacobian. */
  isImplicit: boolean;
  /** Whether its trials have `isAtStabilityLimit`, so that it can tell when a run turns stiff. */
  detectsStiffness: boolean;
}

/** How it is to be solved. Only what changes the code is here; numbers are settings. */
export interface KernelOptions {
  precision: Precision;
  method: MethodTraits;
  controller: ControllerName;
  linear: 'auto' | 'lu' | 'krylov';
  /** The symbols, of parameters and settings, whose values differ between runs. */
  varying: ReadonlySet<string>;
  /** Settings that are left as they almost always are, and so are compiled in. */
  assumed: Partial<Record<Setting, number>>;
  /** By the id of its expression: each exponent that is the same small whole number in all runs. Its powers are products. */
  wholeExponents?: Readonly<Record<number, number>>;
  /** Set to rest on no premises, where one of a kernel's has failed. */
  isLiteral?: boolean;
  /** Whether any state's atol is `AUTO_ATOL`. */
  scalesAtol: boolean;
  /** Whether runs must be able to slide along a switch even where that makes every step dearer. */
  slides: boolean;
  /** Whether saved times come from the table `@times`, or are evenly spaced. */
  savesAtTimes: boolean;
  /** Whether it also writes what the saved values do between those times. */
  traces?: boolean;
  /** Whether measuring starts late or has several windows. */
  hasWindows: boolean;
  /** Whether sums of many steps need their rounding errors carried along. */
  compensated: boolean;
  /** Whether to stop as `stiff` as soon as a stiff method would do better, so that one can take over. */
  handsOver: boolean;
  /** Whether there are runs enough to repay longer code. It gives the same numbers. */
  isBulk?: boolean;
  /** Whether each turn takes one step at most, and its end is written after the other output. */
  steps?: 'single' | 'recorded';
}
