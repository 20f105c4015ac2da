import fc from 'fast-check';
import { FIRST_PACE, Pacer } from '../../backends/webgpu/pacing';

/** A pacer beside a GPU that runs `width` threads at once. A trip returns how long each of its dispatches took. */
function pacerOn({ width = 1024, speed = 1e5, roundTripMs = 0, losses = 0 }) {
  const clock = { now: 0 };
  const pacer = new Pacer({ roundTripMs, losses, isSoftware: false }, { now: () => clock.now });
  const pace = { ...FIRST_PACE };
  const msOf = (fuel: number, threads: number) => (fuel * Math.max(1, threads / width)) / speed;
  const trip = (threads: number, unfinished = threads) => {
    const { dispatches, fuel, end } = pacer.begin(pace, threads);
    const ms = msOf(fuel, unfinished);
    clock.now += dispatches * ms + roundTripMs;
    end({ unfinished, burnt: fuel });
    return ms;
  };
  const settle = (threads: number) => Array.from({ length: 8 }, () => trip(threads)).at(-1)!;
  return { clock, pacer, pace, msOf, trip, settle };
}

test.each([0, 12, 100])('dispatches grow to 100 ms behind a round trip of %d ms', roundTripMs =>
  expect(pacerOn({ width: 32768, roundTripMs }).settle(262_144)).toBeCloseTo(100, 0)
);

test('a slow round trip carries several dispatches', () => {
  const dispatchesAt = (roundTripMs: number) => pacerOn({ roundTripMs }).pacer.begin(FIRST_PACE, 1).dispatches;
  expect([1, 12, 100, 5000].map(dispatchesAt)).toEqual([1, 1, 8, 10]);
});

test('a thin tail gets full dispatches, and leaves the next chunk its own pace', () => {
  const { settle, trip } = pacerOn({});
  settle(262_144);
  expect(settle(100)).toBeCloseTo(100, 0);
  expect(trip(262_144)).toBeCloseTo(100, 0);
});

test('no order of wide and thin trips makes a dispatch overrun', () => {
  const trips = fc.array(fc.tuple(fc.integer({ min: 0, max: 20 }), fc.double({ min: 0.001, max: 1, noNaN: true })));
  fc.assert(
    fc.property(fc.integer({ min: 256, max: 65536 }), fc.nat(120), trips, (width, roundTripMs, shapes) => {
      const { trip } = pacerOn({ width, roundTripMs });
      for (const [power, share] of shapes) expect(trip(2 ** power, Math.ceil(share * 2 ** power))).toBeLessThan(111);
    }),
    { seed: 1 }
  );
});

test('a GPU that is slower than the first guess overruns once', () => {
  const { trip } = pacerOn({ width: 64 });
  expect([trip(4096) > 300, Math.round(trip(4096))]).toEqual([true, 100]);
});

test('the wait behind another session does not slow the pace', () => {
  const { clock, pacer, pace, msOf, settle, trip } = pacerOn({});
  settle(4096);
  const [other, own] = [pacer.begin({ ...FIRST_PACE }, 4096), pacer.begin(pace, 4096)];
  clock.now += 900;
  other.end({ unfinished: 4096, burnt: other.fuel });
  clock.now += msOf(own.fuel, 4096);
  own.end({ unfinished: 4096, burnt: own.fuel });
  expect(trip(4096)).toBeCloseTo(100, 0);
});

test('each lost device halves the dispatches, down to an eighth', () =>
  expect([1, 2, 3, 9].map(losses => Math.floor(pacerOn({ losses }).settle(4096)))).toEqual([50, 25, 12, 12]));
