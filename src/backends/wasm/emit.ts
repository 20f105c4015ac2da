import { type Block, type Node, type Place, type Program, type Routine, type Statement } from '../../ir';
import { encodeModule, FunctionWriter, I32, SCALAR, V128, VECTOR, VOID } from './binary';
import { Instructions } from './instructions';
import type { Interleaving } from '../simd/interleaving';
import { Allocator, type MemoryMap } from '../simd/memory-map';
import { movesOf } from '../simd/moves';
import { partition, type Partition } from './partition';
import { isPlain, tilesOf } from '../simd/tiles';
import { baseOf, readsOf, shiftOf } from './addressing';
import { transfer } from './transfer';

export interface EmitOptions extends Interleaving {
  relaxed: boolean;
}

/** An i32, one vector that serves all runs, or a vector for each of the interleaved ones. */
type Shape = 'scalar' | 'uniform' | 'varying';

/** Where a value lives: in locals, or in a row of memory. */
interface Cell {
  shape: Shape;
  locals: number[] | undefined;
  address: number;
}

/**
 * Translates a program so that each run is a SIMD lane. A branch becomes a mask of the lanes that take it,
 * and is skipped when there are none. Each routine is exported as a function of the most turns it may take.
 *
 *   if:     mask = outer & test
 *   while:  mask = outer, and then mask &= test before each turn, so a lane that has left stays out
 *   assign: place = mask ? value : place, with no blend for a place declared under that same mask
 *
 * Operations are computed in every lane; only assignments, outputs and `lockstep` heed the mask. Local 0 of every
 * function holds the turns that are left, and is its result.
 */
export function emitWasm(program: Program, options: EmitOptions): { bytes: Uint8Array<ArrayBuffer>; map: MemoryMap } {
  const memory = new Allocator(program, 16 * options.vectors);
  const functions: FunctionWriter[] = [];
  const exports = new Map<string, number>();
  for (const routine of program.routines) {
    const { name, body, status } = routine;
    exports.set(`${name} run`, functions.length);
    new RoutineEmitter(memory, functions, options, partition(body)).emit(routine);
    for (const move of movesOf(routine)) {
      exports.set(`${name} ${move.entry}`, functions.length);
      functions.push(transfer(memory, move));
    }
    memory.map.statuses[name] = status?.slot ?? -1;
  }
  const pages = Math.ceil(memory.map.end / 65536);
  return { bytes: encodeModule({ functions, exports, data: memory.data, pages }), map: memory.map };
}

class RoutineEmitter {
  private readonly code: Instructions;
  /** By the value's id. */
  private readonly cells: (Cell | undefined)[];
  private readonly places = new Map<Place, Cell>();
  private readonly masks: Cell[] = [];
  private readonly vectors: number[];
  /** The vectors that statements are being written for. */
  private group: number[];

  constructor(
    private readonly memory: Allocator,
    private readonly functions: FunctionWriter[],
    private readonly options: EmitOptions,
    private readonly parts: Partition
  ) {
    this.group = this.vectors = Array.from({ length: options.vectors }, (_, i) => i);
    this.cells = new Array<Cell | undefined>(parts.lastUse.length).fill(undefined);
    this.code = new Instructions(memory, options.relaxed, (node, vector) => this.get(this.cells[node.id]!, vector));
  }

  private get out(): FunctionWriter {
    return this.code.out;
  }

  emit({ body, status }: Routine): void {
    this.newFunction(() => {
      if (!status) return this.block(body);
      this.out.op(SCALAR.loop, VOID);
      this.block(body);
      // The driver takes over as soon as one lane needs a new run.
      this.repeatWhileClear([status]);
    });
  }

  private turns(until: readonly Place[], body: Block): void {
    this.areClear(until);
    this.out.op(SCALAR.if, VOID).op(SCALAR.loop, VOID);
    this.block(body);
    this.countTurn();
    this.repeatWhileClear(until);
    this.out.op(SCALAR.else);
    this.countTurn();
    this.out.op(SCALAR.end);
  }

  private countTurn(): void {
    this.out.op(SCALAR.get, 0).i32(1).op(SCALAR.sub).op(SCALAR.set, 0);
  }

  /** Ends a loop that goes on while turns are left and the places are 0 in every lane. */
  private repeatWhileClear(places: readonly Place[]): void {
    this.out.op(SCALAR.get, 0).i32(0);
    this.areClear(places);
    this.out.op(SCALAR.select).op(SCALAR.brIf, 0).op(SCALAR.end);
  }

  private areClear(places: readonly Place[]): void {
    this.anyLane(vector =>
      places.forEach((place, k) => {
        this.get(this.cellOf(place), vector);
        if (k) this.out.simd(VECTOR.or);
      })
    );
    this.out.op(SCALAR.eqz);
  }

  private newFunction(write: () => void): number {
    const outer = this.out;
    this.code.out = new FunctionWriter();
    const index = this.functions.push(this.out) - 1;
    write();
    this.out.op(SCALAR.get, 0);
    this.code.out = outer;
    return index;
  }

