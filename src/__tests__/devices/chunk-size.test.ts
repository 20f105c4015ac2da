import { chunkCapacity, type Room } from '../../backends/webgpu/chunk-size';
import { WasmDevice } from '../../backends/wasm/device';
import { ChunkSolver } from '../../batch/execute/chunk-solver';
import { Plan } from '../../batch/plan/plan';

const LARGE: Room = { bufferBytes: 4 * 2 ** 30, workgroups: 65535, roundTripMs: 1, isSoftware: false };
const DEFAULT = { bufferBytes: 128 << 20 };

function capacityFor(text: string, room: Partial<Room> = {}): number {
  const solver = new ChunkSolver(Plan.of({ text }), new WasmDevice(), 'f32', 1);
  return chunkCapacity({ ...LARGE, ...room }, solver.kernel(0).program, solver.layout.length);
}

const CHAIN = `x[1]' = 1 - x[1]; x[i]' = x[i - 1] - x[i] for i in 2..100; x[i](0) = 0 for i in 1..100
  @time 0 to 1; @solver method = tsit5; @save none`;
const DECAY = "x' = -x; x(0) = 1; @time 0 to 1";

test('a large model fills a large GPU, if its limits allow', () => {
  expect(capacityFor(CHAIN)).toBe(32768);
  expect(capacityFor(CHAIN, DEFAULT)).toBeLessThan(16384);
  expect(capacityFor(CHAIN, { isSoftware: true })).toBe(capacityFor(CHAIN, DEFAULT));
});

test('a chunk is not enlarged where one step of it would take too long', () => {
  const text = `m = sum(x[j] for j in 1..90); x[i]' = sin(m) - i*x[i] for i in 1..90; x[i](0) = 1 for i in 1..90
    @time 0 to 1; @solver method = rodas5p, linear = lu; @save none`;
  expect(capacityFor(text)).toBeLessThan(2 * capacityFor(text, DEFAULT));
});

test('the output that the host must hold stays within 256 MiB', () => {
  const bytes = 4 * 10_001 * capacityFor(`${DECAY}; @save x every 1e-4`);
  expect(bytes / 2 ** 20).toBeGreaterThan(250);
  expect(bytes / 2 ** 20).toBeLessThanOrEqual(256);
});

test('a slow round trip carries more runs', () => {
  const text = `${DECAY}; @solver method = rk4, dt = 0.1; @save none`;
  expect(capacityFor(text, { roundTripMs: 100 })).toBeGreaterThan(3 * capacityFor(text));
});
