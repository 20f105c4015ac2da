import { Host, type Command } from '../../backends/threads/host';
import { WebGpuDevice } from '../../backends/webgpu/device';
import { DeviceFault } from '../../ir';
import { describeWithGpu, Target } from '../support/targets';

describeWithGpu('in Deno', () => {
  test('the engine answers while the GPU works', async () => {
    const target = new Target('deno', 'webgpu', 'f32', '');
    const text = "x' = v; v' = -x; x(0) = 1; v(0) = 0; @save none; @solver method = rk4, dt = 1e-3";
    await target.solve(text, { time: [0, 1] });
    let [isOver, answers] = [false, 0];
    const endless = target.solve(text, { time: [0, 1e6], timeout: 3 }).finally(() => (isOver = true));
    for (; !isOver; answers++) await target.ask('failures');
    expect((await endless).summary.status).toEqual(['timeout']);
    // A thread that waited for the GPU could answer once for each trip, and a trip takes 10 ms at the very least.
    expect(answers).toBeGreaterThan(300);
  });
});

test.each([
  ['a loss that its worker reports', false],
  ['the death of its worker', true]
])('%s loses the device', async (_, dies) => {
  const offer = {
    start: () => ({ name: 'A GPU', room: {} }),
    prepare: () => Promise.reject(new DeviceFault('lost', 'The GPU was lost')),
    open: () => undefined as never
  };
  const host = new Host(offer, data => worker.onmessage!({ data } as MessageEvent));
  const postMessage = ([command]: Command[]) =>
    dies && command.method === 'prepare'
      ? worker.onerror!({ message: 'killed', preventDefault() {} } as ErrorEvent)
      : host.handle(command);
  const worker = { postMessage, terminate() {} } as unknown as Worker;
  const device = (await WebGpuDevice.requestIn(worker, 0)) as WebGpuDevice;
  expect(device.isLost).toBe(false);
  await expect(device.open({ precision: 'f32', routines: [], slots: 0, table: [] })).rejects.toMatchObject({
    kind: 'lost'
  });
  expect(device.isLost).toBe(true);
});
