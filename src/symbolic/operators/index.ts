/**
 * The table of operators. Two rules are written in IR, which this layer does not know, and the compiler asks for both
 * by these types: a function's code, in `ir/maths`, and the bounds of an operator whose shape is `other`.
 */
import { ARITHMETIC } from './arithmetic';
import { DATA } from './data';
import { EXPONENTIAL } from './exponential';
import { COMPARISONS, LOGIC } from './logic';
import { PIECEWISE } from './piecewise';
import type { Rules } from './rules';
import { SPECIAL } from './special';
import { TRIGONOMETRIC } from './trigonometric';

export type { Argument, Rules, UnitRule } from './rules';

const FUNCTIONS = { ...EXPONENTIAL, ...TRIGONOMETRIC, ...SPECIAL, ...PIECEWISE };
const TABLE = { ...ARITHMETIC, ...COMPARISONS, ...LOGIC, ...DATA, ...FUNCTIONS };

export type Operator = keyof typeof TABLE;
export type Comparison = keyof typeof COMPARISONS;
export type DataOperator = keyof typeof DATA;
/** Those that `ir/maths` has under the same name. */
export type MathFunction = keyof typeof FUNCTIONS;
export type OperatorOfShape<Shape extends Rules['shape']> = {
  [Op in Operator]: (typeof TABLE)[Op]['shape'] extends Shape ? Op : never;
}[Operator];

export const OPERATORS: Readonly<Record<Operator, Rules>> = TABLE;

export const isOperator = (op: string): op is Operator => Object.hasOwn(TABLE, op);
export const isComparison = (op: string): op is Comparison => Object.hasOwn(COMPARISONS, op);
export const isDataOperator = (op: string): op is DataOperator => Object.hasOwn(DATA, op);
export const isMathFunction = (op: string): op is MathFunction => Object.hasOwn(FUNCTIONS, op);
export const isLogical = (op: string): boolean => isOperator(op) && OPERATORS[op].jumps === 'logic';
export const hasThreshold = (op: string): boolean => isOperator(op) && OPERATORS[op].jumps === 'threshold';
export const hasShape = <Shape extends Rules['shape']>(op: Operator, shape: Shape): op is OperatorOfShape<Shape> =>
  OPERATORS[op].shape === shape;
