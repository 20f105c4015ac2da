import { FORMATS, type Node, type Precision, type Type } from '../../../ir';
import { HEADER, mayBeMinusZero, SINK } from '../../simd/memory-map';
import { i32, i64, MEMORY, typed, type FunctionText, type Value } from './llvm';
import type { InstructionSet } from '../targets';

const COMPARISONS = { lt: ['olt', 'slt'], le: ['ole', 'sle'], eq: ['oeq', 'eq'], ne: ['une', 'ne'] };
const INTRINSICS = { abs: 'fabs', sqrt: 'sqrt', floor: 'floor', round: 'roundeven', fma: 'fma' };

const bits = new DataView(new ArrayBuffer(8));

/** LLVM spells a constant of either precision as the bits of a double. */
function hexadecimal(value: number): string {
  if (Number.isNaN(value)) return '0x7FF8000000000000';
  bits.setFloat64(0, value);
  return `0x${bits.getBigUint64(0).toString(16).padStart(16, '0')}`;
}

/**
 * Turns one operation into instructions for one vector. Ints are held as on WebAssembly: i32 lanes in f32, and reals
 * in f64. No instruction has a fast-math flag, so the compiler may neither fuse nor rearrange them.
 */
export class Instructions {
  readonly types: Record<Type, string>;
  private readonly lanes: number;
  private readonly format;
  private readonly scalar: string;
  /** Vectors of integers as wide as a real, of i32s, and of the results of comparisons. */
  private readonly words: string;
  private readonly positions: string;
  private readonly flags: string;
  /** The type of reals as the names of intrinsics spell it. */
  private readonly suffix: string;
  private readonly table: Value;

  constructor(
    private readonly out: FunctionText,
    private readonly set: InstructionSet,
    precision: Precision
  ) {
    this.format = FORMATS[precision];
    const lanes = (this.lanes = set.vectorBytes / this.format.bytes);
    this.scalar = precision === 'f32' ? 'float' : 'double';
    const real = `<${lanes} x ${this.scalar}>`;
    this.words = `<${lanes} x i${8 * this.format.bytes}>`;
    this.positions = `<${lanes} x i32>`;
    this.flags = `<${lanes} x i1>`;
    this.suffix = `v${lanes}${precision}`;
    const bool = set.hasMaskRegisters ? this.flags : this.words;
    this.types = { real, bool, int: precision === 'f32' ? this.words : real, index: 'i64' };
    this.table = this.addressIn('tableAddress');
  }

  constant(type: Type, value: number): Value {
    if (type === 'index') return i64(value);
    if (type === 'bool') return this.filled(this.types.bool, -value);
    return this.filled(this.types[type], this.types[type] === this.types.real ? hexadecimal(value) : value);
  }

  /** A bool takes a whole lane in memory, so that it can be moved with its run. */
  load(type: Type, address: Value): Value {
    if (type === 'index') return this.out.load('i64', address, 8);
    const value = this.out.load(type === 'bool' ? this.words : this.types[type], address, this.set.vectorBytes);
    return type === 'bool' && this.set.hasMaskRegisters ? this.flagsOf(value) : value;
  }

  store(value: Value, address: Value): void {
    if (value.type === 'i64') return this.out.store(value, address, 8);
    this.out.store(
      value.type === this.flags ? this.out.cast('sext', value, this.words) : value,
      address,
      this.set.vectorBytes
    );
  }

  select(mask: Value, yes: Value, no: Value): Value {
    return this.out.select(this.flagsOf(mask), yes, no);
  }

  not(mask: Value): Value {
    return this.out.binary('xor', mask, this.constant('bool', 1));
  }

  compare(op: keyof typeof COMPARISONS, a: Value, b: Value): Value {
    return this.out.cast('sext', this.comparison(op, a, b), this.types.bool);
  }

  /** An i1: whether any lane of any of the masks is set. */
  any(masks: readonly Value[]): Value {
    const { out } = this;
    const all = this.flagsOf(masks.reduce((a, b) => out.binary('or', a, b)));
    return out.intrinsic('i1', `vector.reduce.or.v${this.lanes}i1`, all);
  }

  /** The least of some ints, as an index. */
  least(vectors: Value[]): Value {
    const { out } = this;
    const least = this.positionsOf(vectors.reduce((a, b) => out.select(this.comparison('lt', b, a), b, a)));
    return out.cast('sext', out.intrinsic('i32', `vector.reduce.smin.v${this.lanes}i32`, least), 'i64');
  }

  /** Writes each lane to its place in the output. Which lanes are masked cannot be predicted, so it has no branch. */
  scatter(position: Value, value: Value, mask = this.constant('bool', 1)): void {
    const { out, lanes } = this;
    let addresses = this.addresses(this.addressIn('outputAddress'), this.positionsOf(position));
    if (!this.set.hasMaskRegisters)
      addresses = this.select(mask, addresses, this.spread(out.at(MEMORY, i64(SINK)), addresses.type));
    const written = this.set.hasMaskRegisters ? mask : this.filled(this.flags, -1);
    out.intrinsic(
      'void',
      `masked.scatter.${this.suffix}.v${lanes}p0`,
      value,
      addresses,
      i32(this.format.bytes),
      written
    );
  }

  /** The result of an operation that has no side effects, and reads no place. */
  compute(node: Node, args: Value[]): Value {
    const value = this.operate(node, args);
    const isReal = value.type === this.types.real;
    return isReal && mayBeMinusZero(node) ? this.out.binary('fadd', value, this.constant('real', 0)) : value;
  }

