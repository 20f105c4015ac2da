import fc from 'fast-check';
import { decodeFrame, encodeFrame, Engine, FrameReader } from '../batch';
import { GALLERY } from '../lab/document/gallery';
import { escape, pack, Recording, StagingBuffer, toCsv, unpack } from '../views';
import { keepExtremes } from '../views/thin';
import { expectClose, range } from './support/numbers';

test('frames survive being cut anywhere', () => {
  const messages = fc.array(
    fc.record(
      {
        text: fc.string({ unit: 'grapheme' }),
        number: fc.double().map(x => x + 0),
        values: fc.float64Array().map(all => all.map(x => x + 0)),
        codes: fc.uint8Array({ max: 1 })
      },
      { noNullPrototype: true }
    )
  );
  fc.assert(
    fc.property(messages, fc.integer({ min: 1, max: 99 }), (sent, size) => {
      const bytes = Uint8Array.from(sent.flatMap(message => [...encodeFrame(message)]));
      const reader = new FrameReader();
      const pieces = range(Math.ceil(bytes.length / size)).map(k => bytes.subarray(k * size, (k + 1) * size));
      expect(pieces.flatMap(piece => [...reader.push(piece)]).map(decodeFrame)).toEqual(sent);
    }),
    { seed: 2 }
  );
});

test('packed numbers keep the digits of late times', () =>
  expectClose(unpack(pack([1e8, 1e8 + 0.001, NaN])), [1e8, 1e8 + 0.001, NaN], 0, 1e-7));

test('packed numbers come back as f32s, to eight digits', () =>
  fc.assert(
    fc.property(
      fc.array(
        fc.oneof(
          fc.float(),
          fc.integer().map(n => Math.fround(n / 977))
        )
      ),
      values => {
        const all = [1, -1, ...values];
        expect(unpack(pack(all))).toEqual(all.map(value => 0 + Number(value.toPrecision(8))));
      }
    ),
    { seed: 2, numRuns: 500 }
  ));

test('thinning keeps the ends and the extremes, in order', () => {
  fc.assert(
    fc.property(
      fc.array(fc.integer(), { minLength: 1, maxLength: 500, size: 'max' }),
      fc.integer({ min: 4, max: 60 }),
      (values, count) => {
        const kept = keepExtremes(values, count);
        expect(kept).toEqual([...new Set(kept)].sort((a, b) => a - b));
        expect(kept.length).toBeLessThanOrEqual(count + 1);
        expect(kept.map(i => values[i])).toEqual(
          expect.arrayContaining([values[0], values.at(-1), Math.min(...values), Math.max(...values)])
        );
      }
    ),
    { seed: 2 }
  );
});

describe('the staging buffer', () => {
  const samples = (times: number[]) => ({ times, values: times.map(t => -t) });

  test('keeps time increasing, puts a failed batch back in front, and a restart replaces all', () => {
    const buffer = new StagingBuffer(100);
    buffer.push(samples([1, 2, 2, 1.5, 3]));
    const failed = buffer.drain()!;
    buffer.push(samples([3, 4]));
    buffer.putBack(failed);
    const batch = buffer.drain()!;
    expect([batch.times, batch.isRestart, buffer.drain()]).toEqual([[1, 2, 3, 4], true, undefined]);

    buffer.restart();
    buffer.push(samples([0, 1]));
    buffer.putBack(batch);
    expect(new Recording(10, 100).with(batch).with(buffer.drain()!).samples).toEqual(samples([0, 1]));
  });

  test.each([1, 5000])('stays level over an hour at 1 kHz, drained every %d frames, and keeps the spikes', frames => {
    const buffer = new StagingBuffer(256);
    let recording = new Recording(5, 256);
    let largest = 0;
    for (let frame = 0; frame < 3600 * 25; frame++) {
      const times = range(40).map(k => (40 * frame + k) / 1000);
      buffer.push({ times, values: times.map(t => (t === 3599.123 ? 99 : 0)) });
      largest = Math.max(largest, buffer.size, recording.samples.times.length);
      if ((frame + 1) % frames === 0) recording = recording.with(buffer.drain()!);
    }
    expect(largest).toBeLessThanOrEqual(256);
    expect(recording.samples.values).toContain(99);
    expect(recording.samples.times[0]).toBeGreaterThan(3594.9);
  });
});

test('text stays text in figures and spreadsheets', () => {
  expect(escape('<b>%{x}$')).not.toMatch(/[<>%$]/);
  expect(
    toCsv([
      ['=1+1', '-x', 'a,"b"', '@c'],
      [-1, NaN, 'ok', 'Infinity']
    ])
  ).toBe(`'=1+1,'-x,"a,""b""",'@c\n-1,,ok,inf\n`);
});

test.each(GALLERY)('gallery model %# cites its source and solves without a warning, but for chaos', async text => {
  const engine = new Engine();
  expect(text.split('\n')[1]).toMatch(/^# .*\(\d{4}\)/);
  const chaos = /^# .*(Lorenz|Rössler|Duffing)/.test(text) ? [expect.stringContaining('as in chaos')] : [];
  expect([engine.describe({ text }).warnings, (await engine.solve({ text })).warnings]).toEqual([[], chaos]);
});
