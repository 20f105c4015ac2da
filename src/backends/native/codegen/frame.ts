import type { Node, Place } from '../../../ir';
import type { Allocator } from '../../simd/memory-map';
import { negatedFactor } from '../../simd/tiles';
import type { Instructions } from './instructions';
import { i64, type FunctionText, type Value } from './llvm';
import type { Usage } from './usage';

/** What the functions of one routine share. */
export interface RoutineContext {
  memory: Allocator;
  vectorBytes: number;
  usage: Usage;
  /** The rows of what lives in memory, or crosses there from one function to another. */
  rows: Map<object, number>;
}

/** A value for each vector, or one that serves them all. */
export type Vectors = readonly Value[];

export const ofVector = (values: Vectors, vector: number): Value => values[values.length > 1 ? vector : 0];

/**
 * Where one function finds values and places. A variable that no caller uses lives in registers, which takes a phi
 * wherever control flow meets. Everything else has a row in memory.
 */
export class Frame {
  readonly vectors: number[];
  /** What the places in registers hold now. */
  readonly held = new Map<Place, Vectors>();
  private readonly values = new Map<Node, Value[]>();

  constructor(
    private readonly routine: RoutineContext,
    private readonly out: FunctionText,
    private readonly code: Instructions,
    /** The address of the memory, plus the offset of the first vector within a row. */
    readonly lanes: Value,
    vectors: number,
    /** That of the function's own statements. */
    private readonly usage: Usage
  ) {
    this.vectors = Array.from({ length: vectors }, (_, vector) => vector);
  }

  /** Whether a value lies unchanged in memory all along. It is loaded where it is used, and takes no register. */
  isAtHand({ op, place, args }: Node): boolean {
    if (op === 'read') return place!.slot !== undefined && !this.routine.usage.written.has(place!);
    return op === 'run' || (op === 'table' && args[0].type === 'index' && args[0].constant !== undefined);
  }

  /** Whether something is used outside the statements that `usage` counts. */
  outlives(used: Node | Place, usage = this.usage): boolean {
    return usage.of(used) < this.routine.usage.of(used);
  }

  isUniform(node: Node): boolean {
    if (node.constant !== undefined || node.type === 'index') return true;
    return this.isAtHand(node) ? node.op === 'table' : this.values.get(node)?.length === 1;
  }

  value(node: Node, vector = 0): Value {
    const { code } = this;
    if (node.constant !== undefined) return code.constant(node.type, node.constant);
    const known = this.values.get(node);
    if (known) return ofVector(known, vector);
    if (!this.isAtHand(node)) return code.load(node.type, this.addressOf(node, node.type === 'index' ? 0 : vector));
    if (node.place) return this.read(node.place, vector);
    return node.op === 'run' ? code.load('int', this.at(this.routine.memory.map.runs, vector)) : this.compute(node, 0);
  }

  compute(node: Node, vector: number): Value {
    const negated = negatedFactor(node);
    // Only a negation in the same basic block becomes part of a multiply-add.
    const args = node.args.map((arg, i) => (i === negated ? this.compute(arg, vector) : this.value(arg, vector)));
    return this.code.compute(node, args);
  }

  /** Sets a value for some vectors. One that is the same for all is made for the first alone. */
  define(node: Node, group: number[], isUniform: boolean, make: (vector: number) => Value): void {
    if (!group[0]) this.values.set(node, new Array(isUniform ? 1 : this.vectors.length));
    const values = this.values.get(node)!;
    for (const vector of group) if (!vector || !isUniform) values[vector] = make(vector);
    if (group.at(-1) === this.vectors.at(-1) && this.outlives(node)) this.spill(node);
  }

  read(place: Place, vector: number, index?: Node): Value {
    if (this.isHeld(place)) return this.contentsOf(place)[vector];
    return this.code.load(place.type, this.addressOf(place, vector, index));
  }

  write(place: Place, vector: number, value: Value, index?: Node): void {
    if (this.isHeld(place)) this.held.set(place, this.contentsOf(place).with(vector, value));
    else this.code.store(value, this.addressOf(place, vector, index));
  }

  isHeld(place: Place): boolean {
    return this.held.has(place) || (place.slot === undefined && place.length === undefined && !this.outlives(place));
  }

  contentsOf(place: Place): Vectors {
    return this.held.get(place) ?? this.vectors.map(() => this.code.constant(place.type, 0));
  }

  /** Takes a variable from its row into registers. */
  fetch(place: Place): void {
    this.held.set(place, this.loadRow(place, place.type));
  }

  /** Copies to its row whatever this function has of a value or a variable, for another to read. */
  spill(used: Node | Place): void {
    const values = 'op' in used ? this.values.get(used) : this.held.get(used);
    if (values) this.storeRow(used, values);
  }

  loadRow(owner: object, type: Node['type']): Vectors {
    return this.vectors.map(vector => this.code.load(type, this.addressOf(owner, vector)));
  }

  storeRow(owner: object, values: Vectors): void {
    for (const vector of this.vectors) this.code.store(ofVector(values, vector), this.addressOf(owner, vector));
  }

  private addressOf(owner: Partial<Place>, vector: number, index?: Node): Value {
    const { memory, rows } = this.routine;
    const { slot, length = 1 } = owner;
    if (slot === undefined && !rows.has(owner)) rows.set(owner, memory.rows(length));
    const first = slot === undefined ? rows.get(owner)! : memory.map.fields + slot * memory.rowBytes;
    if (!index || index.constant !== undefined)
      return this.at(first + (index?.constant ?? 0) * memory.rowBytes, vector);
    return this.at(first, vector, this.out.at(this.lanes, this.value(index), memory.rowBytes));
  }

  private at(row: number, vector: number, base = this.lanes): Value {
    return this.out.at(base, i64(row + vector * this.routine.vectorBytes));
  }
}
