export type Comparison = 'lt' | 'le' | 'eq' | 'ne';

export type MathFunction =
  | 'exp'
  | 'expm1'
  | 'exprel'
  /** x/(exp(x) - 1), given x and exp(x). */
  | 'bernoulli'
  | 'log'
  | 'log2'
  | 'log10'
  | 'log1p'
  | 'sqrt'
  | 'cbrt'
  | 'pow'
  | 'hypot'
  | 'sin'
  | 'cos'
  | 'tan'
  | 'asin'
  | 'acos'
  | 'atan'
  | 'atan2'
  | 'sinh'
  | 'cosh'
  | 'tanh'
  | 'asinh'
  | 'acosh'
  | 'atanh'
  | 'erf'
  | 'erfc'
  | 'gamma'
  | 'lgamma'
  | 'digamma'
  | 'trigamma'
  | 'abs'
  | 'sign'
  | 'floor'
  | 'mod'
  | 'min'
  | 'max';

/**
 * Every value is a number: true is 1, and anything but 0 is true. `input` is a sampled signal at a time,
 * `lookup` an entry of a table, and `search` the count of a sorted table's entries that do not exceed a value.
 */
export type Operator =
  | 'add'
  | 'sub'
  | 'mul'
  | 'div'
  | 'neg'
  | 'and'
  | 'or'
  | 'not'
  | 'select'
  | 'input'
  | 'lookup'
  | 'search'
  | Comparison
  | MathFunction;

export const isComparison = (op: string): op is Comparison => op === 'lt' || op === 'le' || op === 'eq' || op === 'ne';

export const isLogical = (op: string): boolean => op === 'and' || op === 'or' || op === 'not';

function mod(a: number, b: number): number {
  const remainder = a % b;
  return remainder !== 0 && remainder < 0 !== b < 0 ? remainder + b : remainder;
}

export const FOLDERS: Partial<Record<Operator, (a: number, b: number, c: number) => number>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  neg: a => -a,
  lt: (a, b) => +(a < b),
  le: (a, b) => +(a <= b),
  eq: (a, b) => +(a === b),
  ne: (a, b) => +(a !== b),
  and: (a, b) => +(a !== 0 && b !== 0),
  or: (a, b) => +(a !== 0 || b !== 0),
  not: a => +(a === 0),
  select: (a, b, c) => (a !== 0 ? b : c),
  exp: Math.exp,
  expm1: Math.expm1,
  log: Math.log,
  log2: Math.log2,
  log10: Math.log10,
  log1p: Math.log1p,
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  pow: (a, b) => (a === 1 ? 1 : a ** b),
  hypot: (a, b) => Math.hypot(a, b),
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  atan2: Math.atan2,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  mod,
  min: (a, b) => Math.min(a, b),
  max: (a, b) => Math.max(a, b)
};
