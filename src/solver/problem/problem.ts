import type { Expr, Graph } from '../../symbolic';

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

/** The limits of a state, by its position. They hold for a whole run. */
export interface Bound {
  state: number;
  low?: Expr;
  high?: Expr;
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
  bounds: Bound[];
  measures: MeasureRequest[];
  saved: Expr[];
}

/** `ode` is y' = f; `dae` is M y' = f, with a mass matrix that may be singular. */
export type ProblemKind = 'ode' | 'dae';

export const kindOf = ({ rates }: Pick<Problem, 'rates'>): ProblemKind => (rates ? 'ode' : 'dae');

/** A problem that the solver cannot take as asked. `subject` says which part of the request is at fault. */
export class Unsolvable extends Error {
  constructor(
    message: string,
    readonly subject: { measure: number } | { equation: number } | { option: string }
  ) {
    super(message);
  }
}
