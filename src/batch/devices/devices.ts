import type { Backend } from '../../backends/list';
import { WasmDevice, type WasmOptions } from '../../backends/wasm/device';
import { WebGpuDevice } from '../../backends/webgpu/device';
import type { Device } from '../../ir';
import { measureSpeed, type Speed } from './calibration';
import { computesRightly } from './self-test';

export interface DeviceOptions extends WasmOptions {
  /** `navigator.gpu` unless given. */
  gpu?: GPU;
}

/** The devices of one engine. The GPU is opened when first wanted, and again if it is lost. */
export class Devices {
  readonly cpu: WasmDevice;
  private opening?: Promise<WebGpuDevice | string>;
  private readonly verdicts = new WeakMap<Device, Promise<string | undefined>>();
  private speeds?: Promise<{ cpu: Speed; gpu: Speed }>;

  constructor(private readonly options: DeviceOptions) {
    this.cpu = new WasmDevice(options);
  }

  /** The device of a back end, or why there is none. */
  async of(backend: Backend): Promise<Device | string> {
    const openers: Record<Backend, () => Device | Promise<Device | string>> = {
      wasm: () => this.cpu,
      webgpu: () => this.gpu()
    };
    return openers[backend]();
  }

  /** The GPU, untested, or why there is none. */
  async adapter(): Promise<WebGpuDevice | string> {
    const asked = (this.opening ??= WebGpuDevice.request(this.options.gpu ?? globalThis.navigator?.gpu));
    const device = await asked;
    if (typeof device === 'string' || !device.isLost) return device;
    if (this.opening === asked) this.opening = undefined;
    return (this.opening ??= WebGpuDevice.request(this.options.gpu ?? globalThis.navigator?.gpu));
  }

  /** The GPU, once it has passed a self-test, or why it cannot be used. */
  async gpu(): Promise<WebGpuDevice | string> {
    const device = await this.adapter();
    if (typeof device === 'string') return device;
    const test = () =>
      computesRightly(device).then(
        isRight => (isRight ? undefined : `${device.name} gave wrong answers in a self-test`),
        error => `${device.name} failed a self-test (${error.message})`
      );
    if (!this.verdicts.has(device)) this.verdicts.set(device, test());
    return (await this.verdicts.get(device)) ?? device;
  }

  /** How fast the two devices are. It is measured until that has worked once. */
  calibrate(gpu: Device): Promise<{ cpu: Speed; gpu: Speed }> {
    const measure = async () => ({ cpu: await measureSpeed(this.cpu, 'f64'), gpu: await measureSpeed(gpu, 'f32') });
    return (this.speeds ??= measure().catch(error => {
      this.speeds = undefined;
      throw error;
    }));
  }

  dispose(): void {
    this.cpu.dispose();
    void this.opening?.then(device => typeof device === 'object' && device.dispose());
    this.opening = undefined;
  }
}
