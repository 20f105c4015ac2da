import { DeviceFault, RecentCache, type Device, type Program, type Session } from '../../ir';
import { chunkCapacity, type Room } from './chunk-size';
import { emitWgsl, workSlots } from './emit';
import { Pacer, wallClock, type PacingOptions } from './pacing';
import { measureRoundTrip } from './round-trip';
import { GpuSession, type Shaders } from './session';

/** What is left for one step of the 65,535 loop turns at which Mesa's software driver ends loops. */
const MESA_TURNS = 55_000;
const COMPUTE_STAGE = 4;
const BUFFER_LIMITS = ['maxBufferSize', 'maxStorageBufferBindingSize'] as const;
/** No chunk needs more, and an adapter may report a limit that is too large for a number to hold exactly. */
const MOST_BUFFER_BYTES = 2 ** 32;

export interface GpuOptions extends PacingOptions {
  /** How many devices were lost before this one. Each halves the length of a dispatch. */
  losses?: number;
}

export class WebGpuDevice implements Device {
  readonly backend = 'webgpu';
  readonly canBeLost = true;
  /** One chunk is prepared and read back while another computes. */
  readonly concurrency = 2;
  readonly name: string;
  readonly isSoftware: boolean;
  readonly room: Room;
  isLost = false;
  private readonly pacer: Pacer;
  private readonly layout: GPUBindGroupLayout;
  private readonly pipelines = new RecentCache<Promise<GPUComputePipeline>>(96);
  private readonly shaders = new WeakMap<Program, Promise<Shaders>>();

  /** The device, or why there is none. */
  static async request(gpu: GPU | undefined, options: GpuOptions = {}): Promise<WebGpuDevice | string> {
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
      return new WebGpuDevice(device, adapter.info, await measureRoundTrip(device, options.now ?? wallClock), options);
    } catch (error) {
      return `WebGPU failed to start: ${error}`;
    }
  }

  private constructor(
    private readonly gpu: GPUDevice,
    info: GPUAdapterInfo,
    readonly roundTripMs: number,
    options: GpuOptions
  ) {
    const name = info.description || [info.vendor, info.architecture].join(' ').trim() || 'GPU';
    this.isSoftware = info.isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render/i.test(name);
    this.name = this.isSoftware ? `${name} (software adapter)` : name;
    const workgroups = gpu.limits.maxComputeWorkgroupsPerDimension;
    const bufferBytes = Math.min(...BUFFER_LIMITS.map(limit => gpu.limits[limit]));
    this.room = { bufferBytes, workgroups, roundTripMs, isSoftware: this.isSoftware };
    this.pacer = new Pacer({ ...this.room, losses: options.losses ?? 0 }, options);
    const types = ['uniform', 'read-only-storage', 'storage', 'storage', 'storage'] as const;
    this.layout = gpu.createBindGroupLayout({
      entries: types.map((type, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } }))
    });
    void gpu.lost.then(() => (this.isLost = true));
  }

  share(left: number): number {
    return left;
  }

  capacity(program: Program, outputPerRun: number): number {
    return chunkCapacity(this.room, program, outputPerRun);
  }

  async open(program: Program): Promise<Session> {
    if (!this.shaders.has(program)) this.shaders.set(program, this.compile(program));
    const shaders = await this.shaders.get(program)!.catch(error => {
      throw this.isLost ? new DeviceFault('lost', `The GPU was lost: ${error.message}`) : error;
    });
    return new GpuSession(this.gpu, shaders, this.pacer, () => (this.isLost = true));
  }

  dispose(): void {
    this.gpu.destroy();
  }

  private async compile(program: Program): Promise<Shaders> {
    const pipelines = new Map<string, GPUComputePipeline>();
    for (const routine of program.routines) {
      const code = emitWgsl(program, routine, /llvmpipe/.test(this.name) ? MESA_TURNS : Infinity);
      pipelines.set(routine.name, await this.pipelines.obtain(code, () => this.createPipeline(code)));
    }
    const slots = program.slots + workSlots(program);
    return { layout: this.layout, pipelines, slots, pace: { ...this.pacer.firstPace } };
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
