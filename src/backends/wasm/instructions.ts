import { FORMATS, realArray, type Node, type Type } from '../../ir';
import { I32, INT32_LANES, REAL_LANES, SCALAR, V128, VECTOR, type FunctionWriter } from './binary';
import { HEADER, mayBeMinusZero, SINK, type Allocator } from '../simd/memory-map';
import { negatedFactor } from '../simd/tiles';
import { baseOf, shiftOf } from './addressing';

/**
 * Turns one operation into instructions for one vector. In f32 an int is an i32 lane. In f64 it is an f64
 * lane, which holds it exactly and spares the conversions that WebAssembly lacks.
 */
export class Instructions {
  readonly lanesPerVector: number;
  private readonly real;
  private readonly format;
  private readonly isSingle: boolean;
  /** Where the constants that have been used lie. */
  private readonly int32Constants = new Map<number | string, number>();
  private readonly realConstants = new Map<number | string, number>();
  out!: FunctionWriter;

  constructor(
    private readonly memory: Allocator,
    private readonly relaxed: boolean,
    /** Pushes a vector of a value that is not a constant. */
    private readonly pushDefined: (node: Node, vector: number) => void
  ) {
    const { precision } = memory.map;
    this.real = REAL_LANES[precision];
    this.format = FORMATS[precision];
    this.isSingle = precision === 'f32';
    this.lanesPerVector = 16 / this.format.bytes;
  }

  push(node: Node, vector = 0): void {
    if (node.constant === undefined) this.pushDefined(node, vector);
    else this.pushConstant(node.type, node.constant);
  }

  pushConstant(type: Type, value: number): void {
    if (type === 'index') return void this.out.i32(value);
    const isInt32 = type === 'bool' || (type === 'int' && this.isSingle);
    const [addresses, lane] = [isInt32 ? this.int32Constants : this.realConstants, type === 'bool' ? -value : value];
    const key = Object.is(lane, -0) ? '-0' : lane;
    if (!addresses.has(key)) {
      const lanes = isInt32 ? new Int32Array(4) : new (realArray(this.memory.map.precision))(this.lanesPerVector);
      addresses.set(key, this.memory.constant(lanes.fill(lane)));
    }
    this.load(addresses.get(key)!);
  }

  load(address: number): void {
    this.out.i32(0).simd(VECTOR.load).offset(address);
  }

  /** Takes two vectors and a mask from the stack. */
  blend(): void {
    this.out.simd(this.relaxed ? this.real.laneSelect : VECTOR.bitselect);
  }

  /** Replaces the vector of ints on the stack with one lane as an i32. */
  extractInt(lane: number): void {
    if (this.isSingle) this.out.simd(INT32_LANES.extract).byte(lane);
    else this.out.simd(this.real.extract).byte(lane).bytes([0xfc, 0x02]);
  }

  extractLowWord(lane: number): void {
    this.out.simd(INT32_LANES.extract).byte((lane * this.format.bytes) / 4);
  }

  /** Replaces the position on the stack with its address in the array whose start the header holds. */
  private address(headerWord: number): void {
    this.out.i32(this.format.bytes).op(SCALAR.mul).i32(0).op(SCALAR.load).offset(headerWord).op(SCALAR.add);
  }

  /** Writes each lane to its place in the output. Which lanes are masked cannot be predicted, so it has no branch. */
  scatter(position: Node, value: Node, vector: number, pushMask?: () => void): void {
    const { out, real, format } = this;
    const addresses = out.local(V128);
    this.push(position, vector);
    // That leaves a whole number in the low word of its lane.
    if (!this.isSingle) this.withConstant(2 ** 52, real.add);
    out.i32(Math.log2(format.bytes)).simd(INT32_LANES.shiftLeft);
    out.i32(0).simd(VECTOR.loadSplat32).offset(HEADER.outputAddress).simd(INT32_LANES.add);
    this.load(this.memory.constant(new Int32Array(4).fill(SINK)));
    out.simd(INT32_LANES.sub);
    if (pushMask) {
      pushMask();
      out.simd(VECTOR.and);
    }
    out.op(SCALAR.set, addresses);
    for (let lane = 0; lane < this.lanesPerVector; lane++) {
      out.op(SCALAR.get, addresses);
      this.extractLowWord(lane);
      this.push(value, vector);
      out.simd(real.storeLane).offset(SINK).byte(lane);
    }
    out.release(addresses);
  }

