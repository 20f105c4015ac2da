import fc from 'fast-check';
import { decodeFrame, encodeFrame, FrameReader, MalformedFrame } from '../../batch';
import { fuzzing, mutationsOf } from '../support/mutations';

const SAMPLES = [
  { id: 1, op: 'solve', args: [{ text: "x' = -k*x", options: { sweep: { k: Float64Array.of(1, 2) }, to: Infinity } }] },
  { id: 2, kind: 'chunk', value: [new Float32Array(40).fill(2), Int32Array.of(1, 2, 3), new Uint8Array(99), NaN] }
].map(encodeFrame);
const WORDS = ['[', ']', '{', '}', ',', '"', 'null', '"f8"', '"constructor"', '{"\\u0000array":7}', '\0\0\0\0', 'ÿÿÿÿ'];

const bytesOf = (text: string) => Uint8Array.from(Buffer.from(text, 'latin1'));
const textOf = (bytes: Uint8Array) => Buffer.from(bytes).toString('latin1');
const prefix = (...sizes: number[]) => new Uint8Array(Uint32Array.from(sizes).buffer);

/** A frame whose lengths are right, whatever its JSON says. */
function framed(json: string, size = 64): Uint8Array<ArrayBuffer> {
  const padded = json.padEnd(Math.ceil(json.length / 8) * 8);
  return bytesOf(textOf(prefix(padded.length, size)) + padded + '\x01'.repeat(size));
}

function decodeOrRefuse(frame: Uint8Array<ArrayBuffer>): void {
  try {
    decodeFrame(frame);
  } catch (error) {
    if (!(error instanceof MalformedFrame)) throw error;
  }
}

test('a damaged stream gives messages or MalformedFrame', () => {
  const streams = mutationsOf([SAMPLES.map(textOf).join(''), ...SAMPLES.map(textOf)], WORDS).map(bytesOf);
  fc.assert(
    fc.property(streams, fc.nat(200), (bytes, cut) => {
      const reader = new FrameReader();
      [bytes, ...reader.push(bytes.subarray(0, cut)), ...reader.push(bytes.subarray(cut))].forEach(decodeOrRefuse);
    }),
    fuzzing(1000)
  );
});

test('damaged JSON gives a message or MalformedFrame', () => {
  const texts = SAMPLES.map(frame => textOf(frame.subarray(8, 8 + new Uint32Array(frame.buffer)[0])));
  fc.assert(
    fc.property(mutationsOf(texts, WORDS), json => decodeOrRefuse(framed(json))),
    fuzzing(2000)
  );
});

test.each([
  ['beyond its frame', '["f8",64,1,1]'],
  ['before the arrays', '["f8",-8,1,1]'],
  ['of no type', '["constructor",0,1,1]'],
  ['of two values that stand for three', '["f8",0,2,3]'],
  ['of one value that stands for gigabytes', '["u1",0,1,2000000000]']
])('an array %s is refused', (_, array) => {
  const frame = framed(`{"\\u0000array":${array}}`);
  const amongOthers = new Uint8Array(frame.length + 64);
  amongOthers.set(frame);
  expect(() => decodeFrame(amongOthers.subarray(0, frame.length))).toThrow(MalformedFrame);
});

test('an empty frame does not hold up the next', () =>
  expect([...new FrameReader().push(Uint8Array.of(...prefix(0, 0), ...SAMPLES[0]))]).toEqual([
    prefix(0, 0),
    SAMPLES[0]
  ]));

test('a claim of 8 GB reserves little, and a long frame still arrives whole', () => {
  const [reader, before] = [new FrameReader(), process.memoryUsage().arrayBuffers];
  expect([...reader.push(prefix(2 ** 32 - 1, 2 ** 32 - 1))]).toEqual([]);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e8);
  const long = encodeFrame(new Uint8Array(7e7).fill(1, 5));
  expect(Buffer.compare([...new FrameReader().push(long)][0], long)).toBe(0);
});
