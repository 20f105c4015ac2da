/**
 * How messages cross to Python, by pipe or by websocket. A frame is two little-endian 32-bit lengths, then that many
 * bytes of JSON, then that many of arrays. In the JSON, arrays, `Strided` columns and the numbers that it
 * lacks stand as tagged objects.
 */

import { holdsOneValue } from '../../ir';
import { Strided, type Extent } from '../results/strided';

const TYPES = { f8: Float64Array, f4: Float32Array, i4: Int32Array, u1: Uint8Array };
const [ARRAY, STRIDED, NUMBER] = ['\0array', '\0strided', '\0number'];
const PREFIX = 8;
const [ENCODER, DECODER] = [new TextEncoder(), new TextDecoder()];
const PADDING = new Uint8Array(8);
/** An array of this many bytes takes longer to copy than a write of its own does. */
const OWN_PIECE = 1 << 15;
/** The bytes that a frame's columns of one value may stand for, so that a few damaged digits cannot fill the memory. */
const MAX_UNPACKED = 1 << 28;
/** Room for more of a frame than this is made only as its bytes arrive. */
const BYTES_ON_TRUST = 1 << 26;

/** Bytes that `encodeFrame` cannot have written. */
export class MalformedFrame extends Error {
  override readonly name = 'MalformedFrame';
}

type Numbers = InstanceType<(typeof TYPES)[keyof typeof TYPES]>;

const aligned = (bytes: number) => Math.ceil(bytes / 8) * 8;

/** Copies only the objects that hold something to tag. A replacer would make `JSON.stringify` several times as slow. */
function tagged(value: unknown, tagOf: (value: unknown) => object | undefined): unknown {
  if (typeof value === 'string') return value;
  const tag = tagOf(value);
  if (tag || typeof value !== 'object' || !value) return tag ?? value;
  if (Array.isArray(value)) return value.map(item => tagged(item, tagOf));
  let copy: Record<string, unknown> | undefined;
  for (const key of Object.keys(value)) {
    const item = (value as Record<string, unknown>)[key];
    const changed = tagged(item, tagOf);
    if (changed !== item) (copy ??= { ...value })[key] = changed;
  }
  return copy ?? value;
}

/** A frame in pieces, to be sent in turn. Long arrays are not copied, and must stay as they are until then. */
export function piecesOfFrame(message: unknown): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  let [size, unpacked] = [0, 0];
  const store = (array: Numbers, stored = array.length) => {
    const type = Object.entries(TYPES).find(([, Type]) => Type.name === array.constructor.name)![0];
    const [offset, bytes] = [size, stored * array.BYTES_PER_ELEMENT];
    arrays.push(new Uint8Array(array.buffer, array.byteOffset, bytes), PADDING.subarray(0, aligned(bytes) - bytes));
    size += aligned(bytes);
    return { [ARRAY]: [type, offset, stored, array.length] };
  };
  const sources = new Map<Numbers, unknown>();
  const tagOf = (value: unknown) => {
    if (typeof value === 'number' && !Number.isFinite(value)) return { [NUMBER]: String(value) };
    if (value instanceof Strided) {
      const source = value.source as Numbers;
      if (!sources.has(source)) sources.set(source, store(source));
      return { [STRIDED]: [sources.get(source), value.offset, ...value.rows, ...value.within] };
    }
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

function decode(bytes: Uint8Array<ArrayBuffer>): unknown {
  const [text, size] = new Uint32Array(bytes.buffer, bytes.byteOffset, 2);
  const start = PREFIX + text;
  if (start + size !== bytes.length) throw new Error(`it has ${bytes.length} bytes, and claims ${start + size}`);
  let unpacked = 0;
  const claim = (bytes: number) => {
    if ((unpacked += bytes) > MAX_UNPACKED) throw new Error('an array claims more than it holds');
  };
  const json = DECODER.decode(bytes.subarray(PREFIX, start));
  // Every tag starts so.
  if (!json.includes('\\u0000')) return JSON.parse(json);
  return JSON.parse(json, (_, value) => {
    if (value?.[NUMBER]) return Number(value[NUMBER]);
    if (value?.[STRIDED]) {
      const column = stridedFrom(value[STRIDED]);
      // One that is no longer than the frame stands beside samples that are there.
      if (column.length > size) claim(column.length * column.source.BYTES_PER_ELEMENT);
      return column.writtenOut();
    }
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