  /** Leaves the result of an operation without side effects on the stack. */
  compute(node: Node, vector: number): void {
    const { out, real, format } = this;
    const { op, args } = node;
    const arg = (i: number) => this.push(args[i], vector);
    const fractionBits = format.digits - 1;
    switch (op) {
      case 'table':
        return this.table(node, vector);
      case 'run':
        return this.load(this.memory.map.runs + 16 * vector);
      case 'mayGoOn':
        return this.pushConstant('bool', 1);
      case 'fma':
        return this.multiplyAdd(node, vector);
      case 'select': {
        // A blend is three operations on many CPUs.
        const zero = [1, 2].find(i => Object.is(args[i].constant, 0));
        (zero ? [3 - zero, 0] : [1, 2, 0]).forEach(arg);
        return zero ? void out.simd(zero === 1 ? VECTOR.andNot : VECTOR.and) : this.blend();
      }
      case 'isWithin':
        arg(0);
        out.simd(real.abs);
        arg(1);
        return void out.simd(real.le);
    }
    for (let i = 0; i < args.length; i++) this.push(args[i], vector);
    switch (op) {
      case 'and':
      case 'or':
      case 'not':
        out.simd(VECTOR[op]);
        break;
      case 'keep':
        break;
      case 'isNaN':
        arg(0);
        out.simd(real.ne);
        break;
      case 'asFraction':
        out.i32(8 * format.bytes - fractionBits).simd(real.shiftRight);
        this.withConstant(1, VECTOR.or);
        break;
      case 'offsetPow2':
        out.i32(fractionBits).simd(real.shiftLeft);
        break;
      case 'exponent':
        out.i32(fractionBits).simd(real.shiftRight);
        this.withConstant(2 ** fractionBits, VECTOR.or);
        this.withConstant(2 ** fractionBits + format.maxExponent, real.sub);
        break;
      case 'mantissa':
        this.maskBits((1n << BigInt(fractionBits)) - 1n);
        this.withConstant(1, VECTOR.or);
        break;
      case 'highHalf':
        this.maskBits(-1n << BigInt(Math.ceil(format.digits / 2)));
        break;
      case 'toInt':
      case 'toReal':
        if (args[0].type !== 'index') {
          if (this.isSingle) out.simd(INT32_LANES[op]);
        } else if (this.isSingle) out.simd(INT32_LANES.splat);
        else out.byte(0xb7).simd(real.splat);
        break;
      default: {
        const name = (op === 'lesser' ? 'min' : op === 'greater' ? 'max' : op) as 'add';
        if (node.type === 'index') out.op(SCALAR[name]);
        else out.simd(args[0].type === 'int' && this.isSingle ? INT32_LANES[name] : real[name]);
      }
    }
    // Flags are tested by their bits, so an int in an f64 lane must not be -0. Adding 0 turns that into 0.
    if (!this.isSingle && mayBeMinusZero(node)) this.withConstant(0, real.add);
  }

  private withConstant(value: number, opcode: number): void {
    this.pushConstant('real', value);
    this.out.simd(opcode);
  }

  private maskBits(bits: bigint): void {
    this.load(
      this.memory.constant(this.isSingle ? new Int32Array(4).fill(Number(bits)) : new BigInt64Array(2).fill(bits))
    );
    this.out.simd(VECTOR.and);
  }

  private multiplyAdd(node: Node, vector: number): void {
    const { out, real } = this;
    const negated = negatedFactor(node);
    const pushFactors = () =>
      [0, 1].forEach(i => this.push(i === negated ? node.args[i].args[0] : node.args[i], vector));
    if (this.relaxed) {
      pushFactors();
      this.push(node.args[2], vector);
      out.simd(negated < 0 ? real.multiplyAdd : real.negatedMultiplyAdd);
    } else {
      this.push(node.args[2], vector);
      pushFactors();
      out.simd(real.mul).simd(negated < 0 ? real.add : real.sub);
    }
  }

  private table({ type, args: [at] }: Node, vector: number): void {
    const { out, real } = this;
    if (at.constant !== undefined && at.type === 'index') return this.load(this.memory.splat(at.constant));
    if (type === 'index') {
      this.push(baseOf(at));
      return void out
        .i32(4)
        .op(SCALAR.mul)
        .op(SCALAR.load)
        .offset(this.memory.indices() + 4 * shiftOf(at));
    }
    if (at.type === 'index') {
      this.push(baseOf(at));
      this.address(HEADER.tableAddress);
      return void out.simd(real.loadSplat).offset(this.format.bytes * shiftOf(at));
    }
    // Lanes that are masked out may hold any position, so those out of range read entry 0.
    const position = out.local(I32);
    for (let lane = this.lanesPerVector - 1; lane >= 0; lane--) {
      this.push(at, vector);
      this.extractInt(lane);
      out.op(SCALAR.tee, position).i32(0).op(SCALAR.get, position);
      out.i32(0).op(SCALAR.load).offset(HEADER.tableLength).op(SCALAR.lessUnsigned).op(SCALAR.select);
      this.address(HEADER.tableAddress);
    }
    out.simd(real.loadSplat).offset(0);
    for (let lane = 1; lane < this.lanesPerVector; lane++) out.simd(real.loadLane).offset(0).byte(lane);
    out.release(position);
  }
}
