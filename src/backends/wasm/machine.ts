import { FORMATS, realArray, type Column, type Readout, type Slot } from '../../ir';
import { HEADER, type Layout } from './layout';

/** How long `advance` works before it lets messages in. */
const SLICE_MS = 40;
const PAGE = 65536;

type RoutineLayout = Layout['routines'][string];

/**
 * One instance of a compiled program, and the runs of one chunk. Their state lies in columns outside the
 * instance; a run is copied into a lane to be worked on, and out again when it finishes.
 */
export class Machine {
  private readonly routines: Record<string, (turns: number) => number>;
  private readonly memory: WebAssembly.Memory;
  private readonly bytes: number;
  /** f32 words are copied as ints, which keeps every bit. */
  private readonly Words: Int32ArrayConstructor | Float64ArrayConstructor;
  private readonly laneRuns: Int32Array;
  private words!: Int32Array | Float64Array;
  private state: Int32Array<ArrayBuffer> | Float64Array<ArrayBuffer>;
  private stride = 0;
  private count = 0;
  private outputAddress = 0;
  private outputLength = 0;
  /** V8 swaps in optimised code only between calls, so the first ones are short. */
  private turnsPerCall = 1;
  /** Turns taken by lanes with a run of their own, and by all lanes. */
  readonly occupancy = { busy: 0, total: 0 };

  constructor(
    instance: WebAssembly.Instance,
    private readonly layout: Layout
  ) {
    this.routines = instance.exports as Machine['routines'];
    this.memory = instance.exports.memory as WebAssembly.Memory;
    this.bytes = FORMATS[layout.precision].bytes;
    this.Words = layout.precision === 'f32' ? Int32Array : Float64Array;
    this.state = new this.Words(0);
    this.laneRuns = new Int32Array(layout.lanes);
  }

  setTable(table: Float64Array): void {
    const { end, splats } = this.layout;
    this.outputAddress = end + table.length * this.bytes;
    this.growTo(this.outputAddress);
    this.reals(end, table.length).set(table);
    for (const [entry, address] of splats) this.reals(address, 16 / this.bytes).fill(table[entry]);
    const header = new DataView(this.memory.buffer);
    header.setUint32(HEADER.tableAddress, end, true);
    header.setUint32(HEADER.tableLength, table.length, true);
    header.setUint32(HEADER.outputAddress, this.outputAddress, true);
  }

  reset(count: number, outputLength: number): void {
    this.count = count;
    this.outputLength = outputLength;
    // Columns a power of two apart would all compete for the same cache sets.
    this.stride = count < 64 ? count : (count | 31) + 17;
    const size = this.stride * this.layout.slots;
    if (this.state.length < size) this.state = new this.Words(size);
    else this.state.fill(0, 0, size);
    this.growTo(this.outputAddress + outputLength * this.bytes);
    this.reals(this.outputAddress, outputLength).fill(NaN);
  }

  write(slot: Slot, values: Column): void {
    this.column(slot).set(values);
  }

  read(slots: readonly Slot[], withOutput: boolean): Readout {
    return {
      columns: slots.map(slot =>
        slot.type === 'real' ? this.column(slot).slice() : new Int32Array(this.column(slot))
      ),
      output: this.reals(this.outputAddress, withOutput ? this.outputLength : 0).slice()
    };
  }

  /** One call of a routine for each run; one turn, for each unfinished run, if it is resumable. */
  call(name: string): void {
    const routine = this.layout.routines[name];
    const { laneRuns } = this;
    for (let next = this.unfinishedFrom(routine, 0); next < this.count;) {
      let filled = 0;
      for (; filled < laneRuns.length && next < this.count; next = this.unfinishedFrom(routine, next + 1)) {
        this.load(routine, filled++, next);
      }
      for (let lane = filled; lane < laneRuns.length; lane++) this.load(routine, lane, laneRuns[0]);
      this.routines[name](1);
      for (let lane = 0; lane < filled; lane++) this.store(routine, lane);
    }
  }

  /**
   * A lane with nothing left to do copies a busy lane, and so computes and writes just what that one does.
   * That spares the generated code a mask for idle lanes.
   */
  advance(name: string): boolean {
    const routine = this.layout.routines[name];
    const run = this.routines[name];
    const { laneRuns, words, occupancy } = this;
    const { lanes } = this.layout;
    const statuses = this.layout.fields / this.bytes + routine.status * lanes;
    let next = this.unfinishedFrom(routine, 0);
    let idle: number[] = Array.from(laneRuns.keys());
    let busy = 0;
    let lastLook = performance.now();
    let turnsSinceLook = 0;
    for (const deadline = lastLook + SLICE_MS; lastLook < deadline;) {
      for (; idle.length && next < this.count; next = this.unfinishedFrom(routine, next + 1)) {
        this.load(routine, idle.pop()!, next);
      }
      if (idle.length === lanes) return true;
      busy = lanes;
      if (idle.length) {
        const source = laneRuns.findIndex((_, lane) => !idle.includes(lane));
        this.store(routine, source);
        for (const lane of idle) this.load(routine, lane, laneRuns[source]);
        idle = [];
      }
      if (next >= this.count) busy = new Set(laneRuns).size;

      const turns = this.turnsPerCall - run(this.turnsPerCall);
      occupancy.busy += turns * busy;
      occupancy.total += turns * lanes;
      for (let lane = 0; lane < lanes; lane++) {
        if (words[statuses + lane] === 0) continue;
        this.store(routine, lane);
        idle.push(lane);
      }

      turnsSinceLook += turns;
      if (turnsSinceLook >= this.turnsPerCall) {
        const now = performance.now();
        if (now - lastLook < 0.25) this.turnsPerCall = Math.min(2 * this.turnsPerCall, 1024);
        else if (now - lastLook > 2) this.turnsPerCall = Math.ceil(this.turnsPerCall / 2);
        [lastLook, turnsSinceLook] = [now, 0];
      }
    }
    for (let lane = 0; lane < lanes; lane++) this.store(routine, lane);
    return this.unfinishedFrom(routine, 0) >= this.count;
  }

  private unfinishedFrom({ status }: RoutineLayout, run: number): number {
    if (status >= 0) while (run < this.count && this.state[status * this.stride + run] !== 0) run++;
    return run;
  }

  private load({ used }: RoutineLayout, lane: number, run: number): void {
    const { words, state, stride, bytes } = this;
    const { lanes, fields, runs } = this.layout;
    const first = ((fields / bytes) | 0) + lane;
    for (let i = 0; i < used.length; i++) words[first + used[i] * lanes] = state[used[i] * stride + run];
    words[((runs / bytes) | 0) + lane] = this.laneRuns[lane] = run;
  }

  private store({ written }: RoutineLayout, lane: number): void {
    const { words, state, stride } = this;
    const { lanes, fields } = this.layout;
    const first = ((fields / this.bytes) | 0) + lane;
    const run = this.laneRuns[lane];
    for (let i = 0; i < written.length; i++) state[written[i] * stride + run] = words[first + written[i] * lanes];
  }

  private column({ slot, type }: Slot): Column {
    const View = type === 'real' ? realArray(this.layout.precision) : this.Words;
    return new View(this.state.buffer, slot * this.stride * this.bytes, this.count);
  }

  private reals(address: number, length: number): Float32Array | Float64Array {
    return new (realArray(this.layout.precision))(this.memory.buffer, address, length);
  }

  private growTo(end: number): void {
    const missing = end - this.memory.buffer.byteLength;
    if (missing > 0) this.memory.grow(Math.ceil(missing / PAGE));
    this.words = new this.Words(this.memory.buffer);
  }
}
