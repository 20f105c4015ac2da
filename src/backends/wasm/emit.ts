import { placesIn, type Block, type Node, type Place, type Program, type Routine, type Statement } from '../../ir';
import { encodeModule, FunctionWriter, I32, SCALAR, V128, VECTOR, VOID } from './binary';
import { Instructions } from './instructions';
import { Allocator, HEADER, type Layout } from './layout';
import { partition, type Partition } from './partition';
import { transfer } from './transfer';

export interface EmitOptions {
  /** Independent vectors that advance together, to hide the latency of each. */
  vectors: number;
  relaxed: boolean;
}

/** Where a value lives: in one local for each vector, or in a row of memory. */
type Cell = { isScalar: boolean } & ({ locals: number[] } | { address: number });

/**
 * Translates a program so that each run is a SIMD lane. A branch becomes a mask of the lanes that take it,
 * and is skipped when there are none. Each routine is exported as a function of the most turns it may take.
 */
export function emitWasm(program: Program, options: EmitOptions): { bytes: Uint8Array<ArrayBuffer>; layout: Layout } {
  const memory = new Allocator(program, options.vectors);
  const functions: FunctionWriter[] = [];
  const exports = new Map<string, number>();
  for (const routine of program.routines) {
    const { name, body, status } = routine;
    exports.set(name, functions.length);
    new RoutineEmitter(memory, functions, options, partition(body)).emit(routine);
    const { used, written } = placesIn(body);
    exports.set(`${name} in`, functions.push(transfer(memory, status ? used.add(status) : used, 'in')) - 1);
    exports.set(`${name} out`, functions.push(transfer(memory, written, 'out')) - 1);
    memory.layout.statuses[name] = status?.slot ?? -1;
  }
  const pages = Math.ceil(memory.layout.end / 65536);
  return { bytes: encodeModule({ functions, exports, data: memory.data, pages }), layout: memory.layout };
}

class RoutineEmitter {
  private readonly code: Instructions;
  private readonly cells = new Map<Node | Place, Cell>();
  private readonly masks: Cell[] = [];
  private readonly vectors: number[];

  constructor(
    private readonly memory: Allocator,
    private readonly functions: FunctionWriter[],
    { vectors, relaxed }: EmitOptions,
    private readonly parts: Partition
  ) {
    this.vectors = Array.from({ length: vectors }, (_, i) => i);
    this.code = new Instructions(memory, relaxed, (node, vector) => this.get(this.cells.get(node)!, vector));
  }

  private get out(): FunctionWriter {
    return this.code.out;
  }

