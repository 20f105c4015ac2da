import fc from 'fast-check';
import { decodeFrame, encodeFrame } from '../batch';

test('a column comes through whole, wherever one value differs from the rest', () => {
  const types = fc.constantFrom(Float64Array, Float32Array, Int32Array, Uint8Array);
  fc.assert(
    fc.property(types, fc.integer({ min: 50, max: 100 }), fc.nat(8), (Type, length, skipped) => {
      for (let odd = -1; odd < length; odd++) {
        const column = new Type(skipped + length).fill(3).subarray(skipped);
        if (odd >= 0) column[odd] = 2;
        expect(Array.from(decodeFrame(encodeFrame(column)) as Uint8Array)).toEqual(Array.from(column));
      }
    }),
    { seed: 1 }
  );
});

test('a column of one value is sent as that value', () =>
  expect(encodeFrame(new Float64Array(10000).fill(NaN)).length).toBeLessThan(100));
