import fc from 'fast-check';
import { decodeFrame, encodeFrame, Engine } from '../../batch';
import { Design, runRange } from '../../batch/design/design';
import { Plan } from '../../batch/plan/plan';
import { Strided } from '../../batch/results/strided';
import { onEveryTarget } from '../support/targets';

test('a strided column arrives as the entries that it picks', () => {
  const extent = fc.tuple(fc.integer({ min: 1, max: 9 }), fc.nat(7));
  fc.assert(
    fc.property(fc.nat(5), extent, extent, (offset, [rows, stride], [width, step]) => {
      const source = Float32Array.from({ length: offset + rows * stride + width * step + 1 }, (_, i) => i);
      const arrived = decodeFrame(encodeFrame(new Strided(source, offset, [rows, stride], [width, step])));
      const picked = (_: unknown, i: number) => offset + Math.floor(i / width) * stride + (i % width) * step;
      expect(arrived).toEqual(Float32Array.from({ length: rows * width }, picked));
    }),
    { seed: 1 }
  );
});

test('columns that lie evenly in one source cross as one entry, and arrive each in its place', () => {
  const source = Float64Array.from({ length: 4000 }, (_, i) => i);
  const column = fc.oneof(
    fc.tuple(fc.nat(4), fc.integer({ min: 1, max: 2 })).map(([offset, rows]) => new Strided(source, offset, [rows, 7])),
    fc.nat(4).map(offset => new Strided(source.subarray(1), offset, [1, 7])),
    fc.constant(Int32Array.of(1, 2))
  );
  fc.assert(
    fc.property(fc.array(column, { maxLength: 12 }), columns => {
      const plain = columns.map(own => (own instanceof Strided ? own.writtenOut() : own));
      expect(decodeFrame(encodeFrame(columns))).toEqual(plain);
    }),
    { seed: 1, numRuns: 300 }
  );
  const wide = Array.from({ length: 1000 }, (_, k) => new Strided(source, 2 * k, [2, 2000], [2, 1]));
  expect(encodeFrame(wide).length).toBeLessThan(source.byteLength + 200);
  expect(decodeFrame(encodeFrame(wide))).toEqual(wide.map(own => own.writtenOut()));
});

test('a grid gives each run its values, however it is cut', () => {
  const length = fc.integer({ min: 2, max: 9 });
  fc.assert(
    fc.property(length, length, length, fc.nat(), fc.nat(), (l, m, n, from, more) => {
      const sweep = { a: `linspace(0, ${l - 1}, ${l})`, b: [...Array(m).keys()], c: `linspace(0, ${n - 1}, ${n})` };
      const design: Design = Plan.of({
        text: "x' = a + b + c; x(0) = 0; a = 0; b = 0; c = 0",
        options: { sweep }
      }).design;
      const first = from % design.size;
      const runs = runRange(first, 1 + (more % (design.size - first)));
      expect(design.column('a', runs)).toEqual(runs.map(run => Math.floor(run / n / m)));
      expect(design.column('b', runs)).toEqual(runs.map(run => Math.floor(run / n) % m));
      expect(design.column('c', runs)).toEqual(runs.map(run => run % n));
    }),
    { seed: 2 }
  );
});

const RAMP = "x' = k; y' = -k; x(0) = 0; y(0) = 1; k = 1; @time 0 to 1; @solver method = euler, dt = 0.25";
const sweep = { k: 'linspace(0, 255, 256)' };

test('a caller may change the columns of a chunk, and no later solve is the worse', async () => {
  const engine = new Engine();
  for (let round = 0; round < 2; round++) {
    const job = await engine.start({ text: RAMP, options: { sweep, precision: 'f32', backend: 'wasm', audit: 0 } });
    for await (const { summary, stats } of job) {
      expect(summary[1]).toEqual(runRange(0, 256));
      expect(new Set(stats[1])).toEqual(new Set([4]));
      for (const column of [...summary, ...stats]) column.fill(77);
    }
  }
});

test('what all runs share, and their numbers, are not sent for each row', async () => {
  const job = await new Engine().start({ text: RAMP, options: { sweep, save: 'x every 0.01', audit: 0 } });
  let bytes = 0;
  for await (const chunk of job.compactChunks()) bytes += encodeFrame(chunk).length;
  expect(bytes).toBeGreaterThan(8 * 256 * 101);
  expect(bytes).toBeLessThan(1.1 * 8 * 256 * 101);
});

onEveryTarget(target => {
  test.each([
    ['all run to the end', '', () => 3],
    ['some stop early', '; when x > 100: stop', (k: number) => (k <= 100 ? 3 : k <= 200 ? 2 : 1)]
  ])('rows of many runs line up where %s', async (_, event, samplesOf) => {
    const ks = Array.from({ length: 256 }, (_, k) => k + 0.5);
    const { trajectories } = await target.solve(RAMP + event, { sweep: { k: ks }, save: 'x, y every 0.5' });
    const rows = ks.flatMap((k, run) => [0, 0.5, 1].slice(0, samplesOf(k)).map(t => [run, t, k * t, 1 - k * t]));
    ['run', 't', 'x', 'y'].forEach((name, column) => {
      expect(trajectories[name]).toEqual(rows.map(row => expect.closeTo(row[column], 3)));
    });
  });
});