  private operate({ op, type }: Node, args: Value[]): Value {
    const { out, format, types } = this;
    const [a, b, c] = args;
    const fractionBits = format.digits - 1;
    switch (op) {
      case 'add':
      case 'sub':
      case 'mul':
      case 'div':
        return out.binary(a.type === types.real ? `f${op}` : op, a, b);
      case 'neg':
        return out.let(a.type, `fneg ${typed(a)}`);
      case 'abs':
      case 'sqrt':
      case 'floor':
      case 'round':
      case 'fma':
        return out.intrinsic(a.type, `${INTRINSICS[op]}.${this.suffix}`, ...args);
      case 'min':
      case 'lesser':
        return out.select(this.comparison('lt', b, a), b, a);
      case 'max':
      case 'greater':
        return out.select(this.comparison('lt', a, b), b, a);
      case 'lt':
      case 'le':
      case 'eq':
      case 'ne':
        return this.compare(op, a, b);
      case 'and':
      case 'or':
        return out.binary(op, a, b);
      case 'not':
        return this.not(a);
      case 'select':
        return this.select(a, b, c);
      case 'isNaN':
        return this.compare('ne', a, a);
      case 'isWithin':
        return this.compare('le', out.intrinsic(a.type, `fabs.${this.suffix}`, a), b);
      case 'offsetPow2':
        return this.onBits(a, ['shl', fractionBits]);
      case 'exponent': {
        const biased = this.onBits(a, ['lshr', fractionBits], ['or', this.bitsOfPower(fractionBits)]);
        return out.binary('fsub', biased, this.constant('real', 2 ** fractionBits + format.maxExponent));
      }
      case 'mantissa':
        return this.onBits(a, ['and', 2 ** fractionBits - 1], ['or', this.bitsOfPower(0)]);
      case 'asFraction':
        return this.onBits(a, ['lshr', 8 * format.bytes - fractionBits], ['or', this.bitsOfPower(0)]);
      case 'highHalf':
        return this.onBits(a, ['and', -(2 ** Math.ceil(format.digits / 2))]);
      case 'keep':
        return a;
      case 'toReal':
        return out.cast('sitofp', a, types.real);
      case 'toInt':
        if (a.type !== 'i64') return types.int === types.real ? a : this.positionsOf(a);
        return this.spread(
          types.int === types.real ? out.cast('sitofp', a, 'double') : out.cast('trunc', a, 'i32'),
          types.int
        );
      case 'table':
        return a.type === 'i64' ? this.entry(a, type) : this.gather(a);
      case 'mayGoOn':
        return this.constant('bool', 1);
      case 'constant':
      case 'read':
      case 'load':
      case 'run':
      case 'counter':
      case 'lockstep':
        throw new Error(`A '${op}' is not computed from its arguments`);
    }
  }

  private entry(index: Value, type: Type): Value {
    const { out, format } = this;
    const entry = out.load(this.scalar, out.at(this.table, index, format.bytes), format.bytes);
    return type === 'index' ? out.cast('fptosi', entry, 'i64') : this.spread(entry, this.types.real);
  }

  /** Lanes that are masked out may hold any position, so those out of range read entry 0. */
  private gather(at: Value): Value {
    const { out } = this;
    const positions = this.positionsOf(at);
    const length = this.spread(this.header('tableLength'), this.positions);
    const safe = out.select(
      out.binary('icmp ult', positions, length, this.flags),
      positions,
      this.filled(this.positions, 0)
    );
    const rest = [i32(this.format.bytes), this.filled(this.flags, -1), this.constant('real', 0)];
    return out.intrinsic(
      this.types.real,
      `masked.gather.${this.suffix}.v${this.lanes}p0`,
      this.addresses(this.table, safe),
      ...rest
    );
  }

  private header(word: keyof typeof HEADER): Value {
    return this.out.load('i32', this.out.at(MEMORY, i64(HEADER[word])), 4);
  }

  private addressIn(word: keyof typeof HEADER): Value {
    return this.out.at(MEMORY, this.out.cast('zext', this.header(word), 'i64'));
  }

  private addresses(base: Value, positions: Value): Value {
    return this.out.let(`<${this.lanes} x ptr>`, `getelementptr ${this.scalar}, ${typed(base)}, ${typed(positions)}`);
  }

  /** Converting a real that is out of range gives poison, which `freeze` turns into some number. */
  private positionsOf(value: Value): Value {
    const { out, positions } = this;
    return value.type === positions
      ? value
      : out.let(positions, `freeze ${typed(out.cast('fptosi', value, positions))}`);
  }

  private comparison(op: keyof typeof COMPARISONS, a: Value, b: Value): Value {
    const [ofReals, ofInts] = COMPARISONS[op];
    return this.out.binary(a.type === this.types.real ? `fcmp ${ofReals}` : `icmp ${ofInts}`, a, b, this.flags);
  }

  private flagsOf(mask: Value): Value {
    return mask.type === this.flags ? mask : this.comparison('lt', mask, this.filled(this.words, 0));
  }

  private onBits(value: Value, ...steps: [op: string, operand: number | bigint][]): Value {
    const { out, words } = this;
    const start = out.cast('bitcast', value, words);
    const end = steps.reduce((word, [op, operand]) => out.binary(op, word, this.filled(words, operand)), start);
    return out.cast('bitcast', end, value.type);
  }

  private bitsOfPower(exponent: number): bigint {
    return BigInt(exponent + this.format.maxExponent) << BigInt(this.format.digits - 1);
  }

  private filled(type: string, lane: number | bigint | string): Value {
    return { type, name: `splat (${type.slice(type.lastIndexOf(' ') + 1, -1)} ${lane})` };
  }

  private spread(scalar: Value, type: string): Value {
    const first = this.out.let(type, `insertelement ${type} poison, ${typed(scalar)}, i32 0`);
    return this.out.let(type, `shufflevector ${typed(first)}, ${type} poison, ${this.positions} zeroinitializer`);
  }
}
