/**
 * A module's memory: the header, a row for each slot, the row of run positions, and then constants and work space as
 * the emitter asks for them. A row has one word for each lane: lane l of slot s is at fields + s*rowBytes +
 * l*wordBytes.
 */
import { FORMATS, type Node, type Precision, type Program } from '../../ir';

/** Words at the start of memory that the driver sets. */
export const HEADER = {
  tableAddress: 0,
  tableLength: 4,
  outputAddress: 8,
  columnBytes: 12,
  columnsAddress: 16,
  nextRun: 20
} as const;

/** Where lanes that are masked out write their output. */
export const SINK = 32;

/** In f64 an int is held as a real, and must not be -0. */
export const mayBeMinusZero = ({ op, type, args }: Node) =>
  op === 'toInt' ? args[0].type === 'real' : op === 'mul' && type === 'int' && !args.some(arg => arg.constant! > 0);

/** Where things are in a module's memory. Plain data, so that it can be sent to a worker. */
export interface MemoryMap {
  precision: Precision;
  slots: number;
  /** Runs that advance together. One word of each makes a row. */
  lanes: number;
  /** The address of the row of slot 0; the others follow. */
  fields: number;
  /** The address of the row of run positions. */
  runs: number;
  /** Table entries that the driver copies into every lane of a vector: [entry, address]. */
  splats: [number, number][];
  /** The first free address. */
  end: number;
  /** For each routine: the slot of its status, or -1. */
  statuses: Record<string, number>;
}

/** Hands out the memory of one module. */
export class Allocator {
  readonly data: { address: number; bytes: Uint8Array }[] = [];
  readonly map: MemoryMap;
  private readonly pool = new Map<string, number>();
  private readonly table: Program['table'];

  constructor(
    { precision, slots, table }: Program,
    readonly rowBytes: number
  ) {
    this.table = table;
    const lanes = this.rowBytes / FORMATS[precision].bytes;
    this.map = { precision, slots, lanes, fields: 0, runs: 0, splats: [], end: 64, statuses: {} };
    this.map.fields = this.rows(slots);
    this.map.runs = this.rows(1);
  }

  rows(count: number): number {
    return this.take(count * this.rowBytes);
  }

  /** Constants are loaded from memory, because V8 spends several instructions on each `v128.const`. */
  constant(lanes: ArrayBufferView): number {
    const bytes = new Uint8Array(lanes.buffer);
    return this.pooled(bytes.join(), address => this.data.push({ address, bytes }));
  }

  splat(entry: number): number {
    return this.pooled(`@${entry}`, address => this.map.splats.push([entry, address]));
  }

  /** The program's own table as 32-bit ints. Converting an index from a real would take longer than its use. */
  indices(): number {
    const record = (address: number) =>
      this.data.push({ address, bytes: new Uint8Array(Int32Array.from(this.table).buffer) });
    return this.pooled('indices', record, 16 * Math.ceil(this.table.length / 4));
  }

  private pooled(key: string, record: (address: number) => void, bytes = 16): number {
    if (!this.pool.has(key)) {
      this.pool.set(key, this.take(bytes));
      record(this.pool.get(key)!);
    }
    return this.pool.get(key)!;
  }

  private take(bytes: number): number {
    this.map.end += bytes;
    return this.map.end - bytes;
  }
}
