import type { Backend } from '../../backends/list';
import type { CoreOptions } from '../../backends/simd/device';
import { WasmDevice } from '../../backends/wasm/device';
import { WebGpuDevice } from '../../backends/webgpu/device';
import { wallClock, type PacingOptions } from '../../backends/webgpu/pacing';
import type { Device, Program } from '../../ir';
import { measureSpeed, type Speed } from './calibration';
import { computesRightly } from './self-test';

export interface DeviceOptions extends CoreOptions {
  /** Gives the native back end, or why there is none. Only the process beside Python has it. */
  openNative?: () => Promise<Device | string>;
  /** Set to have WebAssembly solve what asks for native code, such as a result that is explored in a page. */
  standsInForNative?: boolean;
  /** `navigator.gpu` unless given. */
  gpu?: GPU;
  /** Starts a worker on `webgpu/worker.ts`, which then drives the GPU of its own `navigator`. */
  spawnGpuWorker?: () => Worker;
  pacing?: PacingOptions;
}

/** The devices of one engine. The GPU is opened when first wanted, and again if it is lost. */
export class Devices {
  readonly cpu: WasmDevice;
  /** The clock by which devices are timed. */
  readonly now: () => number;
  /** Set once a kernel could not be compiled or loaded, so that `auto` does not try again. */
  hasNativeFailed = false;
  private opening?: Promise<WebGpuDevice | string>;
  private nativeDevice?: Promise<Device | string>;
  private losses = 0;
  private readonly verdicts = new WeakMap<Device, Promise<string | undefined>>();
  private readonly given = new WeakMap<Device, WeakSet<Program>>();
  private nativeSpeed?: Promise<Speed>;
  private speeds?: Promise<{ cpu: Speed; gpu: Speed }>;

  constructor(private readonly options: DeviceOptions) {
    this.cpu = new WasmDevice(options);
    this.now = options.pacing?.now ?? wallClock;
  }

  get mayHaveNative(): boolean {
    return !!this.options.openNative;
  }

  get standsInForNative(): boolean {
    return !!this.options.standsInForNative;
  }

  /** The device of a back end, or why there is none. */
  async of(backend: Backend): Promise<Device | string> {
    const openers: Record<Backend, () => Device | Promise<Device | string>> = {
      wasm: () => this.cpu,
      native: () => this.native(),
      webgpu: () => this.gpu()
    };
    return openers[backend]();
  }

  /** The native back end, or why there is none. */
  native(): Promise<Device | string> {
    return (this.nativeDevice ??= this.options.openNative?.() ?? Promise.resolve('it runs only beside Python'));
  }

  /** The GPU, untested, or why there is none. */
  async adapter(): Promise<WebGpuDevice | string> {
    const asked = (this.opening ??= this.request());
    const device = await asked;
    if (typeof device === 'string' || !device.isLost) return device;
    if (this.opening === asked) {
      device.dispose();
      this.losses++;
      this.opening = undefined;
    }
    return (this.opening ??= this.request());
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
  calibrate(gpu: Device, roundTripMs = 0): Promise<{ cpu: Speed; gpu: Speed }> {
    const measure = async () => ({
      cpu: await measureSpeed(this.cpu, 'f64', this.now),
      gpu: await measureSpeed(gpu, 'f32', this.now, roundTripMs)
    });
    return (this.speeds ??= measure().catch(error => {
      this.speeds = undefined;
      throw error;
    }));
  }

  /** How fast native code is, to weigh a GPU against it. */
  calibrateNative(native: Device): Promise<Speed> {
    return (this.nativeSpeed ??= measureSpeed(native, 'f64', this.now));
  }

  /** The programs of the workloads that `auto` has given a device, and which it need not compile again. */
  programsGivenTo(device: Device): WeakSet<Program> {
    if (!this.given.has(device)) this.given.set(device, new WeakSet());
    return this.given.get(device)!;
  }

  dispose(): void {
    this.cpu.dispose();
    for (const opening of [this.opening, this.nativeDevice])
      void opening?.then(device => typeof device === 'object' && device.dispose());
    this.opening = this.nativeDevice = undefined;
  }

  private request(): Promise<WebGpuDevice | string> {
    const { gpu = globalThis.navigator?.gpu, pacing, spawnGpuWorker } = this.options;
    if (gpu && spawnGpuWorker) return WebGpuDevice.requestIn(spawnGpuWorker(), this.losses);
    return WebGpuDevice.request(gpu, { ...pacing, losses: this.losses });
  }
}
