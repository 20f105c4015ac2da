/**
 * A GPU of any size, on a virtual clock. A real adapter computes the results, with shaders that also count the
 * statements that each thread executes. The time of a dispatch comes from those counts, and from nothing in the product.
 */
import { VirtualClock } from './virtual-clock';

export interface Profile {
  /** How many threads run at once, and the statements that each executes in a millisecond. */
  threads: number;
  speed: number;
  /** From the end of the work to its answer. With `pollMs`, the answer then waits for a timer of that period. */
  delayMs: number;
  pollMs?: number;
  compileMsPerLine: number;
  /** A longer dispatch loses the device. */
  watchdogMs: number;
  /** The adapter's limits. */
  bufferBytes: number;
  workgroups: number;
}

/** So many threads advance together, and take as long as the slowest. */
const WARP = 32;
const WORKGROUP = 64;
const METER_BINDING = 15;
const USAGE = { mapRead: 1, copyFrom: 4, copyTo: 8, storage: 128 };
const DEFAULT_LIMITS = { maxBufferSize: 256 << 20, maxStorageBufferBindingSize: 128 << 20 };

/** The shader, with a count of the lines that it executes. */
function metered(code: string): string {
  const start = code.indexOf('\n', code.indexOf('fn main'));
  let uncounted = 0;
  const lines = code
    .slice(start, code.lastIndexOf('}'))
    .split('\n')
    .map(line => {
      uncounted++;
      if (!/[{}]/.test(line)) return line;
      const counted = `executed += ${uncounted}u; ${line}`;
      uncounted = 0;
      return counted;
    });
  return `@group(0) @binding(${METER_BINDING}) var<storage, read_write> meter: array<atomic<u32>>;
${code.slice(0, start)} var executed = 0u; ${lines.join('\n')}
atomicMax(&meter[2u * (id.x / ${WARP}u)], executed);
atomicAdd(&meter[2u * (id.x / ${WARP}u) + 1u], executed / ${WARP}u);
}`;
}

/** Puts some members in the place of an object's own. */
function patched<T extends object>(real: T, members: Partial<T>): T {
  for (const [name, value] of Object.entries(members)) Object.defineProperty(real, name, { value });
  return real;
}

export class SimulatedGpu {
  readonly clock = new VirtualClock();
  readonly dispatches: { start: number; ms: number; threads: number; statements: number }[] = [];
  readonly devices: { isDestroyed: boolean; isLost: boolean }[] = [];
  readbacks = 0;
  /** Those of the device that was opened last. */
  limits = DEFAULT_LIMITS;

  /** Simulated devices share the real one, which then compiles each shader once. */
  constructor(
    private readonly real: GPUDevice,
    readonly profile: Profile
  ) {}

  get gpu(): GPU {
    const { bufferBytes } = this.profile;
    const adapter = {
      info: { description: 'Simulated GPU' },
      limits: { maxBufferSize: bufferBytes, maxStorageBufferBindingSize: bufferBytes },
      requestDevice: async (wanted?: GPUDeviceDescriptor) => this.openDevice(wanted?.requiredLimits)
    };
    return { requestAdapter: async () => adapter } as unknown as GPU;
  }

