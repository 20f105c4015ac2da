import { FORMATS, realArray, type Column, type Readout, type Slot } from '../../ir';
import { HEADER, type Layout } from './layout';

/** How long `advance` works before it lets messages in. */
const SLICE_MS = 40;
const PAGE = 65536;

type Export = (first: number, second: number) => number;

interface Routine {
  /** Takes the most turns, and returns how many of them are left. */
  run: Export;
  load: Export;
  store: Export;
  /** The slot of its status, or -1. */
  status: number;
}

/**
 * One instance of a compiled program, and the runs of one chunk. Memory holds the lanes, the table, the output and
 * then each run's state, which is copied into a lane to be worked on, and out again when the run finishes.
 */
export class Machine {
  private readonly routines = new Map<string, Routine>();
  private readonly memory: WebAssembly.Memory;
  private readonly bytes: number;
  private readonly laneRuns: Int32Array;
  /** All of memory, as ints and as reals. In f64 both are the same. */
  private ints!: Int32Array | Float64Array;
  private reals!: Float32Array | Float64Array;
  /** Where the output and the states start, in words. */
  private output = 0;
  private states = 0;
  private count = 0;
  /** V8 swaps in optimised code only between calls, so the first ones are short. */
  private turnsPerCall = 1;
  private readonly turns = { busy: 0, total: 0 };

  constructor(
    { exports }: WebAssembly.Instance,
    private readonly layout: Layout
  ) {
    for (const [name, status] of Object.entries(layout.statuses)) {
      const [run, load, store] = ['', ' in', ' out'].map(suffix => exports[name + suffix] as Export);
      this.routines.set(name, { run, load, store, status });
    }
    this.memory = exports.memory as WebAssembly.Memory;
    this.bytes = FORMATS[layout.precision].bytes;
    this.laneRuns = new Int32Array(layout.lanes);
  }

  setTable(table: Float64Array): void {
    const { bytes } = this;
    const { end, splats } = this.layout;
    this.output = end / bytes + table.length;
    this.growTo(this.output);
    this.reals.set(table, end / bytes);
    for (const [entry, address] of splats) this.reals.fill(table[entry], address / bytes, (address + 16) / bytes);
    const header = new DataView(this.memory.buffer);
    header.setUint32(HEADER.tableAddress, end, true);
    header.setUint32(HEADER.tableLength, table.length, true);
    header.setUint32(HEADER.outputAddress, this.output * bytes, true);
  }

  reset(count: number, outputLength: number): void {
    this.count = count;
    this.states = this.output + outputLength;
    const end = this.states + count * this.layout.slots;
    this.growTo(end);
    this.reals.fill(NaN, this.output, this.states).fill(0, this.states, end);
    this.turns.busy = this.turns.total = 0;
  }

  write({ slot, type }: Slot, values: Column): void {
    const words = type === 'real' ? this.reals : this.ints;
    for (let run = 0, at = this.states + slot; run < this.count; run++, at += this.layout.slots)
      words[at] = values[run];
  }

  read(slots: readonly Slot[], withOutput: boolean): Readout {
    const { count } = this;
    const stride = this.layout.slots;
    const columns = slots.map(({ slot, type }) => {
      const [words, column] =
        type === 'real'
          ? [this.reals, new (realArray(this.layout.precision))(count)]
          : [this.ints, new Int32Array(count)];
      for (let run = 0, at = this.states + slot; run < count; run++, at += stride) column[run] = words[at];
      return column;
    });
    return {
      columns,
      output: this.reals.slice(this.output, withOutput ? this.states : this.output),
      laneTurns: { ...this.turns }
    };
  }

  /** One call of a routine for each run; one turn, for each unfinished run, if it is resumable. */
  call(name: string): void {
    const routine = this.routines.get(name)!;
    const { laneRuns } = this;
    for (let next = this.unfinishedFrom(routine, 0); next < this.count;) {
      let filled = 0;
      for (; filled < laneRuns.length && next < this.count; next = this.unfinishedFrom(routine, next + 1))
        this.load(routine, filled++, next);
      for (let lane = filled; lane < laneRuns.length; lane++) this.load(routine, lane, laneRuns[0]);
      routine.run(1, 0);
      for (let lane = 0; lane < filled; lane++) this.store(routine, lane);
    }
  }

  /**
   * A lane with nothing left to do copies a busy lane, and so computes and writes just what that one does.
   * That spares the generated code a mask for idle lanes.
   */
  advance(name: string): boolean {
    const routine = this.routines.get(name)!;
    const { laneRuns, ints } = this;
    const { lanes } = this.layout;
    const statuses = this.layout.fields / this.bytes + routine.status * lanes;
    // One bit for each lane.
    const all = 2 ** lanes - 1;
    let [idle, copies] = [all, 0];
    let next = this.unfinishedFrom(routine, 0);
    let lastLook = performance.now();
    let turnsSinceLook = 0;
    for (const deadline = lastLook + SLICE_MS; lastLook < deadline;) {
      for (; idle && next < this.count; idle &= idle - 1, next = this.unfinishedFrom(routine, next + 1))
        this.load(routine, lowestBit(idle), next);
      if (idle === all) return true;
      if (idle) {
        const source = lowestBit(~idle);
        this.store(routine, source);
        for (copies |= idle; idle; idle &= idle - 1) this.load(routine, lowestBit(idle), laneRuns[source]);
      }

      const turns = this.turnsPerCall - routine.run(this.turnsPerCall, 0);
      this.turns.busy += turns * (copies ? new Set(laneRuns).size : lanes);
      this.turns.total += turns * lanes;
      for (let lane = 0; lane < lanes; lane++) {
        if (ints[statuses + lane] === 0) continue;
        this.store(routine, lane);
        idle |= 1 << lane;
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

  private unfinishedFrom({ status }: Routine, run: number): number {
    if (status >= 0) while (run < this.count && this.ints[this.states + run * this.layout.slots + status] !== 0) run++;
    return run;
  }

  private load(routine: Routine, lane: number, run: number): void {
    routine.load(lane * this.bytes, (this.states + run * this.layout.slots) * this.bytes);
    this.ints[((this.layout.runs / this.bytes) | 0) + lane] = this.laneRuns[lane] = run;
  }

  private store(routine: Routine, lane: number): void {
    routine.store(lane * this.bytes, (this.states + this.laneRuns[lane] * this.layout.slots) * this.bytes);
  }

  private growTo(words: number): void {
    const missing = words * this.bytes - this.memory.buffer.byteLength;
    if (missing > 0) this.memory.grow(Math.ceil(missing / PAGE));
    const { buffer } = this.memory;
    this.reals = new (realArray(this.layout.precision))(buffer);
    this.ints = this.reals instanceof Float64Array ? this.reals : new Int32Array(buffer);
  }
}

const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);