  emit({ body, status }: Routine): void {
    this.newFunction(() => {
      if (!status) return this.block(body);
      const { out, code } = this;
      out.op(SCALAR.loop, VOID);
      this.block(body);
      // The driver takes over as soon as one lane needs a new run.
      out.op(SCALAR.get, 0).i32(1).op(SCALAR.sub).op(SCALAR.tee, 0).i32(0);
      this.anyLane(vector => {
        this.get(this.cellOf(status), vector);
        code.pushConstant('int', 0);
        code.compare('ne', 'int');
      });
      out.op(SCALAR.eqz).op(SCALAR.select).op(SCALAR.brIf, 0).op(SCALAR.end);
    });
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
        const callee = this.newFunction(() => stretch.forEach(statement => this.statement(statement)));
        this.out.op(SCALAR.get, 0).i32(0).op(SCALAR.call, callee).op(SCALAR.set, 0);
      } else {
        this.statement(block[i++]);
      }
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
        this.branch(statement.test, statement.body);
        break;
      case 'while':
        this.loop(statement.head, statement.test, statement.body);
        break;
      case 'repeat':
        this.repeat(statement.count, statement.counter, statement.body);
    }
    for (const node of this.parts.deadAfter.get(statement) ?? []) this.release(this.cells.get(node)!);
  }

  private define(node: Node): void {
    const cell = this.nodeCell(node);
    this.set(cell, vector => {
      if (node.place) this.get(this.cellOf(node.place), vector, node.args[0]);
      else if (node.op === 'lockstep') this.leastActive(node.args[0]);
      else this.code.compute(node, vector);
    });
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
    this.eachActiveLane((vector, lane) => {
      this.code.push(address, vector);
      this.code.extractInt(lane);
      this.code.address(HEADER.outputAddress);
      this.code.push(value, vector);
      this.code.storeLane(lane);
    });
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

  private branch(test: Node, body: Block): void {
    const mask = this.newCell(false, this.parts.isSplit);
    this.set(mask, vector => {
      this.code.push(test, vector);
      if (!this.masks.length) return;
      this.pushMask(vector);
      this.out.simd(VECTOR.and);
    });
    this.masks.push(mask);
    this.anyLane(vector => this.pushMask(vector));
    this.out.op(SCALAR.if, VOID);
    this.block(body);
    this.out.op(SCALAR.end);
    this.release(this.masks.pop()!);
  }

  private loop(head: Block, test: Node, body: Block): void {
    const mask = this.newCell(false, this.parts.isSplit);
    this.set(mask, vector => (this.masks.length ? this.pushMask(vector) : this.code.pushConstant('bool', 1)));
    this.masks.push(mask);
    this.out.op(SCALAR.loop, VOID);
    this.block(head);
    this.set(mask, vector => {
      this.pushMask(vector);
      this.code.push(test, vector);
      this.out.simd(VECTOR.and);
    });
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
          this.code.extractMask(lane);
          this.out.op(SCALAR.if, VOID);
        }
        write(vector, lane);
        if (this.masks.length) this.out.op(SCALAR.end);
      }
    }
  }

  private newCell(isScalar: boolean, inMemory: boolean, rows = 1): Cell {
    if (inMemory) return { isScalar, address: this.memory.rows(rows) };
    return { isScalar, locals: isScalar ? [this.out.local(I32)] : this.vectors.map(() => this.out.local(V128)) };
  }

  private nodeCell(node: Node): Cell {
    const cell = this.newCell(node.type === 'index', this.parts.shared.has(node));
    this.cells.set(node, cell);
    return cell;
  }

  private cellOf(place: Place): Cell {
    const { slot, length } = place;
    if (slot !== undefined)
      return { isScalar: false, address: this.memory.layout.fields + slot * this.memory.rowBytes };
    if (!this.cells.has(place)) {
      this.cells.set(
        place,
        length === undefined && !this.parts.isSplit
          ? { isScalar: false, locals: this.vectors.map(() => this.out.freshLocal(V128)) }
          : this.newCell(false, true, length)
      );
    }
    return this.cells.get(place)!;
  }

  private release(cell: Cell): void {
    if ('locals' in cell) for (const local of cell.locals) this.out.release(local);
  }

  /** Pushes the moving part of an element's address, and returns the fixed part. */
  private pushRow(address: number, vector: number, index?: Node): number {
    if (index && index.constant === undefined) {
      this.code.push(index);
      this.out.i32(this.memory.rowBytes).op(SCALAR.mul);
    } else {
      this.out.i32(0);
    }
    return address + (index?.constant ?? 0) * this.memory.rowBytes + 16 * vector;
  }

  private get(cell: Cell, vector: number, index?: Node): void {
    if (cell.isScalar) vector = 0;
    if ('locals' in cell) {
      this.out.op(SCALAR.get, cell.locals[vector]);
    } else {
      const offset = this.pushRow(cell.address, vector, index);
      (cell.isScalar ? this.out.op(SCALAR.load) : this.out.simd(VECTOR.load)).offset(offset);
    }
  }

  private set(cell: Cell, push: (vector: number) => void, index?: Node): void {
    for (const vector of cell.isScalar ? [0] : this.vectors) {
      if ('locals' in cell) {
        push(vector);
        this.out.op(SCALAR.set, cell.locals[vector]);
      } else {
        const offset = this.pushRow(cell.address, vector, index);
        push(vector);
        (cell.isScalar ? this.out.op(SCALAR.store) : this.out.simd(VECTOR.store)).offset(offset);
      }
    }
  }
}
