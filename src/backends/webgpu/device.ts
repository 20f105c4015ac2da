import { DeviceFault, RecentCache, sizeOf, type Device, type Program, type Session } from '../../ir';
import { emitWgsl, WORKGROUP_SIZE, workSlots } from './emit';
import { measureRoundTrip } from './round-trip';
import { GpuSession, type Shaders } from './session';

/** Small enough for steady progress and prompt cancelling, large enough to fill a big GPU. */
const MAX_CHUNK_RUNS = 1 << 18;
const CHUNK_BYTES = 128 << 20;
/** A cautious first guess at statements per millisecond; dispatches then measure it. */
const FIRST_THROUGHPUT = 2e7;
/** A GPU also draws the screen, and Windows resets it after two seconds. Software is slow to start a dispatch. */
const DISPATCH_MS = { hardware: 100, software: 400 };
/** What is left for one step of the 65,535 loop turns at which Mesa's software driver ends loops. */
const MESA_TURNS = 55_000;
const COMPUTE_STAGE = 4;

export class WebGpuDevice implements Device {
  readonly backend = 'webgpu';
  readonly canBeLost = true;
  /** One chunk is prepared and read back while another computes. */
  readonly concurrency = 2;
  readonly name: string;
  readonly isSoftware: boolean;
  isLost = false;
  private readonly layout: GPUBindGroupLayout;
  private readonly pipelines = new RecentCache<Promise<GPUComputePipeline>>(96);
  private readonly shaders = new WeakMap<Program, Promise<Shaders>>();

  /** The device, or why there is none. */
  static async request(gpu: GPU | undefined): Promise<WebGpuDevice | string> {
    if (!gpu) {
      return globalThis.isSecureContext === false
        ? 'WebGPU needs https or localhost, and this page is served over plain http'
        : 'this browser or runtime has no WebGPU, or has it switched off';
    }
    try {
      const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
      if (!adapter) return 'WebGPU found no adapter: there is no GPU, or no Vulkan, Metal or Direct3D 12 driver for it';
      const device = await adapter.requestDevice();
      return new WebGpuDevice(device, adapter.info, await measureRoundTrip(device, () => performance.now()));
    } catch (error) {
      return `WebGPU failed to start: ${error}`;
    }
  }

  private constructor(
    private readonly gpu: GPUDevice,
    info: GPUAdapterInfo,
    readonly roundTripMs: number
  ) {
    const name = info.description || [info.vendor, info.architecture].join(' ').trim() || 'GPU';
    this.isSoftware = info.isFallbackAdapter || /swiftshader|llvmpipe|lavapipe|basic render/i.test(name);
    this.name = this.isSoftware ? `${name} (software adapter)` : name;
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
    const { maxStorageBufferBindingSize, maxComputeWorkgroupsPerDimension } = this.gpu.limits;
    const bytes = 4 * (program.slots + workSlots(program) + outputPerRun);
    const mostRuns = Math.floor(Math.min(CHUNK_BYTES, maxStorageBufferBindingSize) / bytes);
    return Math.min(MAX_CHUNK_RUNS, mostRuns, maxComputeWorkgroupsPerDimension * WORKGROUP_SIZE);
  }

  async open(program: Program): Promise<Session> {
    if (!this.shaders.has(program)) this.shaders.set(program, this.compile(program));
    const shaders = await this.shaders.get(program)!.catch(error => {
      throw this.isLost ? new DeviceFault('lost', `The GPU was lost: ${error.message}`) : error;
    });
    return new GpuSession(this.gpu, shaders, () => (this.isLost = true));
  }

  dispose(): void {
    this.gpu.destroy();
  }

  private async compile(program: Program): Promise<Shaders> {
    const pipelines = new Map<string, GPUComputePipeline>();
    let size = 0;
    for (const routine of program.routines) {
      const code = emitWgsl(program, routine, /llvmpipe/.test(this.name) ? MESA_TURNS : Infinity);
      pipelines.set(routine.name, await this.pipelines.obtain(code, () => this.createPipeline(code)));
      size += sizeOf(routine.body);
    }
    const slots = program.slots + workSlots(program);
    return {
      layout: this.layout,
      pipelines,
      slots,
      throughput: {
        turnsPerMs: FIRST_THROUGHPUT / size,
        dispatchMs: DISPATCH_MS[this.isSoftware ? 'software' : 'hardware']
      }
    };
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
