import { WasmDevice } from '../../backends/wasm/device';
import { Engine } from '../../batch';

test('a calibration that fails is tried again, and one that works is kept', async () => {
  const { devices } = new Engine();
  const device = new WasmDevice();
  jest.spyOn(device, 'open').mockRejectedValueOnce(new Error('a passing fault'));
  await expect(devices.calibrate(device)).rejects.toThrow('a passing fault');
  const speeds = await devices.calibrate(device);
  expect(speeds.gpu.perRun).toBeGreaterThan(0);
  expect(await devices.calibrate(device)).toBe(speeds);
});
