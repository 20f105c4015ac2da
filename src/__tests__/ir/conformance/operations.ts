/** Cases for the operations that depend on their arguments alone, made from the table of their meanings. */
import { Bool, FORMATS, Int, pow2Offset, Real, type Node, type Op, type Precision, type Type } from '../../../ir';
import { MEANINGS } from '../../../ir/semantics';
import { combinations } from '../../support/numbers';
import { CaseWriter, type Case } from './case';

export interface Arithmetic {
  precision: Precision;
  /** False for shaders, which have the liberties that `ir/semantics.ts` lists. */
  isIeee: boolean;
}

export interface Signature {
  op: Op;
  takes: Type[];
  type: Type;
}

/** Those with indices, or with no arguments, need a loop or a place: see `statements.ts`. */
export const PURE_SIGNATURES: Signature[] = Object.entries(MEANINGS).flatMap(([op, { signatures }]) =>
  signatures.flatMap(text => {
    const takes = text.match(/\w+/g) as Type[];
    const type = takes.pop()!;
    return takes.length && !text.includes('index') && op !== 'table' ? { op: op as Op, takes, type } : [];
  })
);

export const nameOf = ({ op, takes }: Signature): string => `${op}(${takes.join(', ')})`;

export const meaningOf = ({ op, takes, type }: Signature, args: number[], precision: Precision): number | undefined =>
  MEANINGS[op].value(args, { node: { type, args: takes.map(own => ({ type: own })) }, precision });

function edgeValues(op: Op, type: Type, { precision, isIeee }: Arithmetic): number[] {
  const { digits, epsilon, minExponent, maxExponent } = FORMATS[precision];
  if (type === 'bool') return [0, 1];
  if (type === 'int') return [0, 1, -1, 2, -7, 46340, 2 ** 24 + 1, 2 ** 31 - 1, -(2 ** 31)];
  // These products are exact, so that it does not matter how often the result is rounded.
  if (op === 'fma') return [0, 1, -1, 2.5, -0.375, 1025, Infinity, NaN];
  if (op === 'offsetPow2')
    return [minExponent - 1, minExponent, -1, 0, 1, 30, maxExponent].map(n => n + pow2Offset(precision));
  const ties = [0.5, -0.5, 1.5, 2.5, -3.5, 0.5 - epsilon / 4, 2 ** (digits - 1) + 1];
  const largest = (2 - epsilon) * 2 ** maxExponent;
  const extremes = isIeee ? [2 ** minExponent, largest, -largest, 2 ** minExponent * epsilon] : [2 ** -60, 2 ** 60];
  const reals = [
    0,
    -0,
    1,
    -1,
    1 + epsilon,
    2 - epsilon,
    0.1,
    -Math.PI,
    7,
    -(2 ** 31),
    Infinity,
    -Infinity,
    NaN,
    ...ties,
    ...extremes
  ];
  return precision === 'f32' ? reals.map(Math.fround) : reals;
}

/** Every combination of edge values for which the operation is defined. */
export function argumentsFor(signature: Signature, arithmetic: Arithmetic): number[][] {
  return combinations(signature.takes.map(type => edgeValues(signature.op, type, arithmetic))).filter(
    args => meaningOf(signature, args, arithmetic.precision) !== undefined
  );
}

/** Stores the operation's result for each set of arguments. `constants` replace some of them. */
function apply(
  writer: CaseWriter,
  signature: Signature,
  all: number[][],
  constants: (number | undefined)[] = []
): void {
  const { b, runs } = writer;
  const { op, takes, type } = signature;
  if (all.length > runs) throw new Error(`${nameOf(signature)} needs ${all.length} runs`);
  const given = Array.from({ length: runs }, (_, run) => all[run % all.length]);
  const args = takes.map((own, i): Node => {
    if (constants[i] !== undefined) return b.constant(own, constants[i]);
    if (own === 'real') return writer.given(b.field(b.real(0)), run => given[run][i]).get().node;
    const int = writer.given(b.field(b.int(0)), run => given[run][i]).get();
    return (own === 'int' ? int : int.ne(0)).node;
  });
  const node = b.operation(op, type, args);
  const labels = { name: nameOf(signature), given, isRough: op === 'div' || op === 'sqrt' };
  if (type === 'real') writer.watch(b.field(b.real(0)), labels).set(new Real(b, node));
  else
    writer
      .watch(b.field(b.int(0)), labels)
      .set(type === 'int' ? new Int(b, node) : new Bool(b, node).select(b.int(1), 0));
}

export function onVariables(arithmetic: Arithmetic): Case {
  const all = PURE_SIGNATURES.map(signature => argumentsFor(signature, arithmetic));
  const writer = new CaseWriter(arithmetic.precision, Math.max(...all.map(args => args.length)));
  return writer.call(() => PURE_SIGNATURES.forEach((signature, i) => apply(writer, signature, all[i]))).finish();
}

const CONSTANTS: Record<string, number[]> = {
  real: [0, -1, 2.5, Infinity, NaN],
  int: [0, -7, -(2 ** 31)],
  bool: [0, 1]
};

const isFactor = ({ op, type }: Signature, position: number) =>
  type === 'real' && (op === 'div' ? position === 0 : (op === 'mul' || op === 'fma') && position < 2);

/** Emitters treat some constants specially. This case also has more fields than a shader holds in variables. */
export function onConstants(arithmetic: Arithmetic): Case {
  const writer = new CaseWriter(arithmetic.precision, 64);
  const write = (signature: Signature) => {
    const all = argumentsFor(signature, arithmetic);
    signature.takes.forEach((type, i) => {
      for (const constant of CONSTANTS[type]) {
        // The builder does not keep the sign of a zero.
        const matching = all.filter(args => Object.is(args[i], constant) && !args.some(arg => Object.is(arg, -0)));
        if (!arithmetic.isIeee && constant === 0 && isFactor(signature, i)) continue;
        const constants = signature.takes.map((_, j) => (i === j ? constant : undefined));
        if (matching.length) apply(writer, signature, matching.slice(0, writer.runs), constants);
      }
    });
  };
  return writer.call(() => PURE_SIGNATURES.filter(({ takes }) => takes.length > 1).forEach(write)).finish();
}
