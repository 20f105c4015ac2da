/** The IR: what one run does, in a form that every back end translates. `semantics.ts` defines each operation. */

export type Precision = 'f32' | 'f64';

/** `int` differs from run to run. `index` is an integer that all runs sharing a SIMD vector agree on. */
export type Type = 'real' | 'int' | 'bool' | 'index';

export type Op =
  | 'constant'
  | 'add'
  | 'sub'
  | 'mul'
  | 'div'
  | 'neg'
  | 'abs'
  | 'sqrt'
  | 'floor'
  /** To the nearest whole number, and from halfway to the even one. */
  | 'round'
  /** Both return their first argument if either is NaN. */
  | 'min'
  | 'max'
  /** The same where NaN does not matter, which spares shaders the test for it. */
  | 'lesser'
  | 'greater'
  /** a*b + c, rounded once or twice. */
  | 'fma'
  | 'lt'
  | 'le'
  | 'eq'
  | 'ne'
  | 'and'
  | 'or'
  | 'not'
  | 'select'
  | 'isNaN'
  /** |a| <= b, which is false for NaN on every device. */
  | 'isWithin'
  /** 2^n from n + `pow2Offset`, for a whole n in the normal range; 0 for the n just below it. */
  | 'offsetPow2'
  /** For a positive normal x = mantissa * 2^exponent, with the mantissa in [1, 2). */
  | 'exponent'
  | 'mantissa'
  /** 1 plus all the bits of x, read as a binary fraction. It rises much as the logarithm of x does. */
  | 'asFraction'
  /** The leading half of the digits, so that the product of two such halves is exact. */
  | 'highHalf'
  /** The identity, but no compiler may rearrange arithmetic across it. */
  | 'keep'
  | 'toReal'
  | 'toInt'
  /** A variable's value now, and an array element's. */
  | 'read'
  | 'load'
  /** An entry of the table that all runs share. Entries out of range read as some entry in range. */
  | 'table'
  /** The run's position in its chunk. */
  | 'run'
  /** False once a call has taken nearly as many loop turns as the device allows. */
  | 'mayGoOn'
  /** The turn of a `repeat`. */
  | 'counter'
  /** An index of at most the given int: the least among runs that advance together, or less if fuel is short. */
  | 'lockstep';

export interface Node {
  readonly id: number;
  readonly type: Type;
  readonly op: Op;
  readonly args: readonly Node[];
  /** Set for constants, which belong to no block. */
  readonly constant?: number;
  readonly place?: Place;
}

/** A variable, or an array of reals. */
export interface Place {
  readonly id: number;
  readonly type: Type;
  /** Set for arrays. */
  readonly length?: number;
  /** Set for what is stored between calls: its position in the run's state. */
  readonly slot?: number;
  /** How many `if` and `while` bodies enclose its declaration. A write at this depth needs no mask. */
  readonly depth: number;
}

export type Statement =
  | { kind: 'define'; node: Node }
  | { kind: 'assign'; place: Place; index?: Node; value: Node }
  | { kind: 'output'; address: Node; value: Node }
  /** If it `isShared`, all runs that advance together with one that takes it may take it too, and it needs no mask. */
  | { kind: 'if'; test: Node; body: Block; isShared?: boolean; isRare?: boolean }
  | { kind: 'while'; head: Block; test: Node; body: Block }
  /** `usualCount` is for estimates of work, where the count is no constant. */
  | { kind: 'repeat'; count: Node; counter: Node; body: Block; usualCount?: number }
  /**
   * Opens a resumable routine. Each pass is a turn. It is taken only while the ints `until` are 0 in all runs that
   * advance together, and so needs no mask. The rest of the routine must clear them, or set the status.
   */
  | { kind: 'turns'; until: readonly Place[]; body: Block };

export type Block = Statement[];

export interface Routine {
  readonly name: string;
  readonly body: Block;
  /**
   * If set, the body opens with `turns`, and is repeated while this int is 0 and the call's fuel lasts. Every turn of
   * any loop burns fuel. Otherwise the body runs once for each run.
   */
  readonly status?: Place;
}

export interface Program {
  readonly precision: Precision;
  readonly routines: readonly Routine[];
  /** The size of a run's state, in words of the precision's width. */
  readonly slots: number;
  /** The fixed start of the shared table. The caller fills in reserved entries and may append more. */
  readonly table: readonly number[];
  /** Set if a resumable routine may give 0 for a result that is subnormal, which takes some CPUs a hundred times as long. */
  readonly mayFlush?: boolean;
}

export const FORMATS = {
  f32: { bytes: 4, digits: 24, epsilon: 2 ** -23, minExponent: -126, maxExponent: 127 },
  f64: { bytes: 8, digits: 53, epsilon: 2 ** -52, minExponent: -1022, maxExponent: 1023 }
} as const;

/** Adding this rounds to a whole number, and leaves it in the lowest bits as a biased exponent. */
export const pow2Offset = (precision: Precision): number =>
  1.5 * 2 ** (FORMATS[precision].digits - 1) + FORMATS[precision].maxExponent;

export function blocksOf(statement: Statement): Block[] {
  if (statement.kind === 'while') return [statement.head, statement.body];
  return 'body' in statement ? [statement.body] : [];
}

/** The nodes that a statement uses itself, leaving out its blocks. */
export function operandsOf(statement: Statement): readonly Node[] {
  switch (statement.kind) {
    case 'define':
      return statement.node.args;
    case 'assign':
      return statement.index ? [statement.index, statement.value] : [statement.value];
    case 'output':
      return [statement.address, statement.value];
    case 'repeat':
      return [statement.count];
    case 'turns':
      return [];
    default:
      return [statement.test];
  }
}

export const placeOf = (statement: Statement): Place | undefined =>
  statement.kind === 'define' ? statement.node.place : statement.kind === 'assign' ? statement.place : undefined;

export function walk(block: Block, visit: (statement: Statement) => void): void {
  for (const statement of block) {
    visit(statement);
    if (statement.kind === 'define') continue;
    for (const inner of blocksOf(statement)) walk(inner, visit);
  }
}

const sizes = new WeakMap<Block, number>();

/** A statement counts as one, with all those in its blocks. */
export const sizeOfStatement = (statement: Statement): number =>
  statement.kind === 'define' ? 1 : blocksOf(statement).reduce((sum, inner) => sum + sizeOf(inner), 1);

/** The statements in a block, and in all blocks within it. */
export function sizeOf(block: Block): number {
  if (!sizes.has(block))
    sizes.set(
      block,
      block.reduce((sum, statement) => sum + sizeOfStatement(statement), 0)
    );
  return sizes.get(block)!;
}

/** The places that a block reads or writes, and those it writes. */
export function placesIn(block: Block): { used: Set<Place>; written: Set<Place> } {
  const used = new Set<Place>();
  const written = new Set<Place>();
  walk(block, statement => {
    const place = placeOf(statement);
    if (place) used.add(place);
    if (statement.kind === 'turns') for (const flag of statement.until) used.add(flag);
    if (statement.kind === 'assign') written.add(statement.place);
  });
  return { used, written };
}