  private openDevice(requiredLimits = {}) {
    const { real, clock, profile } = this;
    const state = { isDestroyed: false, isLost: false };
    this.devices.push(state);
    this.limits = { ...DEFAULT_LIMITS, ...requiredLimits };
    let announceLoss: (info: object) => void;
    const meter = real.createBuffer({ size: 1 << 20, usage: USAGE.storage | USAGE.copyFrom | USAGE.copyTo });
    const threadsOf = new WeakMap<GPUCommandBuffer, number>();
    /** When all the work submitted so far ends, and whether the watchdog has ended it. */
    let queueEnd = Promise.resolve({ time: 0, isReset: false });

    const enqueue = (threads: number) => {
      const [submitted, before, measuring] = [clock.now, queueEnd, this.measure(meter, threads)];
      const schedule = async () => {
        const [earlier, { ms, statements }] = await Promise.all([before, measuring]);
        if (earlier.isReset) return earlier;
        const start = Math.max(submitted, earlier.time);
        this.dispatches.push({ start, ms, threads, statements });
        return { time: start + Math.min(ms, profile.watchdogMs), isReset: ms > profile.watchdogMs };
      };
      queueEnd = clock.hold(schedule());
    };

    const createBuffer = (descriptor: GPUBufferDescriptor) => {
      const buffer = real.createBuffer(descriptor);
      const [map, destroy] = [buffer.mapAsync.bind(buffer), buffer.destroy.bind(buffer)];
      let isDestroyed = false;
      return patched(buffer, {
        destroy: () => ((isDestroyed = true), destroy()),
        mapAsync: async (...args) => {
          this.readbacks++;
          const [{ time, isReset }] = await clock.hold(Promise.all([queueEnd, map(...args)]));
          const { delayMs, pollMs } = profile;
          const ready = Math.max(time, clock.now) + delayMs;
          await clock.until(pollMs ? Math.ceil(ready / pollMs) * pollMs : ready);
          if (isReset) {
            state.isLost = true;
            announceLoss({ reason: 'unknown' });
          }
          if (isReset || state.isDestroyed) throw new Error('The device is lost');
          if (isDestroyed) throw new Error('The buffer was destroyed before it was mapped');
          return undefined;
        }
      });
    };

    const createCommandEncoder = () => {
      const encoder = real.createCommandEncoder();
      const [begin, finish] = [encoder.beginComputePass.bind(encoder), encoder.finish.bind(encoder)];
      let threads = 0;
      return patched(encoder, {
        beginComputePass() {
          const pass = begin();
          const dispatch = pass.dispatchWorkgroups.bind(pass);
          return patched(pass, { dispatchWorkgroups: groups => ((threads = WORKGROUP * groups), dispatch(groups)) });
        },
        finish() {
          const commands = finish();
          threadsOf.set(commands, threads);
          return commands;
        }
      });
    };

    const linesOf = new WeakMap<GPUShaderModule, number>();
    return {
      limits: { ...this.limits, maxComputeWorkgroupsPerDimension: profile.workgroups },
      lost: new Promise(resolve => (announceLoss = resolve)),
      destroy: () => void (state.isDestroyed = true),
      createBuffer,
      createCommandEncoder,
      pushErrorScope: (filter: GPUErrorFilter) => real.pushErrorScope(filter),
      popErrorScope: () => clock.hold(real.popErrorScope()),
      createPipelineLayout: (descriptor: GPUPipelineLayoutDescriptor) => real.createPipelineLayout(descriptor),
      createBindGroupLayout: ({ entries }: GPUBindGroupLayoutDescriptor) =>
        real.createBindGroupLayout({
          entries: [...entries, { binding: METER_BINDING, visibility: 4, buffer: { type: 'storage' } }]
        }),
      createBindGroup: ({ layout, entries }: GPUBindGroupDescriptor) =>
        real.createBindGroup({
          layout,
          entries: [...entries, { binding: METER_BINDING, resource: { buffer: meter } }]
        }),
      createShaderModule({ code }: GPUShaderModuleDescriptor) {
        const module = real.createShaderModule({ code: metered(code) });
        linesOf.set(module, code.split('\n').length);
        return module;
      },
      createComputePipelineAsync: async (descriptor: GPUComputePipelineDescriptor) => {
        const pipeline = await clock.hold(real.createComputePipelineAsync(descriptor));
        await clock.until(clock.now + profile.compileMsPerLine * linesOf.get(descriptor.compute.module)!);
        return pipeline;
      },
      queue: {
        writeBuffer: real.queue.writeBuffer.bind(real.queue),
        submit([commands]: GPUCommandBuffer[]) {
          real.queue.submit([commands]);
          if (threadsOf.get(commands)) enqueue(threadsOf.get(commands)!);
        }
      }
    };
  }

  /** Reads and clears the counts of the dispatch that was submitted last. */
  private async measure(meter: GPUBuffer, threads: number) {
    const { real, profile } = this;
    const size = (8 * threads) / WARP;
    const staging = real.createBuffer({ size, usage: USAGE.mapRead | USAGE.copyTo });
    const encoder = real.createCommandEncoder();
    encoder.copyBufferToBuffer(meter, 0, staging, 0, size);
    encoder.clearBuffer(meter, 0, size);
    real.queue.submit([encoder.finish()]);
    await staging.mapAsync(1);
    const counts = new Uint32Array(staging.getMappedRange());
    let [slowest, occupied, statements] = [0, 0, 0];
    for (let k = 0; k < counts.length; k += 2) {
      slowest = Math.max(slowest, counts[k]);
      occupied += WARP * counts[k];
      statements += WARP * counts[k + 1];
    }
    staging.destroy();
    return { ms: Math.max(slowest, occupied / profile.threads) / profile.speed, statements };
  }
}
