import type { Experiment, Model, Span } from '../../../language';
import type { Problem } from '../../../solver';
import type { Expr, Numbers } from '../../../symbolic';
import type { Runs } from '../../design/design';
import type { Formulas } from '../formulas';

/** A warning for the runs to which it `applies`, which is fixed for a run. */
export interface Doubt {
  applies: Expr;
  span: Span;
  problem: string;
  cure: string;
}

/** What the search for doubts needs of a plan. */
export interface Subject {
  model: Model;
  experiment: Experiment;
  formulas: Formulas;
  problem: Problem;
  part: { first: number; count: number };
  end: Expr;
  evaluator(runs?: Runs): (value: Expr) => Numbers;
}
