import { FORMATS, pow2Offset, type Node, type Op, type Precision } from './program';

function exponentOf(x: number): number {
  const guess = Math.floor(Math.log2(Math.abs(x)));
  return 2 ** guess > Math.abs(x) ? guess - 1 : guess;
}

/** The result of an operation on constants, before rounding to the precision. */
export function foldConstants(op: Op, { 0: a, 1: b, 2: c }: number[], precision: Precision): number | undefined {
  const { digits, minExponent } = FORMATS[precision];
  switch (op) {
    case 'add':
      return a + b;
    case 'sub':
      return a - b;
    case 'mul':
      return a * b;
    case 'div':
      return a / b;
    case 'neg':
      return -a;
    case 'abs':
    case 'sqrt':
    case 'floor':
      return Math[op](a);
    case 'round':
      return Math.abs(a % 1) === 0.5 ? 2 * Math.round(a / 2) : Math.round(a);
    case 'min':
    case 'lesser':
      return b < a ? b : a;
    case 'max':
    case 'greater':
      return a < b ? b : a;
    case 'fma':
      return a * b + c;
    case 'lt':
      return +(a < b);
    case 'le':
      return +(a <= b);
    case 'eq':
      return +(a === b);
    case 'ne':
      return +(a !== b);
    case 'not':
      return 1 - a;
    case 'isNaN':
      return +Number.isNaN(a);
    case 'isWithin':
      return +(Math.abs(a) <= b);
    case 'offsetPow2': {
      const n = a - pow2Offset(precision);
      return n < minExponent ? 0 : 2 ** n;
    }
    case 'exponent':
      return exponentOf(a);
    case 'mantissa':
      return Math.abs(a) / 2 ** exponentOf(a);
    case 'highHalf': {
      const unit = 2 ** (exponentOf(a) + 1 - Math.floor(digits / 2));
      return unit > 0 && Number.isFinite(a) ? Math.trunc(a / unit) * unit : a;
    }
    case 'keep':
    case 'toReal':
    case 'toInt':
    case 'lockstep':
      return a;
    default:
      return undefined;
  }
}

/** An argument that the operation would only pass through. */
export function passThrough(op: Op, args: readonly Node[]): Node | undefined {
  const { 0: a, 1: b, 2: c } = args;
  switch (op) {
    case 'add':
      return a.constant === 0 ? b : b.constant === 0 ? a : undefined;
    case 'sub':
      return b.constant === 0 ? a : undefined;
    case 'mul':
      return a.constant === 1 ? b : b.constant === 1 ? a : undefined;
    case 'div':
      return b.constant === 1 ? a : undefined;
    case 'min':
    case 'lesser':
      return b.constant === Infinity ? a : undefined;
    case 'and':
    case 'or': {
      if (a === b) return a;
      const neutral = +(op === 'and');
      if (a.constant !== undefined) return a.constant === neutral ? b : a;
      return b.constant === undefined ? undefined : b.constant === neutral ? a : b;
    }
    case 'not':
    case 'neg':
      return a.op === op ? a.args[0] : undefined;
    case 'keep':
    case 'abs':
      return a.op === op ? a : undefined;
    case 'select':
      return a.constant !== undefined ? (a.constant ? b : c) : b === c ? b : undefined;
    default:
      return undefined;
  }
}

/** A cheaper operation with the very same result, mostly by moving a sign. Numbers stand for constants. */
export function rewrite(op: Op, args: readonly Node[]): [Op, ...(Node | number)[]] | undefined {
  const { 0: a, 1: b, 2: c } = args;
  switch (op) {
    case 'add':
      if (b.op === 'neg') return ['sub', a, b.args[0]];
      return a.op === 'neg' ? ['sub', b, a.args[0]] : undefined;
    case 'sub':
      return b.op === 'neg' ? ['add', a, b.args[0]] : undefined;
    case 'abs':
      return a.op === 'neg' ? ['abs', a.args[0]] : undefined;
    case 'mul':
      if (a.op === 'neg' && b.constant) return ['mul', a.args[0], -b.constant];
      return b.constant === -1 ? ['neg', a] : undefined;
    case 'fma':
      if (c.constant === 0) return ['mul', a, b];
      if (a.constant === 1 || b.constant === 1) return ['add', a.constant === 1 ? b : a, c];
      if (a.op === 'neg' && b.constant) return ['fma', a.args[0], -b.constant, c];
      return b.constant === -1 ? ['sub', c, a] : undefined;
    case 'and':
      return b.op === 'not' && b.args[0] === a ? ['and', a, 0] : undefined;
    default:
      return undefined;
  }
}
