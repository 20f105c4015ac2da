/** What each operator must declare. The graph is built on the table of operators, so nothing here knows the graph. */

/** The operators in which slopes are written, beyond arithmetic. */
type SlopeOperator =
  | 'lt'
  | 'le'
  | 'eq'
  | 'abs'
  | 'sign'
  | 'floor'
  | 'sqrt'
  | 'pow'
  | 'exp'
  | 'log'
  | 'sin'
  | 'cos'
  | 'sinh'
  | 'cosh'
  | 'digamma'
  | 'trigamma';

/** The means to write a formula in expressions of the type `E`. */
export interface Algebra<E> {
  number(value: number): E;
  apply(op: SlopeOperator, ...operands: (E | number)[]): E;
  add(a: E | number, b: E | number): E;
  sub(a: E | number, b: E | number): E;
  mul(a: E | number, b: E | number): E;
  div(a: E | number, b: E | number): E;
  neg(a: E | number): E;
  select(test: E | number, a: E | number, b: E | number): E;
}

/** A partial derivative of y = op(a, b). */
export type Slope = <E>(g: Algebra<E>, at: { y: E; a: E; b: E }) => E | number;

/** In place of slopes, for an operator that returns the argument at `yes` where `test` holds, else that at `no`. */
export interface Branching {
  test: <E>(g: Algebra<E>, a: E, b: E) => E;
  yes: number;
  no: number;
}

/** What is known of an argument when a kernel is written. */
export interface Argument {
  /** NaN unless it is a plain number. */
  value: number;
  /** Whether it changes within a run. */
  varies: boolean;
}

/**
 * The unit of a call's result: that of all its arguments (`kept`), none whatever they have (`dropped`), none and they
 * should have none (`pure`), one that only the arguments' values decide (`unknown`), or the argument's to a power.
 */
export type UnitRule = 'kept' | 'dropped' | 'pure' | 'unknown' | number;

export type Rules = (
  | { arity: 1; slopes: readonly [Slope] }
  | { arity: 2; slopes: readonly [Slope, Slope] | Branching }
  | { arity: 3; slopes: Branching }
) & {
  /** In f64. `library` is for what JavaScript lacks, and leaves it to `ir/maths`; `data` needs a table. */
  evaluate: ((a: number, b: number, c: number) => number) | 'library' | 'data';
  /** Roughly how many additions it is worth in a kernel. */
  cost: number | ((args: readonly Argument[]) => number);
  /**
   * What bounds it over an interval. A `valley` is even, and rises with |a|. Any `other` operator has its own entry in
   * `solver/numerics/intervals.ts`.
   */
  shape: 'rising' | 'falling' | 'valley' | 'other';
  /** At a `threshold` the last digit of an argument decides the result. `logic` passes on its arguments' jumps. */
  jumps: 'never' | 'threshold' | 'logic';
  /** Whether an implicit method must expect an infinite slope, as that of sqrt at 0. */
  isSingular: boolean | ((args: readonly Argument[]) => boolean);
  /** How a model calls it by name, if it can. A last parameter of `...` folds it over any number of arguments. */
  call: { parameters: string; unit: UnitRule } | null;
};

export type Family = Record<string, Rules>;

export const INSTRUCTION_COST = 1;
export const FUNCTION_COST = 30;

/** What most functions of one pure number have in common. */
export const SMOOTH_FUNCTION = {
  arity: 1,
  cost: FUNCTION_COST,
  jumps: 'never',
  call: { parameters: 'x', unit: 'pure' }
} as const;

export const flat: Slope = () => 0;

export const square = <E>(g: Algebra<E>, x: E): E => g.apply('pow', x, 2);
