/** When `auto` takes native code. Only the choice is made, so other devices stand in for it and for the GPU. */
import type { WebGpuDevice } from '../../backends/webgpu/device';
import { Engine, type Request } from '../../batch';
import { choiceInDouble, choose } from '../../batch/devices/choice';
import type { DeviceOptions } from '../../batch/devices/devices';
import type { Device } from '../../ir';

const standIn = (backend: Device['backend']) =>
  ({ backend, concurrency: 1, capacity: () => 1 << 20, roundTripMs: 0 }) as unknown as WebGpuDevice;

const engineWith = (options: DeviceOptions = {}) =>
  new Engine({ openNative: async () => standIn('native'), ...options });

const sweep = (runs: number, end = 100, solver = 'method = tsit5') =>
  `x' = v; v' = -w^2*sin(x); x(0) = 1; v(0) = 0; w = 1; @time 0 to ${end}; @sweep w = linspace(1, 2, ${runs}); @save none; @solver ${solver}`;

const choiceFor = async (request: Request, engine = engineWith()) => choose(await engine.plan(request), engine.devices);
const backendFor = async (request: Request, engine?: Engine) => (await choiceFor(request, engine)).device.backend;

test('a small solve does not even look for the compiler', async () => {
  const openNative = jest.fn();
  for (const text of [sweep(1), sweep(300), sweep(3, 1e3, 'method = rk4, dt = 1e-5'), sweep(2000, 1, 'method = auto')])
    expect(await backendFor({ text }, engineWith({ openNative }))).toBe('wasm');
  expect(openNative).not.toHaveBeenCalled();
});

test.each([
  'method = auto',
  'method = tsit5',
  'method = rk4, dt = 0.05',
  'method = rodas5p, precision = f64',
  'rtol = 1e-10'
])('the steps that are counted decide, with %s', async solver => {
  expect(await backendFor({ text: sweep(8000, 1000, solver) })).toBe('native');
  expect(await backendFor({ text: sweep(8000, 0.5, solver) })).toBe('wasm');
});

test('each part of a job chooses as the whole does, whatever time it has left', async () => {
  const text = sweep(100_000);
  expect(await backendFor({ text, part: { first: 99_999, count: 1 }, options: { timeout: 0.01 } })).toBe('native');
  expect(await backendFor({ text, options: { timeout: 0.1 } })).toBe('wasm');
});

test('without native code, WebAssembly solves and says why, and asking for it is an error', async () => {
  const [text, engine] = [sweep(100_000), engineWith({ openNative: async () => 'it is not installed' })];
  expect(await choiceFor({ text }, engine)).toMatchObject({
    device: { backend: 'wasm' },
    reason: expect.stringContaining('not installed')
  });
  await expect(choiceFor({ text, options: { backend: 'native' } }, engine)).rejects.toThrow(
    'not installed. Use backend = wasm'
  );
  expect(await backendFor({ text, options: { backend: 'native' } }, new Engine({ standsInForNative: true }))).toBe(
    'wasm'
  );
});

test('a GPU must beat native code, and leaves to it what needs f64', async () => {
  const choiceAt = (nativePerRun: number) => {
    const [engine, gpu] = [engineWith(), standIn('webgpu')];
    const speed = (perRun: number) => ({ compile: 0, least: 0, perRun });
    Object.assign(engine.devices, {
      adapter: async () => gpu,
      gpu: async () => gpu,
      calibrate: async () => ({ cpu: speed(4), gpu: speed(2) }),
      calibrateNative: async () => speed(nativePerRun)
    });
    return choiceFor({ text: sweep(100_000) }, engine);
  };
  expect(await choiceAt(1)).toMatchObject({ device: { backend: 'native' }, precision: 'f64' });
  const onGpu = await choiceAt(3);
  expect([onGpu, choiceInDouble(onGpu)!].map(({ device }) => device.backend)).toEqual(['webgpu', 'native']);
});
