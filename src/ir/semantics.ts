/**
 * What each operation of the IR means, and the types that it takes. The reference interpreter follows this table, and
 * the conformance test demands a case for every signature in it.
 *
 * Reals follow IEEE 754, but the builder may change the sign of a zero. Ints and indices have 32 bits, and a bool is
 * 0 or 1. Where a meaning is `undefined`, a back end may give any value, but must not trap.
 *
 * Shaders have more liberties. They may flush subnormal numbers, divide and take roots a few ulps off, rearrange
 * arithmetic up to a `keep`, and take a constant 0 times or over anything, even NaN, to be 0.
 */
import { FORMATS, pow2Offset, type Node, type Op, type Place, type Precision } from './program';

/** What an operation can see beyond its arguments. */
export interface Surroundings {
  readonly run: number;
  readonly table: ArrayLike<number>;
  read(place: Place, index?: number): number;
}

interface Context {
  node: Pick<Node, 'type' | 'place' | 'constant'> & { args: readonly Pick<Node, 'type'>[] };
  precision: Precision;
  surroundings?: Surroundings;
}

interface Meaning {
  /** As `signatureOf` writes them. */
  signatures: string[];
  value(args: number[], context: Context): number | undefined;
}

export const signatureOf = ({ args, type }: Context['node']): string =>
  `(${args.map(arg => arg.type).join(', ')}) ${type}`;

const rounded = (x: number, precision: Precision) => (precision === 'f32' ? Math.fround(x) : x);
/** There is no int -0. */
const whole = (x: number) => (x === (x | 0) ? x | 0 : undefined);

/** A function of the arguments alone. One f64 operation, rounded again to f32, is the correctly rounded f32 one. */
const pure = (signatures: string[], f: (a: number, b: number, c: number) => number | boolean | undefined): Meaning => ({
  signatures,
  value([a, b, c], { node, precision }) {
    const exact = f(a, b, c);
    if (exact === undefined) return undefined;
    return node.type === 'real' ? rounded(+exact, precision) : whole(+exact);
  }
});

const UNARY = ['(real) real'];
const ORDERED = ['(real, real) real', '(int, int) int'];
const ARITHMETIC = [...ORDERED, '(index, index) index'];
const COMPARISON = ['(real, real) bool', '(int, int) bool'];
const LOGIC = ['(bool, bool) bool'];

