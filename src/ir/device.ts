import type { Backend } from '../backends/list';
import type { Precision, Program, Type } from './program';

/** What every back end offers: somewhere to keep runs of a program, and to advance them. */

export type Column = Float64Array | Float32Array | Int32Array;

/** One word of a run's state. Booleans cross as ints. */
export interface Slot {
  readonly slot: number;
  readonly type: Type;
}

export interface Readout {
  /** One column for each slot asked for: Int32Array, or reals in the program's precision. */
  columns: Column[];
  output: Float64Array | Float32Array;
  /** Where runs share SIMD lanes: the turns taken by lanes with a run of their own, and by all lanes. */
  laneTurns?: { busy: number; total: number };
}

/** Calls take effect in the order made. Errors of those that return nothing surface at the next promise. */
export interface Session {
  /** Replaces the shared table. */
  setTable(table: Float64Array): void;
  /** Starts a chunk: `count` runs whose state is all zeros, and an output of `outputLength` NaNs. */
  reset(count: number, outputLength: number): void;
  /** Sets one word of every run. */
  write(slot: Slot, values: Column): void;
  /** Runs a routine that has no status, once for each run. */
  call(routine: string): void;
  /**
   * Spends a fraction of a second on a resumable routine. Once every run has left it, reads slots and output. These
   * columns may be `uniform`.
   */
  advance(routine: string, slots: readonly Slot[]): Promise<Readout | undefined>;
  /** Gives each unfinished run exactly one turn of a resumable routine. */
  turn(routine: string): void;
  read(slots: readonly Slot[], withOutput: boolean): Promise<Readout>;
  /** Safe to call twice. */
  close(): void;
}

export interface Device {
  readonly backend: Backend;
  readonly name: string;
  /** Whether a fault may leave it unusable. If not, the chunk is simply tried again. */
  readonly canBeLost: boolean;
  /** How many chunks should be under way at once. */
  readonly concurrency: number;
  /**
   * How many of the `left` runs of a job of `runs` the next chunk should take, room permitting. The CPU solves about
   * `perSecond`.
   */
  share(left: number, runs: number, perSecond: number): number;
  /** The most runs in one chunk, given the words of output that each writes. 0 if not even one fits. */
  capacity(program: Program, outputPerRun: number): number;
  /** Compiles the program, or finds it compiled. `runs` is the size of the whole job; `queue` is below `concurrency`. */
  open(program: Program, runs: number, queue: number): Promise<Session>;
  dispose(): void;
}

export const realArray = (precision: Precision): Float32ArrayConstructor | Float64ArrayConstructor =>
  precision === 'f32' ? Float32Array : Float64Array;

export const columnType = ({ type }: Slot, precision: Precision) =>
  (type === 'real' ? realArray(precision) : Int32Array) as new (from: number | Column) => Column;

/** A failure of the device that the caller may get round. */
export class DeviceFault extends Error {
  constructor(
    readonly kind: 'lost' | 'memory',
    message: string
  ) {
    super(message);
  }
}

/** Every buffer belongs to a session, so none has leaked while this comes back to 0. */
export const sessionCount = { open: 0 };
