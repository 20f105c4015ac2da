import {
  DeviceFault,
  sessionCount,
  sharedIfUniform,
  type Column,
  type Readout,
  type Session,
  type Slot
} from '../../ir';
import { CONTROL, REPORT, WORKGROUP_SIZE } from './emit';
import type { Pace, Pacer } from './pacing';

/** The values of GPUBufferUsage, which is not a global everywhere that WebGPU is. */
export const USAGE = { mapRead: 1, copyFrom: 4, copyTo: 8, uniform: 64, storage: 128 };
const STORAGE = USAGE.storage | USAGE.copyFrom | USAGE.copyTo;

/** Results that take a small share of a round trip to copy come with every report, which spares the last trip. */
const BYTES_PER_TRIP_MS = 2e5;

export interface Shaders {
  layout: GPUBindGroupLayout;
  pipelines: ReadonlyMap<string, GPUComputePipeline>;
  /** Words of state and work space for each run. */
  slots: number;
  /** What earlier trips have shown. */
  pace: Pace;
  /** How many trips the last chunk took. */
  trips: number;
}

/** Where in the report's lists one starts, and its length. */
type RunList = { start: number; length: number };

/** Packing scatters the threads' reads, so it waits until no more than this share of them has work. */
const WORTH_PACKING = 0.8;

type BufferName = 'control' | 'table' | 'state' | 'output' | 'report' | 'staging';

/** The buffers of one chunk on the GPU. The state lies in columns, so that neighbouring threads read neighbouring words. */
export class GpuSession implements Session {
  private readonly buffers = new Map<BufferName, GPUBuffer>();
  private readonly problems: Promise<Error | undefined>[] = [];
  private count = 0;
  private outputLength = 0;
  private trips = 0;
  /** The list of unfinished runs that `advance` works from, once many have finished. */
  private packed?: RunList;

  constructor(
    private readonly gpu: GPUDevice,
    private readonly shaders: Shaders,
    private readonly pacer: Pacer,
    private readonly onLoss: () => void
  ) {
    sessionCount.open++;
    this.buffer('control', 4 * CONTROL.length, USAGE.uniform | USAGE.copyTo);
  }

  setTable(table: Float64Array): void {
    this.upload(this.buffer('table', 4 * table.length), 0, new Float32Array(table));
  }

  reset(count: number, outputLength: number): void {
    this.count = count;
    this.outputLength = outputLength;
    this.trips = 0;
    this.packed = undefined;
    this.buffer('report', 4 * (REPORT.length + 2 * count));
    const state = this.buffer('state', 4 * count * this.shaders.slots);
    this.submit(encoder => encoder.clearBuffer(state));
    // Deno crashes on a write of nothing.
    const blank = new Float32Array(Math.max(1, outputLength)).fill(NaN);
    this.upload(this.buffer('output', blank.byteLength), 0, blank);
  }

  write({ slot, type }: Slot, values: Column): void {
    const words = type === 'real' ? new Float32Array(values) : new Int32Array(values);
    this.upload(this.buffers.get('state')!, 4 * slot * this.count, words);
  }

  call(routine: string): void {
    this.dispatch(routine, 1);
  }

  turn(routine: string): void {
    this.dispatch(routine, 1);
  }

  /**
   * One trip, of as many dispatches and as much fuel as the pacer allows. Threads list the runs that they leave
   * unfinished; once that list is short enough, later trips take their runs from it, so that no workgroup waits on a lone
   * run. State never moves. The report has room for two lists, and a dispatch writes the one that it does not read.
   */
  async advance(routine: string, slots: readonly Slot[]): Promise<Readout | undefined> {
    const threads = this.packed?.length ?? this.count;
    const trip = this.pacer.begin(this.shaders.pace, threads);
    let start = 0;
    for (let k = 0; k < trip.dispatches; k++) start = this.dispatch(routine, trip.fuel, this.packed);
    // A chunk often takes as many trips as the one before, so the results come along with that report.
    const bytes = 4 * (slots.length * this.count + this.outputLength);
    const withResults = ++this.trips === this.shaders.trips || bytes <= BYTES_PER_TRIP_MS * this.pacer.roundTripMs;
    const { readout, unfinished, burnt } = await this.download(withResults ? slots : [], withResults);
    trip.end({ unfinished, burnt });
    if (!unfinished) {
      this.shaders.trips = this.trips;
      const { columns, output } = withResults ? readout : await this.read(slots, true);
      return { columns: columns.map(column => sharedIfUniform<Column>(column)), output };
    }
    if (unfinished <= WORTH_PACKING * threads) this.packed = { start, length: unfinished };
    return undefined;
  }

  async read(slots: readonly Slot[], withOutput: boolean): Promise<Readout> {
    return (await this.download(slots, withOutput)).readout;
  }

  close(): void {
    if (this.buffers.size) sessionCount.open--;
    for (const buffer of this.buffers.values()) buffer.destroy();
    this.buffers.clear();
  }

