/**
 * How messages cross to Python, by pipe or by websocket. A frame is two little-endian 32-bit lengths, then that many
 * bytes of JSON, then that many of arrays. In the JSON, arrays and the numbers that it lacks stand as tagged objects.
 */

const TYPES = { f8: Float64Array, f4: Float32Array, i4: Int32Array, u1: Uint8Array };
const [ARRAY, NUMBER] = ['\0array', '\0number'];
const PREFIX = 8;
const MIN_PACKED = 16;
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

/** By the bits, in words: a loop over arrays of every type would be several times as slow. */
function isConstant({ buffer, byteOffset, byteLength, length, BYTES_PER_ELEMENT: size }: Numbers): boolean {
  if (length < MIN_PACKED || byteOffset % 4) return false;
  const words = new Int32Array(buffer, byteOffset, byteLength >> 2);
  const [first, second, end] = [words[0], words[size > 4 ? 1 : 0], words.length - 1];
  for (let i = 0; i < end; i += 2) if (words[i] !== first || words[i + 1] !== second) return false;
  // What the pairs of words leave out, and the bytes within a word.
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  return [bytes.subarray(0, 16), bytes.subarray(-16)].every(part => part.every((byte, i) => byte === bytes[i % size]));
}

export function encodeFrame(message: unknown): Uint8Array<ArrayBuffer> {
  const arrays: [Uint8Array, number][] = [];
  let [size, unpacked] = [0, 0];
  const json = JSON.stringify(message, (_, value) => {
    if (typeof value === 'number' && !Number.isFinite(value)) return { [NUMBER]: String(value) };
    if (!ArrayBuffer.isView(value)) return value;
    const array = value as Numbers;
    const type = Object.entries(TYPES).find(([, Type]) => Type.name === array.constructor.name)![0];
    // A column of one value, as most of `stats` is under fixed steps, is sent as that value.
    const isPacked = unpacked + array.byteLength <= MAX_UNPACKED && isConstant(array);
    if (isPacked) unpacked += array.byteLength;
    const stored = isPacked ? 1 : array.length;
    arrays.push([new Uint8Array(array.buffer, array.byteOffset, stored * array.BYTES_PER_ELEMENT), size]);
    const offset = size;
    size += aligned(stored * array.BYTES_PER_ELEMENT);
    return { [ARRAY]: [type, offset, stored, array.length] };
  });
  const text = new TextEncoder().encode(json);
  const start = PREFIX + aligned(text.length);
  const frame = new Uint8Array(start + size);
  new Uint32Array(frame.buffer, 0, 2).set([start - PREFIX, size]);
  frame.fill(32, PREFIX, start).set(text, PREFIX);
  for (const [bytes, offset] of arrays) frame.set(bytes, start + offset);
  return frame;
}

const isCount = (value: unknown) => Number.isSafeInteger(value) && (value as number) >= 0;

function decode(bytes: Uint8Array<ArrayBuffer>): unknown {
  const [text, size] = new Uint32Array(bytes.buffer, bytes.byteOffset, 2);
  const start = PREFIX + text;
  if (start + size !== bytes.length) throw new Error(`it has ${bytes.length} bytes, and claims ${start + size}`);
  let unpacked = 0;
  return JSON.parse(new TextDecoder().decode(bytes.subarray(PREFIX, start)), (_, value) => {
    if (value?.[NUMBER]) return Number(value[NUMBER]);
    if (!value?.[ARRAY]) return value;
    const [type, offset, stored, length] = value[ARRAY] as [keyof typeof TYPES, number, number, number];
    if (!Object.hasOwn(TYPES, type) || ![offset, stored, length].every(isCount)) throw new Error('unknown array');
    const Type = TYPES[type];
    if (offset + stored * Type.BYTES_PER_ELEMENT > size) throw new Error('an array lies outside it');
    const array = new Type(bytes.buffer, bytes.byteOffset + start + offset, stored);
    if (stored === length) return array;
    unpacked += length * Type.BYTES_PER_ELEMENT;
    if (stored !== 1 || unpacked > MAX_UNPACKED) throw new Error('an array claims more than it holds');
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
