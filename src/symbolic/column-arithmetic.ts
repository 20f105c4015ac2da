import type { Expr } from './graph';

/** An operand that is the same for all runs is a column of one entry, with a stride of 0. */
type Loop = (into: Float64Array, a: Float64Array, strideA: number, b: Float64Array, strideB: number) => void;

/** The commonest operators have loops of their own, since a call for each value takes far longer than they do. */
const LOOPS: Partial<Record<Expr['op'], Loop>> = {
  add(into, a, strideA, b, strideB) {
    for (let i = 0; i < into.length; i++) into[i] = a[i * strideA] + b[i * strideB];
  },
  sub(into, a, strideA, b, strideB) {
    for (let i = 0; i < into.length; i++) into[i] = a[i * strideA] - b[i * strideB];
  },
  mul(into, a, strideA, b, strideB) {
    for (let i = 0; i < into.length; i++) into[i] = a[i * strideA] * b[i * strideB];
  },
  div(into, a, strideA, b, strideB) {
    for (let i = 0; i < into.length; i++) into[i] = a[i * strideA] / b[i * strideB];
  },
  neg(into, a) {
    for (let i = 0; i < into.length; i++) into[i] = -a[i];
  },
  abs(into, a) {
    for (let i = 0; i < into.length; i++) into[i] = Math.abs(a[i]);
  }
};

const strided = (operand: number | Float64Array): [Float64Array, number] =>
  typeof operand === 'number' ? [Float64Array.of(operand), 0] : [operand, 1];

/** Fills a column with an operator's values, if it has a loop. Returns whether it has. */
export function fillByLoop(into: Float64Array, op: Expr['op'], a: number | Float64Array, b: typeof a): boolean {
  LOOPS[op]?.(into, ...strided(a), ...strided(b));
  return op in LOOPS;
}
