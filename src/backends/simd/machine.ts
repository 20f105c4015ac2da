import { columnType, FORMATS, holdsOneValue, realArray, uniform, type Column, type Readout, type Slot } from '../../ir';
import { ENTRIES, Lanes, type Entry, type EntryPoints, type Export } from './lanes';
import { HEADER, SINK, type MemoryMap } from './memory-map';

/** How long `advance` works before it lets messages in. */
const SLICE_MS = 40;
const PAGE = 65536;
const CACHE_LINE = 64;

/** A compiled program, bound to a memory of its own. */
export interface Instance {
  memory: WebAssembly.Memory;
  entry(routine: string, entry: Entry): Export;
  /** Frees what the garbage collector would not. */
  release?(): void;
}

/**
 * One instance of a compiled program, and the runs of one chunk. Memory holds the lanes, the table, the output and
 * then the runs' state, in a column for each slot. A run is copied into a lane to be worked on.
 */
export class Machine {
  private readonly routines = new Map<string, EntryPoints>();
  private readonly memory: WebAssembly.Memory;
  private readonly bytes: number;
  private readonly lanes: Lanes;
  private reals!: Float32Array | Float64Array;
  /** Where the output starts, in words. */
  private output = 0;
  private outputLength = 0;
  /** Whether the runs have yet to take their first turn, the lanes are partway through giving it, or all have had it. */
  private phase: 'fresh' | 'starting' | 'started' = 'started';
  /** V8 swaps in optimised code only between calls, so the first ones are short. */
  private turnsPerCall = 1;
  private readonly turns = { busy: 0, total: 0 };

  constructor(
    readonly instance: Instance,
    private readonly map: MemoryMap
  ) {
    for (const [name, status] of Object.entries(map.statuses)) {
      const [run, loadOne, storeOne, loadAll, storeAll] = ENTRIES.map(entry => instance.entry(name, entry));
      this.routines.set(name, { run, loadOne, storeOne, loadAll, storeAll, status });
    }
    this.memory = instance.memory;
    this.bytes = FORMATS[map.precision].bytes;
    this.lanes = new Lanes(map);
  }

  /** In bytes. */
  get size(): number {
    return this.memory.buffer.byteLength;
  }

  setTable(table: Float64Array): void {
    const { bytes } = this;
    const { end, splats } = this.map;
    // With other numbers, a turn may take far longer.
    this.turnsPerCall = 1;
    this.output = end / bytes + table.length;
    this.growTo(this.output);
    this.reals.set(table, end / bytes);
    for (const [entry, address] of splats) this.reals.fill(table[entry], address / bytes, (address + 16) / bytes);
    this.setHeader('tableAddress', end);
    this.setHeader('tableLength', table.length);
    this.setHeader('outputAddress', this.output * bytes);
  }

  reset(count: number, outputLength: number): void {
    const line = CACHE_LINE / this.bytes;
    // Columns an odd number of cache lines apart do not evict each other.
    const stride = count < 16 * line ? count : (Math.ceil(count / line) | 1) * line;
    const start = Math.ceil((this.output + outputLength) / line) * line;
    const end = start + stride * this.map.slots;
    this.growTo(end);
    this.reals.fill(NaN, this.output, start).fill(0, start, end);
    this.setHeader('columnBytes', stride * this.bytes);
    this.setHeader('columnsAddress', start * this.bytes);
    this.lanes.point({ count, start, stride });
    this.outputLength = outputLength;
    this.phase = 'fresh';
    this.turns.busy = this.turns.total = 0;
  }

  write(slot: Slot, values: Column): void {
    this.column(slot).set(values);
  }

  read(slots: readonly Slot[], withOutput: boolean, mayShare = false): Readout {
    return {
      columns: slots.map(slot => {
        const column = this.column(slot);
        const Type = columnType(slot, this.map.precision);
        return mayShare && holdsOneValue(column) ? uniform(Type, column.length, column[0]) : new Type(column);
      }),
      output: this.reals.slice(this.output, this.output + (withOutput ? this.outputLength : 0)),
      laneTurns: { ...this.turns }
    };
  }

  /** One call of a routine for each run; one turn, for each unfinished run, if it is resumable. */
  call(name: string): void {
    const routine = this.routines.get(name)!;
    const { lanes } = this;
    if (this.phase === 'starting') this.phase = 'fresh';
    for (lanes.rewind(routine); lanes.fill(routine);) {
      routine.run(1, 0);
      lanes.vacate(routine, lanes.all);
    }
  }

  advance(name: string, slots: readonly Slot[]): Readout | undefined {
    return this.work(this.routines.get(name)!) ? this.read(slots, true, true) : undefined;
  }

  /** Keeps the lanes full until the runs or the time are used up. Returns whether it was the runs. */
  private work(routine: EntryPoints): boolean {
    const { lanes, turns } = this;
    let lastLook = performance.now();
    let turnsSinceLook = 0;
    if (this.phase !== 'starting') lanes.rewind(routine);
    if (this.phase === 'fresh') this.phase = 'starting';
    for (const deadline = lastLook + SLICE_MS; lastLook < deadline;) {
      const isStarting = this.phase === 'starting';
      if (!lanes.fill(routine)) {
        this.phase = 'started';
        if (!isStarting || lanes.rewind(routine)) return true;
        continue;
      }
      const most = this.turnsPerCall;
      const taken = most - (isStarting ? routine.run(most, 0) : lanes.runOn(routine, most));
      turns.busy += taken * lanes.distinct;
      turns.total += taken * this.map.lanes;
      // All runs have the same work to do before their first step, and do it best together.
      lanes.vacate(routine, isStarting ? lanes.all : lanes.finished(routine));

      turnsSinceLook += taken;
      if (turnsSinceLook >= this.turnsPerCall) {
        const now = performance.now();
        if (now - lastLook < 0.25) this.turnsPerCall = Math.min(2 * this.turnsPerCall, 1024);
        else if (now - lastLook > 2) this.turnsPerCall = Math.ceil(this.turnsPerCall / 2);
        [lastLook, turnsSinceLook] = [now, 0];
      }
    }
    lanes.vacate(routine, lanes.all);
    return this.phase === 'started' && lanes.rewind(routine);
  }

  private column({ slot, type }: Slot): Column {
    const from = this.lanes.wordOf(slot, 0);
    return (type === 'real' ? this.reals : this.lanes.ints).subarray(from, from + this.lanes.count);
  }

  private setHeader(word: keyof typeof HEADER, value: number): void {
    this.lanes.header[HEADER[word] / 4] = value;
  }

  private growTo(words: number): void {
    const missing = words * this.bytes - this.memory.buffer.byteLength;
    if (missing > 0) this.memory.grow(Math.ceil(missing / PAGE));
    const { buffer } = this.memory;
    this.reals = new (realArray(this.map.precision))(buffer);
    this.lanes.header = new Int32Array(buffer, 0, SINK / 4);
    this.lanes.ints = this.reals instanceof Float64Array ? this.reals : new Int32Array(buffer);
  }
}
