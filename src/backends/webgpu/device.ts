import type { Device, Program, Session } from '../../ir';
import { chunkCapacity } from './chunk-size';
import { GpuDriver, type Driver, type GpuOptions, type ShaderSource } from './driver';
import { emitWgsl, workSlots } from './emit';
import { WorkerDriver } from './worker-driver';

/** What is left for one step of the 65,535 loop turns at which Mesa's software driver ends loops. */
const MESA_TURNS = 55_000;

export class WebGpuDevice implements Device {
  readonly backend = 'webgpu';
  readonly canBeLost = true;
  /** One chunk is prepared and read back while another computes. */
  readonly concurrency = 2;
  readonly name: string;
  readonly isSoftware: boolean;
  readonly roundTripMs: number;
  private readonly sources = new WeakMap<Program, ShaderSource>();

  /** The device, or why there is none. */
  static async request(gpu: GPU | undefined, options: GpuOptions = {}): Promise<WebGpuDevice | string> {
    return WebGpuDevice.on(await GpuDriver.request(gpu, options));
  }

  /** The same, with the GPU driven from a worker on `worker.ts`. */
  static async requestIn(worker: Worker, losses: number): Promise<WebGpuDevice | string> {
    return WebGpuDevice.on(await WorkerDriver.request(worker, losses));
  }

  private static on(driver: Driver | string): WebGpuDevice | string {
    return typeof driver === 'string' ? driver : new WebGpuDevice(driver);
  }

  private constructor(private readonly driver: Driver) {
    this.name = driver.name;
    this.isSoftware = driver.room.isSoftware;
    this.roundTripMs = driver.room.roundTripMs;
  }

  get isLost(): boolean {
    return this.driver.isLost;
  }

  share(left: number): number {
    return left;
  }

  capacity(program: Program, outputPerRun: number): number {
    return chunkCapacity(this.driver.room, program, outputPerRun);
  }

  async open(program: Program): Promise<Session> {
    const mostTurns = /llvmpipe/.test(this.name) ? MESA_TURNS : Infinity;
    if (!this.sources.has(program))
      this.sources.set(program, {
        routines: program.routines.map(routine => [routine.name, emitWgsl(program, routine, mostTurns)]),
        slots: program.slots + workSlots(program)
      });
    return this.driver.open(this.sources.get(program)!);
  }

  dispose(): void {
    this.driver.dispose();
  }
}
