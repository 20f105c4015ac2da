import { WasmDevice, type WasmOptions } from '../backends/wasm/device';
import { WebGpuDevice } from '../backends/webgpu/device';

export interface DeviceOptions extends WasmOptions {
  /** `navigator.gpu` unless given. */
  gpu?: GPU;
}

/** The devices of one engine. The GPU is opened when first wanted, and again if it is lost. */
export class Devices {
  readonly cpu: WasmDevice;
  private opening?: Promise<WebGpuDevice | string>;

  constructor(private readonly options: DeviceOptions) {
    this.cpu = new WasmDevice(options);
  }

  /** The GPU, or why there is none. */
  async gpu(): Promise<WebGpuDevice | string> {
    const asked = (this.opening ??= WebGpuDevice.request(this.options.gpu ?? globalThis.navigator?.gpu));
    const device = await asked;
    if (typeof device === 'string' || !device.isLost) return device;
    if (this.opening === asked) this.opening = undefined;
    return this.gpu();
  }

  dispose(): void {
    this.cpu.dispose();
    void this.opening?.then(device => typeof device === 'object' && device.dispose());
    this.opening = undefined;
  }
}
