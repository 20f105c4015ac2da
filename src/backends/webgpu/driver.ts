import { DeviceFault, RecentCache, type Session } from '../../ir';
import type { Room } from './chunk-size';
import { Pacer, wallClock, type PacingOptions } from './pacing';
import { measureRoundTrip } from './round-trip';
import { GpuSession, type Shaders } from './session';

const COMPUTE_STAGE = 4;
const BUFFER_LIMITS = ['maxBufferSize', 'maxStorageBufferBindingSize'] as const;
/** No chunk needs more, and an adapter may report a limit that is too large for a number to hold exactly. */
const MOST_BUFFER_BYTES = 2 ** 32;

export interface GpuOptions extends PacingOptions {
  /** How many devices were lost before this one. Each halves the length of a dispatch. */
  losses?: number;
}

/** A program as WGSL, in plain data. */
export interface ShaderSource {
  routines: [name: string, code: string][];
  /** Words of state and work space for each run. */
  slots: number;
}

/** What talks to one GPU, on this thread or in a worker. */
export interface Driver {
  readonly name: string;
  readonly room: Room;
  readonly isLost: boolean;
  /** The same source is compiled once. */
  open(source: ShaderSource): Promise<Session>;
  dispose(): void;
}

export class GpuDriver implements Driver {
  readonly name: string;
  readonly room: Room;
  isLost = false;
  private readonly pacer: Pacer;
  private readonly layout: GPUBindGroupLayout;
  private readonly pipelines = new RecentCache<Promise<GPUComputePipeline>>(96);
  private readonly shaders = new WeakMap<ShaderSource, Promise<Shaders>>();

  /** The driver, or why there is none. */
  static async request(gpu: GPU | undefined, options: GpuOptions = {}): Promise<GpuDriver | string> {
    if (!gpu) {
      return globalThis.isSecureContext === false
        ? 'WebGPU needs https or localhost, and this page is served over plain http'
        : 'this browser or runtime has no WebGPU, or has it switched off';
    }
    try {
      const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
      if (!adapter) return 'WebGPU found no adapter: there is no GPU, or no Vulkan, Metal or Direct3D 12 driver for it';
      // A device has only the default limits, unless it asks for the adapter's.
      const requiredLimits = Object.fromEntries(
        BUFFER_LIMITS.map(limit => [limit, Math.min(adapter.limits[limit], MOST_BUFFER_BYTES)])
      );
      const device = await adapter.requestDevice({ requiredLimits });
      return new GpuDriver(device, adapter.info, await measureRoundTrip(device, options.now ?? wallClock), options);
    } catch (error) {
      return `WebGPU failed to start: ${error}`;
    }
  }

  private constructor(
    private readonly gpu: GPUDevice,
    info: GPUAdapterInfo,
    roundTripMs: number,
    options: GpuOptions
  ) {
    const name = info.description || [info.vendor, info.architecture].join(' ').trim() || 'GPU';
    const isSoftware = info.isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render/i.test(name);
    this.name = isSoftware ? `${name} (software adapter)` : name;
    const workgroups = gpu.limits.maxComputeWorkgroupsPerDimension;
    const bufferBytes = Math.min(...BUFFER_LIMITS.map(limit => gpu.limits[limit]));
    this.room = { bufferBytes, workgroups, roundTripMs, isSoftware };
    this.pacer = new Pacer({ ...this.room, losses: options.losses ?? 0 }, options);
    const types = ['uniform', 'read-only-storage', 'storage', 'storage', 'storage'] as const;
    this.layout = gpu.createBindGroupLayout({
      entries: types.map((type, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } }))
    });
    void gpu.lost.then(() => (this.isLost = true));
  }

  async open(source: ShaderSource): Promise<Session> {
    if (!this.shaders.has(source)) this.shaders.set(source, this.compile(source));
    const shaders = await this.shaders.get(source)!.catch(error => {
      throw this.isLost ? new DeviceFault('lost', `The GPU was lost: ${error.message}`) : error;
    });
    return new GpuSession(this.gpu, shaders, this.pacer, () => (this.isLost = true));
  }

  dispose(): void {
    this.gpu.destroy();
  }

  private async compile({ routines, slots }: ShaderSource): Promise<Shaders> {
    const pipelines = new Map<string, GPUComputePipeline>();
    for (const [name, code] of routines)
      pipelines.set(name, await this.pipelines.obtain(code, () => this.createPipeline(code)));
    return { layout: this.layout, pipelines, slots, pace: { ...this.pacer.firstPace }, trips: 1 };
  }

  private async createPipeline(code: string): Promise<GPUComputePipeline> {
    const { gpu } = this;
    gpu.pushErrorScope('validation');
    const module = gpu.createShaderModule({ code });
    const problem = await gpu.popErrorScope();
    if (problem) throw new Error(`WebGPU could not compile the solver: ${problem.message}`);
    const layout = gpu.createPipelineLayout({ bindGroupLayouts: [this.layout] });
    return gpu.createComputePipelineAsync({ layout, compute: { module, entryPoint: 'main' } });
  }
}