  private block(block: Block): void {
    for (let i = 0; i < block.length;) {
      const length = this.parts.stretches.get(block[i]);
      if (length) {
        const stretch = block.slice(i, (i += length));
        const callee = this.newFunction(() => this.sequence(stretch));
        this.out.op(SCALAR.get, 0).i32(0).op(SCALAR.call, callee).op(SCALAR.set, 0);
      } else {
        const from = i;
        while (i < block.length && !this.parts.stretches.has(block[i])) i++;
        this.sequence(block.slice(from, i));
      }
    }
  }

  private sequence(block: Block): void {
    const { vectors } = this;
    if (vectors.length === 1) {
      for (const statement of block) {
        this.statement(statement);
        this.releaseAfter(statement);
      }
      return;
    }
    for (const tile of tilesOf(block)) {
      const size = isPlain(tile[0]) ? this.options.group : vectors.length;
      for (let first = 0; first < vectors.length; first += size) {
        this.group = vectors.slice(first, first + size);
        for (const statement of tile) this.statement(statement);
      }
      for (const statement of tile) this.releaseAfter(statement);
    }
    this.group = vectors;
  }

  private releaseAfter(statement: Statement): void {
    const { deadAfter, lastUse } = this.parts;
    const nodes = statement.kind !== 'define' && 'body' in statement ? deadAfter.get(statement) : readsOf(statement);
    for (let i = 0; nodes && i < nodes.length; i++) {
      const { id } = nodes[i];
      if (id < 0 || lastUse[id] !== statement) continue;
      // It may be an input twice.
      lastUse[id] = undefined;
      this.release(this.cells[id]!);
    }
  }

  private statement(statement: Statement): void {
    switch (statement.kind) {
      case 'define':
        this.define(statement.node);
        break;
      case 'assign':
        this.assign(statement.place, statement.index, statement.value);
        break;
      case 'output':
        this.output(statement.address, statement.value);
        break;
      case 'if':
        if (statement.isShared) this.unlessNone(vector => this.pushActive(statement.test, vector), statement.body);
        else this.branch(statement.test, statement.body);
        break;
      case 'while':
        this.loop(statement.head, statement.test, statement.body);
        break;
      case 'turns':
        this.turns(statement.until, statement.body);
        break;
      case 'repeat':
        this.repeat(statement.count, statement.counter, statement.body);
    }
  }

  private define(node: Node): void {
    const cell = this.cells[node.id] ?? this.nodeCell(node);
    // Most statements are this, and a closure for each would be much of the time to compile.
    if (this.vectors.length > 1 || !cell.locals) return this.set(cell, this.pushValue.bind(this, node));
    this.pushValue(node, 0);
    this.out.op(SCALAR.set, cell.locals[0]);
  }

  private pushValue(node: Node, vector: number): void {
    if (node.place) this.get(this.cellOf(node.place), vector, node.args[0]);
    else if (node.op === 'lockstep') this.leastActive(node.args[0]);
    else this.code.compute(node, vector);
  }

  private assign(place: Place, index: Node | undefined, value: Node): void {
    const cell = this.cellOf(place);
    const write = (vector: number) => {
      this.code.push(value, vector);
      if (place.depth === this.masks.length) return;
      this.get(cell, vector, index);
      this.pushMask(vector);
      this.code.blend();
    };
    this.set(cell, write, index);
  }

  private output(address: Node, value: Node): void {
    for (const vector of this.vectors)
      this.code.scatter(address, value, vector, this.masks.length ? () => this.pushMask(vector) : undefined);
  }

  private leastActive(count: Node): void {
    const { out, code } = this;
    const [least, own] = [out.local(I32), out.local(I32)];
    out.i32(0x7fffffff).op(SCALAR.set, least);
    this.eachActiveLane((vector, lane) => {
      code.push(count, vector);
      code.extractInt(lane);
      out.op(SCALAR.tee, own).op(SCALAR.get, least).op(SCALAR.get, own).op(SCALAR.get, least);
      out.op(SCALAR.lessSigned).op(SCALAR.select).op(SCALAR.set, least);
    });
    out.op(SCALAR.get, least);
  }

  /** Skips `body` unless the mask that `push` gives holds in some lane. */
  private unlessNone(push: (vector: number) => void, body: Block): void {
    this.anyLane(push);
    this.out.op(SCALAR.if, VOID);
    this.block(body);
    this.out.op(SCALAR.end);
  }

  private pushActive(test: Node, vector: number): void {
    this.code.push(test, vector);
    if (!this.masks.length) return;
    this.pushMask(vector);
    this.out.simd(VECTOR.and);
  }

  private branch(test: Node, body: Block): void {
    const mask = this.newCell('varying', this.parts.isSplit);
    this.set(mask, vector => this.pushActive(test, vector));
    this.masks.push(mask);
    this.unlessNone(vector => this.pushMask(vector), body);
    this.release(this.masks.pop()!);
  }