  /** Returns where the list of the runs that it leaves unfinished starts. */
  private dispatch(routine: string, fuel: number, runs?: RunList): number {
    this.checkOpen();
    const { gpu, shaders } = this;
    const { start: takeFrom, length: count } = runs ?? { start: -1, length: this.count };
    const control = { count, stride: this.count, fuel, zero: 0, takeFrom, putAt: takeFrom ? 0 : this.count };
    this.upload(
      this.buffers.get('control')!,
      0,
      Int32Array.from(CONTROL, word => control[word])
    );
    this.submit(encoder => {
      const bound = ['control', 'table', 'state', 'output', 'report'] as const;
      const entries = bound.map((name, binding) => ({ binding, resource: { buffer: this.buffers.get(name)! } }));
      encoder.clearBuffer(this.buffers.get('report')!, 0, 4 * REPORT.indexOf('cutShort'));
      const pass = encoder.beginComputePass();
      pass.setPipeline(shaders.pipelines.get(routine)!);
      pass.setBindGroup(0, gpu.createBindGroup({ layout: shaders.layout, entries }));
      pass.dispatchWorkgroups(Math.ceil(count / WORKGROUP_SIZE));
      pass.end();
    });
    return control.putAt;
  }

  /** Fetches slots, output and the report in one trip. */
  private async download(slots: readonly Slot[], withOutput: boolean) {
    const { count } = this;
    const outputLength = withOutput ? this.outputLength : 0;
    const all: (readonly [BufferName, number, number])[] = [
      ...slots.map(({ slot }) => ['state', slot * count, count] as const),
      ['output', 0, outputLength],
      ['report', 0, REPORT.length]
    ];
    const size = all.reduce((sum, [, , length]) => sum + 4 * length, 0);
    const staging = this.buffer('staging', size, USAGE.mapRead | USAGE.copyTo);
    this.submit(encoder => {
      let offset = 0;
      for (const [name, start, length] of all) {
        if (length) encoder.copyBufferToBuffer(this.buffers.get(name)!, 4 * start, staging, offset, 4 * length);
        offset += 4 * length;
      }
    });
    // A buffer that could not be made leads to other errors, so it is the one to report.
    const problems = await Promise.all(this.problems.splice(0));
    const problem = problems.find(error => error instanceof DeviceFault) ?? problems.find(error => error);
    if (problem) throw problem;
    this.checkOpen();
    await staging.mapAsync(1, 0, size).catch(error => {
      // Destroying a buffer rejects its mapping too, and that is no loss of the device.
      this.checkOpen();
      throw this.loss(error);
    });
    this.checkOpen();
    const data = staging.getMappedRange(0, size).slice(0);
    staging.unmap();
    const [unfinished, leastBurnt, cutShort] = new Uint32Array(data, size - 4 * REPORT.length);
    if (cutShort)
      throw new Error("This WebGPU driver cut the solver's loops short. Use backend = wasm for this model.");
    const columns = slots.map(
      ({ type }, i) => new (type === 'real' ? Float32Array : Int32Array)(data, 4 * i * count, count)
    );
    const output = new Float32Array(data, 4 * slots.length * count, outputLength);
    return { unfinished, burnt: ~leastBurnt >>> 0, readout: { columns, output } };
  }

  private checkOpen(): void {
    if (!this.buffers.size) throw new Error('The session is closed');
  }

  private buffer(name: BufferName, bytes: number, usage = STORAGE): GPUBuffer {
    const size = Math.max(bytes, 16);
    if (name !== 'control') this.checkOpen();
    const existing = this.buffers.get(name);
    if (existing && existing.size >= size) return existing;
    existing?.destroy();
    this.watch(() => this.buffers.set(name, this.gpu.createBuffer({ size, usage })));
    return this.buffers.get(name)!;
  }

  private upload(buffer: GPUBuffer, offset: number, words: Float32Array<ArrayBuffer> | Int32Array<ArrayBuffer>): void {
    this.watch(() => this.gpu.queue.writeBuffer(buffer, offset, words));
  }

  private submit(record: (encoder: GPUCommandEncoder) => void): void {
    this.watch(() => {
      const encoder = this.gpu.createCommandEncoder();
      record(encoder);
      this.gpu.queue.submit([encoder.finish()]);
    });
  }

  /** WebGPU reports failure out of band, and would otherwise hand back zeros as if they were results. */
  private watch(work: () => void): void {
    const kinds = ['validation', 'out-of-memory', 'internal'] as const;
    for (const kind of kinds) this.gpu.pushErrorScope(kind);
    work();
    for (const kind of kinds.toReversed()) {
      const describe = ({ message }: GPUError) =>
        kind === 'out-of-memory'
          ? new DeviceFault('memory', `The GPU is out of memory: ${message}`)
          : new Error(`WebGPU: ${message}`);
      this.problems.push(
        this.gpu.popErrorScope().then(
          error => (error ? describe(error) : undefined),
          error => this.loss(error)
        )
      );
    }
  }

  private loss(cause: Error): DeviceFault {
    this.onLoss();
    return new DeviceFault('lost', `The GPU was lost: ${cause.message}`);
  }
}
