import { FORMATS } from '../../ir';
import { HEADER, type MemoryMap } from './memory-map';

export type Export = (first: number, second: number) => number;

/** The functions that a back end makes of each routine. Those that move runs take a lane's offset and a run's address. */
export const ENTRIES = ['run', 'loadOne', 'storeOne', 'loadAll', 'storeAll'] as const;
export type Entry = (typeof ENTRIES)[number];

export interface EntryPoints {
  /**
   * Takes the most turns, and returns how many of them are left. It may itself give finished lanes the runs from the
   * header's `nextRun` up to its second argument.
   */
  run: Export;
  loadOne: Export;
  storeOne: Export;
  loadAll: Export;
  storeAll: Export;
  /** The slot of its status, or -1. */
  status: number;
}

export const MOST_LANES = 32;

const NEXT_RUN = HEADER.nextRun / 4;

const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);

/**
 * Moves the unfinished runs of a chunk, in order, through the lanes: `fill`, run the routine, `vacate`, and again.
 *
 * While a run has a lane, its state is there and its columns are stale. After a `fill` that finds work no lane is idle.
 * Every run before `next` has had a lane since `rewind`, or had finished. Sets of lanes are the bits of an int, which
 * limits them to 32.
 */
export class Lanes {
  /** All of memory as ints, which in f64 are held as reals. */
  ints!: Int32Array | Float64Array;
  header!: Int32Array;
  readonly all: number;
  count = 0;
  /** The first run that has not had a lane. */
  private next = 0;
  /** A run before which all from `next` on are known to be unfinished. */
  private freeUntil = 0;
  private start = 0;
  private stride = 0;
  private idle: number;
  private hasCopies = false;
  /** Whether the lanes hold consecutive runs, which move a vector at a time. */
  private areConsecutive = false;
  private readonly width: number;
  private readonly runs: number[];
  private readonly bytes: number;
  /** Where the rows of the slots and of the run positions start, in words. */
  private readonly fields: number;
  private readonly positions: number;

  constructor({ lanes, precision, fields, runs }: MemoryMap) {
    this.width = lanes | 0;
    this.idle = this.all = (-1 >>> (32 - lanes)) | 0;
    this.runs = Array.from({ length: lanes }, () => 0);
    this.bytes = FORMATS[precision].bytes;
    this.fields = (fields / this.bytes) | 0;
    this.positions = (runs / this.bytes) | 0;
  }

  /** How many different runs the lanes hold. */
  get distinct(): number {
    return this.hasCopies ? new Set(this.runs).size : this.width;
  }

  /** Says where the columns lie, in words. */
  point({ count, start, stride }: { count: number; start: number; stride: number }): void {
    [this.count, this.start, this.stride] = [count, start | 0, stride | 0];
  }

  wordOf(slot: number, run: number): number {
    return this.start + slot * this.stride + run;
  }

  /** Goes back to the first unfinished run. Returns whether there is none. */
  rewind(routine: EntryPoints): boolean {
    this.hasCopies = false;
    this.freeUntil = 0;
    this.next = this.unfinishedFrom(routine, 0);
    return this.next >= this.count;
  }

  /**
   * Gives the idle lanes the next runs, and returns whether there is any work. A lane with nothing left to do copies
   * a busy one, and so computes and writes just what that one does. That spares the code a mask for idle lanes.
   */
  fill(routine: EntryPoints): boolean {
    const { ints, positions, runs, next, width } = this;
    if (this.idle === this.all && this.areUnfinished(routine, next, next + width)) {
      routine.loadAll(0, this.addressOf(next));
      for (let lane = 0; lane < width; lane++) ints[positions + lane] = runs[lane] = next + lane;
      this.idle = 0;
      this.areConsecutive = true;
      this.next = this.unfinishedFrom(routine, next + width);
    }
    for (; this.idle && this.next < this.count; this.next = this.unfinishedFrom(routine, this.next + 1))
      this.load(routine, this.next);
    if (this.idle === this.all) return false;
    if (this.idle) {
      const source = lowestBit(~this.idle);
      routine.storeOne(source * this.bytes, this.addressOf(runs[source]));
      for (this.hasCopies = true; this.idle;) this.load(routine, runs[source]);
    }
    return true;
  }

  /** Runs a resumable routine, which may refill lanes as it goes. Returns how many of the `most` turns are left. */
  runOn(routine: EntryPoints, most: number): number {
    const { header, ints, next, count, runs } = this;
    if (this.freeUntil <= next) {
      const column = this.wordOf(routine.status, 0);
      for (this.freeUntil = next; this.freeUntil < count && ints[column + this.freeUntil] === 0;) this.freeUntil++;
    }
    header[NEXT_RUN] = next;
    const left = routine.run(most, this.freeUntil);
    if (header[NEXT_RUN] === next) return left;
    for (let lane = 0; lane < this.width; lane++) runs[lane] = ints[this.positions + lane] | 0;
    this.areConsecutive = false;
    this.next = this.unfinishedFrom(routine, header[NEXT_RUN]);
    return left;
  }

  finished({ status }: EntryPoints): number {
    const { ints, width } = this;
    const row = this.fields + status * width;
    let lanes = 0;
    for (let lane = 0; lane < width; lane++) if (ints[row + lane] !== 0) lanes |= 1 << lane;
    return lanes;
  }

  /** Puts the runs of some lanes back. */
  vacate(routine: EntryPoints, lanes: number): void {
    let busy = lanes & ~this.idle;
    this.idle |= lanes;
    if (busy === this.all && this.areConsecutive) return void routine.storeAll(0, this.addressOf(this.runs[0]));
    for (; busy; busy &= busy - 1)
      routine.storeOne(lowestBit(busy) * this.bytes, this.addressOf(this.runs[lowestBit(busy)]));
  }

  private load(routine: EntryPoints, run: number): void {
    const lane = lowestBit(this.idle);
    routine.loadOne(lane * this.bytes, this.addressOf(run));
    this.ints[this.positions + lane] = this.runs[lane] = run;
    this.idle &= this.idle - 1;
    this.areConsecutive = false;
  }

  private addressOf(run: number): number {
    return (this.start + run) * this.bytes;
  }

  private unfinishedFrom({ status }: EntryPoints, run: number): number {
    const { ints, count } = this;
    const column = this.wordOf(status, 0);
    if (status >= 0) while (run < count && ints[column + run] !== 0) run++;
    return run;
  }

  private areUnfinished({ status }: EntryPoints, from: number, to: number): boolean {
    const { ints } = this;
    const column = this.wordOf(status, 0);
    if (to > this.count) return false;
    if (status >= 0) for (let run = from; run < to; run++) if (ints[column + run] !== 0) return false;
    return true;
  }
}