  private loop(head: Block, test: Node, body: Block): void {
    const mask = this.newCell('varying', this.parts.isSplit);
    this.set(mask, vector => (this.masks.length ? this.pushMask(vector) : this.code.pushConstant('bool', 1)));
    this.masks.push(mask);
    this.out.op(SCALAR.loop, VOID);
    this.block(head);
    this.set(mask, vector => this.pushActive(test, vector));
    this.anyLane(vector => this.pushMask(vector));
    this.out.op(SCALAR.if, VOID);
    this.block(body);
    this.out.op(SCALAR.br, 1).op(SCALAR.end).op(SCALAR.end);
    this.release(this.masks.pop()!);
  }

  private repeat(count: Node, counter: Node, body: Block): void {
    const { out, code } = this;
    const cell = this.nodeCell(counter);
    this.set(cell, () => out.i32(0));
    out.op(SCALAR.loop, VOID);
    code.push(counter);
    code.push(count);
    out.op(SCALAR.lessSigned).op(SCALAR.if, VOID);
    this.block(body);
    this.set(cell, () => {
      code.push(counter);
      out.i32(1).op(SCALAR.add);
    });
    out.op(SCALAR.br, 1).op(SCALAR.end).op(SCALAR.end);
  }

  private pushMask(vector: number): void {
    this.get(this.masks[this.masks.length - 1], vector);
  }

  private anyLane(push: (vector: number) => void): void {
    for (const vector of this.vectors) {
      push(vector);
      if (vector) this.out.simd(VECTOR.or);
    }
    this.out.simd(VECTOR.anyTrue);
  }

  private eachActiveLane(write: (vector: number, lane: number) => void): void {
    for (const vector of this.vectors) {
      for (let lane = 0; lane < this.code.lanesPerVector; lane++) {
        if (this.masks.length) {
          this.pushMask(vector);
          this.code.extractLowWord(lane);
          this.out.op(SCALAR.if, VOID);
        }
        write(vector, lane);
        if (this.masks.length) this.out.op(SCALAR.end);
      }
    }
  }

  private newCell(shape: Shape, inMemory: boolean, rows = 1): Cell {
    if (inMemory) return { shape, locals: undefined, address: this.memory.rows(rows) };
    const locals = [this.out.local(shape === 'scalar' ? I32 : V128)];
    while (shape === 'varying' && locals.length < this.vectors.length) locals.push(this.out.local(V128));
    return { shape, locals, address: 0 };
  }

  private nodeCell(node: Node): Cell {
    const { args } = node;
    let differs = !!node.place || node.op === 'run';
    for (let i = 0; i < args.length; i++) differs ||= args[i].id >= 0 && this.cells[args[i].id]!.shape === 'varying';
    const shape = differs ? 'varying' : 'uniform';
    const cell = this.newCell(node.type === 'index' ? 'scalar' : shape, this.parts.shared.has(node));
    this.cells[node.id] = cell;
    return cell;
  }

  private cellOf(place: Place): Cell {
    const { slot, length } = place;
    if (slot !== undefined)
      return { shape: 'varying', locals: undefined, address: this.memory.map.fields + slot * this.memory.rowBytes };
    if (!this.places.has(place)) {
      this.places.set(
        place,
        length === undefined && !this.parts.shared.has(place)
          ? { shape: 'varying', locals: this.vectors.map(() => this.out.freshLocal(V128)), address: 0 }
          : this.newCell('varying', true, length)
      );
    }
    return this.places.get(place)!;
  }

  private release(cell: Cell): void {
    for (let i = 0; cell.locals && i < cell.locals.length; i++) this.out.release(cell.locals[i]);
  }

  /** Pushes the moving part of an element's address, and returns the fixed part. */
  private pushRow(address: number, vector: number, index?: Node): number {
    if (index && index.constant === undefined) {
      this.code.push(baseOf(index));
      this.out.i32(this.memory.rowBytes).op(SCALAR.mul);
    } else {
      this.out.i32(0);
    }
    return address + (index ? (index.constant ?? shiftOf(index)) : 0) * this.memory.rowBytes + 16 * vector;
  }

  private get(cell: Cell, vector: number, index?: Node): void {
    if (cell.shape !== 'varying') vector = 0;
    if (cell.locals) {
      this.out.op(SCALAR.get, cell.locals[vector]);
    } else {
      const offset = this.pushRow(cell.address, vector, index);
      (cell.shape === 'scalar' ? this.out.op(SCALAR.load) : this.out.simd(VECTOR.load)).offset(offset);
    }
  }

  private set(cell: Cell, push: (vector: number) => void, index?: Node): void {
    const { group } = this;
    for (let k = 0; k < group.length; k++) {
      const vector = group[k];
      if (vector && cell.shape !== 'varying') continue;
      if (cell.locals) {
        push(vector);
        this.out.op(SCALAR.set, cell.locals[vector]);
      } else {
        const offset = this.pushRow(cell.address, vector, index);
        push(vector);
        (cell.shape === 'scalar' ? this.out.op(SCALAR.store) : this.out.simd(VECTOR.store)).offset(offset);
      }
    }
  }
}
