import { miscompiled } from './miscompilations';

/**
 * A real GPU that misbehaves: `hardware` hides that it is a software one; `lose` loses it once in a large chunk, and
 * `vanish` for good; `full` refuses large buffers; others are in `MISCOMPILATIONS`.
 */
export function withFaults(gpu: GPU, faults: string[]): GPU {
  let losses = 0;

  function sabotage(device: GPUDevice): GPUDevice {
    const [createBuffer, createShaderModule, popErrorScope, pushErrorScope] = [
      device.createBuffer.bind(device),
      device.createShaderModule.bind(device),
      device.popErrorScope.bind(device),
      device.pushErrorScope.bind(device)
    ];
    const scopes: string[] = [];
    let isFull = false;
    const replaced: Partial<GPUDevice> = {
      createShaderModule: ({ code }) =>
        createShaderModule({
          code: miscompiled(code, faults)
        }),
      createBuffer(descriptor) {
        if (descriptor.size > 1e6 && !losses && (faults.includes('lose') || faults.includes('vanish'))) {
          losses++;
          device.destroy();
        }
        isFull = descriptor.size > 1e6 && faults.includes('full');
        return createBuffer(isFull ? { ...descriptor, size: 16 } : descriptor);
      },
      pushErrorScope: filter => (scopes.push(filter), pushErrorScope(filter)),
      popErrorScope() {
        const isRefused = scopes.pop() === 'out-of-memory' && isFull;
        if (isRefused) isFull = false;
        return popErrorScope().then(error => (isRefused ? ({ message: 'no room' } as GPUError) : error));
      }
    };
    for (const [name, value] of Object.entries(replaced)) Object.defineProperty(device, name, { value });
    return device;
  }

  const requestAdapter = async () => {
    const adapter = losses && faults.includes('vanish') ? null : await gpu.requestAdapter();
    const info = faults.includes('hardware') ? { description: 'A GPU' } : adapter?.info;
    const requestDevice = async (wanted?: GPUDeviceDescriptor) => sabotage(await adapter!.requestDevice(wanted));
    return adapter && { info, limits: adapter.limits, requestDevice };
  };
  return { requestAdapter } as unknown as GPU;
}
