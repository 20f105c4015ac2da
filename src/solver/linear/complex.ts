/** Real and complex arithmetic under one type, so that each linear solver is written once. */
import type { Bool, Index, Real } from '../../ir';
import type { Space, Vector } from '../codegen/vectors';
import type { StateFields } from '../codegen/state-fields';

/** A real part, and an imaginary one if it is complex. Both operands of an operation are of one kind. */
export type Scalar = readonly Real[];
export type Scalars = (i: Index) => Scalar;

export interface ScalarCells {
  get: Scalars;
  set(i: Index, value: Scalar): void;
  assign(from: Scalars): void;
}

export const add = (a: Scalar, b: Scalar): Scalar => a.map((part, k) => part.add(b[k]));
export const scale = (a: Scalar, factor: Real): Scalar => a.map(part => part.mul(factor));
export const negate = (a: Scalar): Scalar => a.map(part => part.neg());
export const conjugate = (a: Scalar): Scalar => a.map((part, k) => (k ? part.neg() : part));
export const choose = (test: Bool, yes: Scalar, no: Scalar): Scalar => yes.map((part, k) => test.select(part, no[k]));
export const magnitude = (a: Scalar): Real => a.map(part => part.abs()).reduce((sum, part) => sum.add(part));
/** A real, of the same kind as `like`. */
export const promote = (value: Real, like: Scalar): Scalar => like.map((_, k) => (k ? value.lift(0) : value));

/** a*b + c */
export function multiplyAdd(a: Scalar, b: Scalar, c: Scalar): Scalar {
  if (a.length === 1) return [a[0].fma(b[0], c[0])];
  return [a[1].neg().fma(b[1], a[0].fma(b[0], c[0])), a[1].fma(b[0], a[0].fma(b[1], c[1]))];
}

export const multiply = (a: Scalar, b: Scalar): Scalar =>
  multiplyAdd(
    a,
    b,
    a.map(part => part.lift(0))
  );

export function reciprocal(a: Scalar): Scalar {
  if (a.length === 1) return [a[0].under(1)];
  // Scaled first, since squares overflow in f32.
  const shrink = magnitude(a).under(1);
  const [x, y] = scale(a, shrink);
  return scale([x, y.neg()], shrink.div(x.fma(x, y.square())));
}

export const partOf =
  (scalars: Scalars, k: number): Vector =>
  i =>
    scalars(i)[k];

/** A vector of scalars of `width` parts: work space, or stored under a name. */
export function scalarCells(space: Space, width: number, stored?: { fields: StateFields; name: string }): ScalarCells {
  const parts = Array.from({ length: width }, () =>
    stored ? space.field(stored.fields, stored.name) : space.scratch()
  );
  const set = (i: Index, value: Scalar) => parts.forEach((part, k) => part.set(i, value[k]));
  return { set, get: i => parts.map(part => part.get(i)), assign: from => space.each(i => set(i, from(i))) };
}
