/**
 * How messages cross to Python, by pipe or by websocket. A frame is two little-endian 32-bit lengths, then that many
 * bytes of JSON, then that many of arrays. In the JSON, arrays and the numbers that it lacks stand as tagged objects.
 */

const TYPES = { f8: Float64Array, f4: Float32Array, i4: Int32Array, u1: Uint8Array };
const [ARRAY, NUMBER] = ['\0array', '\0number'];
const PREFIX = 8;
const MIN_PACKED = 16;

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
  let size = 0;
  const json = JSON.stringify(message, (_, value) => {
    if (typeof value === 'number' && !Number.isFinite(value)) return { [NUMBER]: String(value) };
    if (!ArrayBuffer.isView(value)) return value;
    const array = value as Numbers;
    const type = Object.entries(TYPES).find(([, Type]) => Type.name === array.constructor.name)![0];
    // A column of one value, as most of `stats` is under fixed steps, is sent as that value.
    const stored = isConstant(array) ? 1 : array.length;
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

export function decodeFrame(frame: Uint8Array<ArrayBuffer>): unknown {
  const bytes = frame.byteOffset % 8 ? frame.slice() : frame;
  const start = PREFIX + new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(bytes.subarray(PREFIX, start)), (_, value) => {
    if (value?.[NUMBER]) return Number(value[NUMBER]);
    if (!value?.[ARRAY]) return value;
    const [type, offset, stored, length] = value[ARRAY] as [keyof typeof TYPES, number, number, number];
    const array = new TYPES[type](bytes.buffer, bytes.byteOffset + start + offset, stored);
    return stored === length ? array : new TYPES[type](length).fill(array[0]);
  });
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
      if (this.frame.length > PREFIX) {
        yield this.frame;
        [this.frame, this.filled] = [new Uint8Array(PREFIX), 0];
      } else {
        const [text, arrays] = new Uint32Array(this.frame.buffer);
        const whole = new Uint8Array(PREFIX + text + arrays);
        whole.set(this.frame);
        this.frame = whole;
      }
    }
  }
}
