/** The parts of the WebAssembly binary format that the emitter uses. */

export const I32 = 0x7f;
export const V128 = 0x7b;
export const VOID = 0x40;

export const SCALAR = {
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  call: 0x10,
  select: 0x1b,
  get: 0x20,
  set: 0x21,
  tee: 0x22,
  load: 0x28,
  store: 0x36,
  load64: 0x29,
  store64: 0x37,
  const: 0x41,
  eqz: 0x45,
  lessSigned: 0x48,
  lessUnsigned: 0x49,
  add: 0x6a,
  sub: 0x6b,
  mul: 0x6c,
  and: 0x71
} as const;

export const VECTOR = {
  load: 0x00,
  loadSplat32: 0x09,
  store: 0x0b,
  not: 0x4d,
  and: 0x4e,
  andNot: 0x4f,
  or: 0x50,
  bitselect: 0x52,
  anyTrue: 0x53
} as const;

export const INT32_LANES = {
  splat: 0x11,
  extract: 0x1b,
  eq: 0x37,
  ne: 0x38,
  lt: 0x39,
  le: 0x3d,
  shiftLeft: 0xab,
  add: 0xae,
  sub: 0xb1,
  mul: 0xb5,
  min: 0xb6,
  max: 0xb8,
  toInt: 0xf8,
  toReal: 0xfa
} as const;

export const REAL_LANES = {
  f32: {
    eq: 0x41,
    ne: 0x42,
    lt: 0x43,
    le: 0x45,
    floor: 0x68,
    round: 0x6a,
    abs: 0xe0,
    neg: 0xe1,
    sqrt: 0xe3,
    add: 0xe4,
    sub: 0xe5,
    mul: 0xe6,
    div: 0xe7,
    min: 0xea,
    max: 0xeb,
    splat: 0x13,
    extract: 0x1f,
    loadSplat: 0x09,
    loadLane: 0x56,
    storeLane: 0x5a,
    shiftLeft: 0xab,
    shiftRight: 0xad,
    multiplyAdd: 0x105,
    negatedMultiplyAdd: 0x106,
    laneSelect: 0x10b
  },
  f64: {
    eq: 0x47,
    ne: 0x48,
    lt: 0x49,
    le: 0x4b,
    floor: 0x75,
    round: 0x94,
    abs: 0xec,
    neg: 0xed,
    sqrt: 0xef,
    add: 0xf0,
    sub: 0xf1,
    mul: 0xf2,
    div: 0xf3,
    min: 0xf6,
    max: 0xf7,
    splat: 0x14,
    extract: 0x21,
    loadSplat: 0x0a,
    loadLane: 0x57,
    storeLane: 0x5b,
    shiftLeft: 0xcb,
    shiftRight: 0xcd,
    multiplyAdd: 0x107,
    negatedMultiplyAdd: 0x108,
    laneSelect: 0x10c
  }
} as const;

export class Bytes {
  private data = new Uint8Array(256);
  length = 0;

  byte(value: number): this {
    this.reserve(1);
    this.data[this.length++] = value;
    return this;
  }

  bytes(values: ArrayLike<number>): this {
    this.reserve(values.length);
    this.data.set(values, this.length);
    this.length += values.length;
    return this;
  }

  unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value);
  }

  signed(value: number): this {
    for (; value < -0x40 || value > 0x3f; value >>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value & 0x7f);
  }

  /** Bytes with their count in front. */
  sized(values: ArrayLike<number>): this {
    return this.unsigned(values.length).bytes(values);
  }

  view(): Uint8Array<ArrayBuffer> {
    return this.data.subarray(0, this.length);
  }

  private reserve(extra: number): void {
    if (this.length + extra <= this.data.length) return;
    const larger = new Uint8Array(2 * (this.length + extra));
    larger.set(this.data);
    this.data = larger;
  }
}

/** One function, of type (i32, i32) -> i32. Its locals are reused once released. */
export class FunctionWriter extends Bytes {
  private readonly localTypes: number[] = [];
  private readonly released: Record<number, number[]> = { [I32]: [], [V128]: [] };

  local(type: number): number {
    return this.released[type].pop() ?? this.freshLocal(type);
  }

  /** A local that no earlier code has used, and so cannot overwrite on the next turn of a loop. */
  freshLocal(type: number): number {
    return this.localTypes.push(type) + 1;
  }

  release(local: number): void {
    this.released[this.localTypes[local - 2]].push(local);
  }

  op(opcode: number, immediate?: number): this {
    return immediate === undefined ? this.byte(opcode) : this.byte(opcode).unsigned(immediate);
  }

  i32(value: number): this {
    return this.byte(SCALAR.const).signed(value);
  }

  simd(opcode: number): this {
    return this.byte(0xfd).unsigned(opcode);
  }

  /** The immediate of a load or store, without an alignment hint. */
  offset(address: number): this {
    return this.byte(0).unsigned(address);
  }

  encode(): Uint8Array {
    const out = new Bytes().unsigned(this.localTypes.length);
    for (const type of this.localTypes) out.byte(1).byte(type);
    return out.bytes(this.view()).byte(SCALAR.end).view();
  }
}

export interface ModuleParts {
  functions: readonly FunctionWriter[];
  /** Name to function index. The memory is exported as `memory`. */
  exports: ReadonlyMap<string, number>;
  data: readonly { address: number; bytes: Uint8Array }[];
  pages: number;
}

export function encodeModule({ functions, exports, data, pages }: ModuleParts): Uint8Array<ArrayBuffer> {
  const module = new Bytes().bytes([0, 0x61, 0x73, 0x6d, 1, 0, 0, 0]);
  const section = <T>(id: number, items: readonly T[], write: (out: Bytes, item: T) => void) => {
    const out = new Bytes().unsigned(items.length);
    for (const item of items) write(out, item);
    module.byte(id).sized(out.view());
  };
  const names = new TextEncoder();
  section(1, [0], out => out.bytes([0x60, 2, I32, I32, 1, I32]));
  section(3, functions, out => out.byte(0));
  section(5, [pages], out => out.byte(0).unsigned(pages));
  section(7, [['memory', -1] as const, ...exports], (out, [name, index]) =>
    out
      .sized(names.encode(name))
      .byte(index < 0 ? 2 : 0)
      .unsigned(Math.max(index, 0))
  );
  section(10, functions, (out, writer) => out.sized(writer.encode()));
  section(11, data, (out, { address, bytes }) =>
    out.byte(0).byte(SCALAR.const).signed(address).byte(SCALAR.end).sized(bytes)
  );
  return module.view();
}

export function supportsRelaxedSimd(): boolean {
  const probe = new FunctionWriter();
  for (let i = 0; i < 3; i++) probe.i32(0).simd(INT32_LANES.splat);
  probe.simd(REAL_LANES.f32.multiplyAdd).simd(VECTOR.anyTrue);
  return WebAssembly.validate(encodeModule({ functions: [probe], exports: new Map(), data: [], pages: 1 }));
}
