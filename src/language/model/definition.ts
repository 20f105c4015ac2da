import type { Expr } from '../../symbolic';
import type { Span } from '../diagnostics';
import type { Term, UnitText } from '../syntax/terms';

/** Loop variables and function arguments. */
export type Bindings = ReadonlyMap<string, Expr>;
export const NO_BINDINGS: Bindings = new Map();

export interface Definition {
  /** With its indices, primes or `(0)`: `x[3]`, `x'`, `x(0)`. */
  name: string;
  /**
   * A `value` is a parameter, a derived value or an observable, as its formula turns out. A `rate` is a state's
   * highest derivative; it has no formula if only a mass matrix determines it.
   */
  kind: 'const' | 'value' | 'start' | 'state' | 'rate' | 'function' | 'input';
  span: Span;
  formula?: Term;
  /** The left side, for a rate whose equation must be solved for it. */
  left?: Term;
  parameters?: string[];
  bindings: Bindings;
  unit?: UnitText;
  range?: Term;
}
