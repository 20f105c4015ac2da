/**
 * How messages cross to Python, by pipe or by websocket. A frame is two little-endian 32-bit lengths, then that many
 * bytes of JSON, then that many of arrays. In the JSON, arrays, `Strided` columns and the numbers that it
 * lacks stand as tagged objects. So does a list of columns, in which those that lie evenly in one source are one entry.
 */

import { fromBase64 } from './base64';
import { holdsOneValue } from '../../ir';
import { Strided, type Extent } from '../results/strided';

const TYPES = { f8: Float64Array, f4: Float32Array, i4: Int32Array, u1: Uint8Array };
const [ARRAY, STRIDED, COLUMNS, NUMBER] = ['\0array', '\0strided', '\0columns', '\0number'];
const TYPE_NAMES = new Map(Object.entries(TYPES).map(([name, Type]) => [Type.name, name]));
const PREFIX = 8;
const [ENCODER, DECODER] = [new TextEncoder(), new TextDecoder()];
const PADDING = new Uint8Array(8);
/** An array of this many bytes takes longer to copy than a write of its own does. */
const OWN_PIECE = 1 << 15;
/** The bytes that a frame's columns of one value may stand for, so that a few damaged digits cannot fill the memory. */
const MAX_UNPACKED = 1 << 28;
/** About what a column takes as an object. */
const COLUMN_BYTES = 128;
/** Room for more of a frame than this is made only as its bytes arrive. */
const BYTES_ON_TRUST = 1 << 26;

/** Bytes that `encodeFrame` cannot have written. */
export class MalformedFrame extends Error {
  override readonly name = 'MalformedFrame';
}

type Numbers = InstanceType<(typeof TYPES)[keyof typeof TYPES]>;

const aligned = (bytes: number) => Math.ceil(bytes / 8) * 8;

const isColumn = (value: unknown) => value instanceof Strided || ArrayBuffer.isView(value);

/** Copies only the objects that hold something to tag. A replacer would make `JSON.stringify` several times as slow. */
function tagged(value: unknown, tagOf: (value: object) => object | undefined): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value : { [NUMBER]: String(value) };
  if (typeof value !== 'object' || !value) return value;
  const tag = tagOf(value);
  if (tag) return tag;
  if (Array.isArray(value)) return value.map(item => tagged(item, tagOf));
  let copy: Record<string, unknown> | undefined;
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    const changed = typeof item === 'string' ? item : tagged(item, tagOf);
    if (changed !== item) (copy ??= { ...value })[key] = changed;
  }
  return copy ?? value;
}

/** How many columns from one on are alike but for an offset that rises evenly, and by what gap. */
function seriesAt(columns: readonly unknown[], from: number): [count: number, gap: number] {
  const { source, offset, rows, within } = columns[from] as Strided;
  const second = columns[from + 1];
  const gap = second instanceof Strided ? second.offset - offset : 0;
  let count = 1;
  for (let next; gap > 0 && (next = columns[from + count]) instanceof Strided; count++) {
    const isAlike = next.rows[0] === rows[0] && next.rows[1] === rows[1] && next.within[0] === within[0];
    if (!isAlike || next.within[1] !== within[1] || next.source !== source || next.offset !== offset + count * gap)
      break;
  }
  return [count, gap];
}

/** A frame in pieces, to be sent in turn. Long arrays are not copied, and must stay as they are until then. */
export function piecesOfFrame(message: unknown): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  let [size, unpacked] = [0, 0];
  const store = (array: Numbers, stored = array.length) => {
    const type = TYPE_NAMES.get(array.constructor.name)!;
    const [offset, bytes] = [size, stored * array.BYTES_PER_ELEMENT];
    arrays.push(new Uint8Array(array.buffer, array.byteOffset, bytes), PADDING.subarray(0, aligned(bytes) - bytes));
    size += aligned(bytes);
    return { [ARRAY]: [type, offset, stored, array.length] };
  };
  const sources = new Map<Numbers, unknown>();
  const placeOf = (column: Strided) => {
    const source = column.source as Numbers;
    if (!sources.has(source)) sources.set(source, store(source));
    return [sources.get(source), column.offset].concat(column.rows, column.within);
  };
  const entriesOf = (columns: object[]) => {
    const entries: unknown[] = [];
    for (let k = 0; k < columns.length;) {
      const column = columns[k];
      const series = column instanceof Strided ? seriesAt(columns, k) : [1];
      entries.push(series[0] > 1 ? placeOf(column as Strided).concat(series) : tagOf(column));
      k += series[0];
    }
    return entries;
  };
  const tagOf = (value: object): object | undefined => {
    if (value instanceof Strided) return { [STRIDED]: placeOf(value) };
    if (Array.isArray(value))
      return value.length > 1 && value.every(isColumn) ? { [COLUMNS]: entriesOf(value) } : undefined;
    if (!ArrayBuffer.isView(value)) return undefined;
    const array = value as Numbers;
    if (unpacked + array.byteLength > MAX_UNPACKED / 2 || !holdsOneValue(array)) return store(array);
    unpacked += array.byteLength;
    return store(array, 1);
  };
  const text = ENCODER.encode(JSON.stringify(tagged(message, tagOf)));
  const head = new Uint8Array(PREFIX + aligned(text.length));
  new Uint32Array(head.buffer, 0, 2).set([head.length - PREFIX, size]);
  head.fill(32, PREFIX).set(text, PREFIX);

  const [pieces, short] = [[] as Uint8Array[], [head] as Uint8Array[]];
  for (const array of arrays)
    if (array.length < OWN_PIECE) short.push(array);
    else pieces.push(joined(short.splice(0)), array);
  return [...pieces, joined(short)];
}

