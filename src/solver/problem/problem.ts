import type { Precision } from '../../ir';
import { Role, type Expr, type Graph } from '../../symbolic';
import type { ControllerName } from '../control/controller';
import type { Method } from '../methods/method';

export interface Equation {
  mass: ReadonlyMap<number, Expr>;
  rhs: Expr;
}

export interface Assignment {
  /** The symbol of a state, or of a variable. */
  target: Expr;
  value: Expr;
}

export interface ProblemEvent {
  trigger: { condition: Expr } | { times: Expr[]; every?: Expr; until?: Expr };
  assignments: Assignment[];
  stops: boolean;
  /** Identifies the event from one kernel to another. */
  key: string;
}

export interface MeasureRequest {
  name: string;
  signal?: Expr;
  level?: Expr;
  rank: number;
}

/** What is to be solved, with all formulas written out. Start values hold parameters only. */
export interface Problem {
  graph: Graph;
  states: { symbol: Expr; start: Expr }[];
  equations: Equation[];
  /** The derivatives, where the equations are solved for them. */
  rates?: Expr[];
  /** Parameters that events set. Their symbols have the role `held`. */
  variables: { symbol: Expr; start: Expr }[];
  events: ProblemEvent[];
  measures: MeasureRequest[];
  saved: Expr[];
}

/** How it is to be solved. Only what changes the code is here; numbers are settings. */
export interface KernelOptions {
  precision: Precision;
  method: Method;
  controller: ControllerName;
  linear: 'auto' | 'lu' | 'krylov';
  /** The symbols, of parameters and settings, whose values differ between runs. */
  varying: ReadonlySet<string>;
  /** Settings that are left as they almost always are, and so are compiled in. */
  assumed: Partial<Record<Setting, number>>;
  /** Set to rest on no premises, where one of a kernel's has failed. */
  isLiteral?: boolean;
  /** Whether saved times come from the table `@times`, or are evenly spaced. */
  savesAtTimes: boolean;
  /** Whether measuring starts late or has several windows. */
  hasWindows: boolean;
  /** Whether sums of many steps need their rounding errors carried along. */
  compensated: boolean;
  /** Whether to stop as `stiff` as soon as a stiff method would do better, so that one can take over. */
  handsOver: boolean;
  /** Whether each turn takes one step at most, and its end is written after the other output. */
  steps?: 'single' | 'recorded';
}

/** A problem that the solver cannot take as asked. `subject` says which part of the request is at fault. */
export class Unsolvable extends Error {
  constructor(
    message: string,
    readonly subject: { measure: number } | { equation: number } | { option: string }
  ) {
    super(message);
  }
}

/**
 * Numbers that the caller supplies for each solve. Times other than `start` count from the start of the run,
 * in its direction, so that a late start costs no digits.
 */
export type Setting =
  | 'start'
  | 'direction'
  | 'span'
  | 'settle'
  | 'window'
  | 'windows'
  | 'firstSample'
  | 'every'
  | 'samples'
  | 'windowRoom'
  | 'sampleRoom'
  | 'stepRoom'
  | 'outputRoom'
  | 'rtol'
  | 'dt'
  | 'dt_min'
  | 'dt_max'
  | 'max_steps'
  | 'safety'
  | 'min_gain'
  | 'max_gain'
  | 'deadband'
  | `atol ${number}`
  | `offset ${string}`
  | `length ${string}`
  | `first ${string}`
  | `last ${string}`;

export const settingSymbol = (graph: Graph, name: Setting): Expr => graph.symbol(`@${name}`, Role.parameter);