function roundToEven(x: number): number {
  const nearest = Math.round(x);
  return nearest - x === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

/** A function of x = mantissa * 2^exponent, for a normal x. */
const ofParts = (f: (mantissa: number, exponent: number, digits: number) => number | undefined): Meaning => ({
  signatures: UNARY,
  value([x], { precision }) {
    const { minExponent, digits } = FORMATS[precision];
    if (!Number.isFinite(x) || Math.abs(x) < 2 ** minExponent) return undefined;
    let [mantissa, exponent] = [x, 0];
    for (; Math.abs(mantissa) >= 2; exponent++) mantissa /= 2;
    for (; Math.abs(mantissa) < 1; exponent--) mantissa *= 2;
    return f(mantissa, exponent, digits);
  }
});

const leadingHalf = ofParts((mantissa, exponent, digits) => {
  const scale = 2 ** (Math.floor(digits / 2) - 1);
  return (Math.trunc(mantissa * scale) / scale) * 2 ** exponent;
});

function asFraction(x: number, precision: Precision): number {
  const { bytes, digits } = FORMATS[precision];
  const view = new DataView(new ArrayBuffer(8));
  if (precision === 'f32') view.setFloat32(4, x);
  else view.setFloat64(0, x);
  return 1 + Number(view.getBigUint64(0) >> BigInt(8 * bytes - (digits - 1))) / 2 ** (digits - 1);
}

export const MEANINGS: Record<Op, Meaning> = {
  constant: { signatures: ['() real', '() int', '() bool', '() index'], value: (_, { node }) => node.constant },
  add: pure(ARITHMETIC, (a, b) => a + b),
  sub: pure(ARITHMETIC, (a, b) => a - b),
  mul: pure(ARITHMETIC, (a, b) => a * b),
  div: pure(['(real, real) real'], (a, b) => a / b),
  neg: pure(UNARY, a => -a),
  abs: pure(UNARY, Math.abs),
  sqrt: pure(UNARY, Math.sqrt),
  floor: pure(UNARY, Math.floor),
  round: pure(UNARY, roundToEven),
  min: pure(ORDERED, (a, b) => (b < a ? b : a)),
  max: pure(ORDERED, (a, b) => (b > a ? b : a)),
  lesser: pure(ORDERED, (a, b) => (Number.isNaN(a) || Number.isNaN(b) ? undefined : b < a ? b : a)),
  greater: pure(ORDERED, (a, b) => (Number.isNaN(a) || Number.isNaN(b) ? undefined : b > a ? b : a)),
  // A back end may skip the rounding of the product.
  fma: {
    signatures: ['(real, real, real) real'],
    value: ([a, b, c], { precision }) => rounded(rounded(a * b, precision) + c, precision)
  },
  lt: pure(COMPARISON, (a, b) => a < b),
  le: pure(COMPARISON, (a, b) => a <= b),
  eq: pure(COMPARISON, (a, b) => a === b),
  ne: pure(COMPARISON, (a, b) => a !== b),
  and: pure(LOGIC, (a, b) => a && b),
  or: pure(LOGIC, (a, b) => a || b),
  not: pure(['(bool) bool'], a => !a),
  select: pure(['(bool, real, real) real', '(bool, int, int) int', '(bool, bool, bool) bool'], (test, yes, no) =>
    test ? yes : no
  ),
  isNaN: pure(['(real) bool'], Number.isNaN),
  isWithin: pure(['(real, real) bool'], (a, bound) =>
    bound > 0 || Object.is(bound, 0) ? Math.abs(a) <= bound : undefined
  ),
  offsetPow2: {
    signatures: UNARY,
    value([x], { precision }) {
      const { minExponent, maxExponent } = FORMATS[precision];
      const n = x - pow2Offset(precision);
      if (n === minExponent - 1) return 0;
      return Number.isInteger(n) && n >= minExponent && n <= maxExponent ? 2 ** n : undefined;
    }
  },
  exponent: ofParts((mantissa, exponent) => (mantissa > 0 ? exponent : undefined)),
  mantissa: ofParts(mantissa => (mantissa > 0 ? mantissa : undefined)),
  asFraction: {
    signatures: UNARY,
    value: ([x], { precision }) => (Number.isNaN(x) ? undefined : asFraction(x, precision))
  },
  highHalf: { signatures: UNARY, value: ([x], context) => (x === 0 ? x : leadingHalf.value([x], context)) },
  keep: pure(UNARY, a => a),
  toReal: pure(['(int) real'], a => a),
  toInt: pure(['(real) int', '(index) int'], a => a),
  read: {
    signatures: ['() real', '() int', '() bool'],
    value: (_, { node, surroundings }) => surroundings?.read(node.place!)
  },
  load: {
    signatures: ['(index) real'],
    value: ([index], { node, surroundings }) => surroundings?.read(node.place!, index)
  },
  table: {
    signatures: ['(index) real', '(int) real', '(index) index'],
    // An int that is out of range reads some entry, and here the first.
    value: ([at], { node, surroundings }) =>
      surroundings?.table[at] ?? (node.args[0].type === 'int' ? surroundings?.table[0] : undefined)
  },
  run: { signatures: ['() int'], value: (_, { surroundings }) => surroundings?.run },
  mayGoOn: { signatures: ['() bool'], value: (_, { surroundings }) => surroundings && 1 },
  // Its `repeat` defines it.
  counter: { signatures: ['() index'], value: () => undefined },
  lockstep: { signatures: ['(int) index'], value: ([most], { surroundings }) => surroundings && most }
};