function joined(pieces: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(pieces.reduce((size, { length }) => size + length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

export const encodeFrame = (message: unknown): Uint8Array<ArrayBuffer> => joined(piecesOfFrame(message));

const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0;

function stridedFrom([source, ...counts]: [Numbers, number, ...Extent, ...Extent]): Strided {
  const [offset, rows, stride, width, step] = counts;
  if (!ArrayBuffer.isView(source) || ![offset, rows - 1, stride, width - 1, step].every(isCount))
    throw new Error('unknown column');
  if (offset + (rows - 1) * stride + (width - 1) * step >= source.length)
    throw new Error('a column lies outside its source');
  return new Strided(source, offset, [rows, stride], [width, step]);
}

/** The columns of a series: one as `stridedFrom` takes it, then how many there are, and how far apart. */
function seriesFrom(entry: [...Parameters<typeof stridedFrom>[0], number, number], claim: (bytes: number) => void) {
  const [source, offset, rows, stride, width, step, count, gap] = entry;
  if (![count - 1, gap - 1].every(isCount)) throw new Error('unknown columns');
  claim(count * COLUMN_BYTES);
  return Array.from({ length: count }, (_, k) => stridedFrom([source, offset + k * gap, rows, stride, width, step]));
}

function decode(bytes: Uint8Array<ArrayBuffer>): unknown {
  const [text, size] = new Uint32Array(bytes.buffer, bytes.byteOffset, 2);
  const start = PREFIX + text;
  if (start + size !== bytes.length) throw new Error(`it has ${bytes.length} bytes, and claims ${start + size}`);
  let unpacked = 0;
  const claim = (bytes: number) => {
    if ((unpacked += bytes) > MAX_UNPACKED) throw new Error('an array claims more than it holds');
  };
  const writtenOut = (alike: Strided[]) => {
    const length = alike.length * alike[0].length;
    // What is no longer than the frame stands beside samples that are there.
    if (length > size) claim(length * alike[0].source.BYTES_PER_ELEMENT);
    return alike.map(column => column.writtenOut());
  };
  const json = DECODER.decode(bytes.subarray(PREFIX, start));
  // Every tag starts so.
  if (!json.includes('\\u0000')) return JSON.parse(json);
  return JSON.parse(json, (_, value) => {
    if (value?.[NUMBER]) return Number(value[NUMBER]);
    if (value?.[STRIDED]) return writtenOut([stridedFrom(value[STRIDED])])[0];
    if (value?.[COLUMNS])
      return value[COLUMNS].flatMap((entry: never) =>
        Array.isArray(entry) ? writtenOut(seriesFrom(entry, claim)) : [entry]
      );
    if (!value?.[ARRAY]) return value;
    const [type, offset, stored, length] = value[ARRAY] as [keyof typeof TYPES, number, number, number];
    if (!Object.hasOwn(TYPES, type) || ![offset, stored, length].every(isCount)) throw new Error('unknown array');
    const Type = TYPES[type];
    if (offset + stored * Type.BYTES_PER_ELEMENT > size) throw new Error('an array lies outside it');
    const array = new Type(bytes.buffer, bytes.byteOffset + start + offset, stored);
    if (stored === length) return array;
    claim(stored === 1 ? length * Type.BYTES_PER_ELEMENT : Infinity);
    return new Type(length).fill(array[0]);
  });
}

/** Arrays are views of `frame`, if it is aligned. Throws `MalformedFrame`, and nothing else. */
export function decodeFrame(frame: Uint8Array<ArrayBuffer>): unknown {
  try {
    return decode(frame.byteOffset % 8 ? frame.slice() : frame);
  } catch (error) {
    throw new MalformedFrame(`A frame is malformed: ${(error as Error).message}`);
  }
}

/** Cuts a stream of bytes into frames. */
export class FrameReader {
  private frame = new Uint8Array(PREFIX);
  private filled = 0;

  *push(bytes: Uint8Array): Generator<Uint8Array<ArrayBuffer>> {
    while (bytes.length) {
      const taken = bytes.subarray(0, this.frame.length - this.filled);
      this.frame.set(taken, this.filled);
      this.filled += taken.length;
      bytes = bytes.subarray(taken.length);
      if (this.filled < this.frame.length) return;
      const { frame } = this;
      const [text, arrays] = new Uint32Array(frame.buffer, 0, 2);
      const size = PREFIX + text + arrays;
      if (frame.length === size) {
        [this.frame, this.filled] = [new Uint8Array(PREFIX), 0];
        yield frame;
      } else {
        this.frame = new Uint8Array(Math.min(size, Math.max(BYTES_ON_TRUST, 4 * frame.length)));
        this.frame.set(frame);
      }
    }
  }
}

/** A frame that has travelled as text. */
export const decodeBase64Frame = (text: string): unknown => decodeFrame(fromBase64(text));
