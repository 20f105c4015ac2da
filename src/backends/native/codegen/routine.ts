import { blocksOf, sizeOf, type Block, type Node, type Place, type Routine, type Statement } from '../../../ir';
import type { Interleaving } from '../../simd/interleaving';
import { inputsOf, isPlain, tilesOf } from '../../simd/tiles';
import type { Branch } from './costly-arms';
import { Frame, type RoutineContext, type Vectors } from './frame';
import { Instructions } from './instructions';
import { i32, i64, MEMORY, pointer, typed, type FunctionText, type ModuleText, type Value } from './llvm';
import type { InstructionSet } from '../targets';
import { scheduled } from './schedule';
import { Usage } from './usage';

export interface Context extends RoutineContext, Interleaving {
  module: ModuleText;
  set: InstructionSet;
  /** Longer code is cut into functions of about this many statements times vectors. */
  maxFunction: number;
}

/** A cold branch that is shorter than this is not worth a call. */
const LEAST_OUTLINED = 24;

/** The lanes that are active, and how many `if` and `while` bodies have narrowed them. */
interface Mask {
  depth: number;
  lanes?: Vectors;
}

const isInnermost = (block: Block): boolean =>
  block.every(own => own.kind === 'define' || own.kind === 'assign' || own.kind === 'output');

/**
 * Writes one function of a routine, with masks as in the WebAssembly emitter. Hot code is written for all vectors, in
 * turns. Cold code is written once, as a function that is called for each vector with an active lane.
 */
export class FunctionEmitter {
  private readonly code: Instructions;
  private readonly frame: Frame;
  private mask: Mask = { depth: 0 };
  /** Whether the statements being written lie outside the routine's `turns`. */
  private isBetweenTurns = false;

  constructor(
    private readonly context: Context,
    private readonly out: FunctionText,
    lanes = MEMORY,
    vectors = context.vectors,
    usage = context.usage
  ) {
    this.code = new Instructions(out, context.set, context.memory.map.precision);
    this.frame = new Frame(context, out, this.code, lanes, vectors, usage);
  }

  /** Writes the entry point, and returns how many of the `most` turns are left. */
  routine({ body, status }: Routine, most: Value): Value {
    const { out } = this;
    if (!status) {
      this.call(body, true);
      return most;
    }
    const at = body.findIndex(own => own.kind === 'turns');
    let left = most;
    this.isBetweenTurns = true;
    this.loop(body, [most], ([before]) => {
      this.block(body.slice(0, at));
      left = this.turns(body[at] as Statement & { kind: 'turns' }, before);
      this.block(body.slice(at + 1));
      // The driver takes over as soon as one lane needs a new run.
      return { carried: [left], goesOn: out.binary('and', this.isPositive(left), this.areClear([status])) };
    });
    return left;
  }

  private turns(statement: Statement & { kind: 'turns' }, most: Value): Value {
    const { out } = this;
    const { until, body } = statement;
    const lessOne = (turns: Value) => out.binary('sub', turns, i32(1));
    this.isBetweenTurns = false;
    const [left] = this.when(this.areClear(until), [statement], [lessOne(most)], () =>
      this.loop([statement], [most], ([before]) => {
        this.block(body);
        const after = lessOne(before);
        return { carried: [after], goesOn: out.binary('and', this.isPositive(after), this.areClear(until)) };
      })
    );
    this.isBetweenTurns = true;
    return left;
  }

  private isPositive(count: Value): Value {
    return this.out.binary('icmp sgt', count, i32(0), 'i1');
  }

  private areClear(places: readonly Place[]): Value {
    const { code, frame } = this;
    const isSet = (place: Place, vector: number) =>
      code.compare('ne', frame.read(place, vector), code.constant('int', 0));
    const anySet = code.any(places.flatMap(place => frame.vectors.map(vector => isSet(place, vector))));
    return this.out.binary('xor', anySet, { type: 'i1', name: 'true' });
  }

  private block(block: Block): void {
    const most = this.context.maxFunction / this.frame.vectors.length;
    if (sizeOf(block) <= most) return this.sequence(block);
    let [stretch, size] = [[] as Block, 0];
    const flush = () => {
      if (size < LEAST_OUTLINED) this.sequence(stretch);
      else this.call(stretch, false);
      [stretch, size] = [[], 0];
    };
    for (const statement of block) {
      const own = blocksOf(statement).reduce((sum, inner) => sum + sizeOf(inner), 1);
      if (size + own > most) flush();
      if (own > most) this.statement(statement, this.frame.vectors);
      else {
        stretch.push(statement);
        size += own;
      }
    }
    flush();
  }

  private sequence(block: Block): void {
    const { vectors } = this.frame;
    for (const tile of tilesOf(scheduled(block, Math.min(vectors.length, this.context.group)))) {
      const size = isPlain(tile[0]) ? this.context.group : vectors.length;
      for (let first = 0; first < vectors.length; first += size) {
        const group = vectors.slice(first, first + size);
        for (const statement of tile) this.statement(statement, group);
      }
    }
  }

  private statement(statement: Statement, group: number[]): void {
    const { code, frame, mask } = this;
    switch (statement.kind) {
      case 'define':
        return this.define(statement.node, group);
      case 'assign':
        for (const vector of group) {
          const { place, index } = statement;
          const value = frame.value(statement.value, vector);
          const isMasked = place.depth !== mask.depth;
          frame.write(
            place,
            vector,
            isMasked ? code.select(mask.lanes![vector], value, frame.read(place, vector, index)) : value,
            index
          );
        }
        return;
      case 'output':
        for (const vector of group)
          code.scatter(
            frame.value(statement.address, vector),
            frame.value(statement.value, vector),
            mask.lanes?.[vector]
          );
        return;
      case 'if':
        return this.branch(statement);
      case 'while':
        return this.while(statement);
      case 'repeat':
        return this.repeat(statement);
      case 'turns':
        throw new Error('Only a resumable routine takes turns');
    }
  }

  private define(node: Node, group: number[]): void {
    const { code, frame, mask } = this;
    if (frame.isAtHand(node)) return;
    const { place, args } = node;
    if (place) return frame.define(node, group, false, vector => frame.read(place, vector, args[0]));
    if (node.op === 'lockstep') {
      const active = (vector: number, count = frame.value(args[0], vector)) =>
        mask.lanes ? code.select(mask.lanes[vector], count, code.constant('int', 2 ** 31 - 1)) : count;
      return frame.define(node, group, true, () => code.least(group.map(vector => active(vector))));
    }
    const isUniform = inputsOf({ kind: 'define', node }).every(arg => frame.isUniform(arg));
    frame.define(node, group, isUniform, vector => frame.compute(node, vector));
  }

  private active(test: Node): Vectors {
    const { frame, mask } = this;
    return frame.vectors.map(vector => {
      const own = frame.value(test, vector);
      return mask.lanes ? this.out.binary('and', own, mask.lanes[vector]) : own;
    });
  }

  private under<T>(mask: Mask, write: () => T): T {
    const outer = this.mask;
    this.mask = mask;
    const result = write();
    this.mask = outer;
    return result;
  }

  private branch({ test, body, isShared, isRare, arm }: Branch): void {
    const { code, frame } = this;
    const lanes = this.active(test);
    const isCold = (isRare || this.isBetweenTurns) && !isShared && sizeOf(body) >= LEAST_OUTLINED;
    const write = () => (isCold ? this.call(body, true) : this.block(body));
    const mask = isShared ? this.mask : { depth: this.mask.depth + 1, lanes };
    const unread = arm ? frame.vectors.map(() => code.constant(arm.type, 0)) : [];
    const taken = () => (this.under(mask, write), unread.map((_, vector) => frame.value(arm!, vector)));
    const values = this.when(code.any(lanes), body, unread, taken, isRare);
    if (arm) frame.define(arm, frame.vectors, false, vector => values[vector]);
  }

  private while(statement: Statement & { kind: 'while' }): void {
    const { head, test, body } = statement;
    const depth = this.mask.depth + 1;
    const entering = this.mask.lanes ?? this.frame.vectors.map(() => this.code.constant('bool', 1));
    this.loop([statement], entering, before => {
      const lanes = this.under({ depth, lanes: before }, () => (this.block(head), this.active(test)));
      const goesOn = this.code.any(lanes);
      this.when(goesOn, body, [], () => (this.under({ depth, lanes }, () => this.block(body)), []));
      return { carried: lanes, goesOn };
    });
  }

  private repeat(statement: Statement & { kind: 'repeat' }): void {
    const { out, frame } = this;
    const { counter, body } = statement;
    const count = frame.value(statement.count);
    // An innermost loop keeps in registers whatever variables it writes.
    const isTight = isInnermost(body) && body.length * frame.vectors.length <= this.context.maxFunction;
    const fetched = isTight
      ? [...new Usage(body).written].filter(own => own.length === undefined && !frame.isHeld(own))
      : [];
    for (const place of fetched) frame.fetch(place);
    this.when(out.binary('icmp sgt', count, i64(0), 'i1'), body, [], () => {
      this.loop(body, [i64(0)], ([turn]) => {
        frame.define(counter, [0], true, () => turn);
        this.block(body);
        const next = out.binary('add nuw nsw', turn, i64(1));
        return { carried: [next], goesOn: out.binary('icmp ne', next, count, 'i1') };
      });
      return [];
    });
    for (const place of fetched) {
      frame.spill(place);
      frame.held.delete(place);
    }
  }

  /** The variables in registers that a block changes for the statements around it. */
  private changedBy(block: Block): Place[] {
    const { frame } = this;
    const usage = new Usage(block);
    return [...usage.written].filter(
      own => frame.isHeld(own) && (own.slot !== undefined || frame.outlives(own, usage))
    );
  }

  /** The contents of some variables, and then the `others`. */
  private gather(places: Place[], others: Vectors): Value[] {
    return [...places.flatMap(place => this.frame.contentsOf(place)), ...others];
  }

  /** Undoes `gather`, and returns the others. */
  private scatter(places: Place[], values: Value[]): Value[] {
    const { length } = this.frame.vectors;
    places.forEach((place, k) => this.frame.held.set(place, values.slice(k * length, (k + 1) * length)));
    return values.slice(places.length * length);
  }

  /** Has `write` translate `block` under a test. Gives the values that it returns, or those `otherwise`. */
  private when(test: Value, block: Block, otherwise: Vectors, write: () => Vectors, isUnlikely = false): Value[] {
    const { out } = this;
    const places = this.changedBy(block);
    const [from, before] = [out.label, this.gather(places, otherwise)];
    const [then, join] = [out.newLabel(), out.newLabel()];
    out.branch(test, then, join, isUnlikely);
    out.start(then);
    const after = this.gather(places, write());
    const last = out.label;
    out.jump(join);
    out.start(join);
    const merged = before.map((value, k) => {
      const phi = out.phi(value.type);
      phi.add(value, from);
      phi.add(after[k], last);
      return phi;
    });
    return this.scatter(places, merged);
  }

  /** Has `turn` translate `block` as a loop that tests at its end, and carries some values. Gives their last. */
  private loop(block: Block, first: Vectors, turn: (carried: Value[]) => { carried: Vectors; goesOn: Value }): Vectors {
    const { out } = this;
    const places = this.changedBy(block);
    const [from, before] = [out.label, this.gather(places, first)];
    const [top, exit] = [out.newLabel(), out.newLabel()];
    out.jump(top);
    out.start(top);
    const phis = before.map(value => out.phi(value.type));
    const { carried, goesOn } = turn(this.scatter(places, phis));
    this.gather(places, carried).forEach((value, k) => {
      phis[k].add(before[k], from);
      phis[k].add(value, out.label);
    });
    out.branch(goesOn, top, exit);
    out.start(exit);
    return carried;
  }

  /** Makes a function of some statements, and calls it: once, or for each vector that has an active lane. */
  private call(block: Block, isForEachVector: boolean): void {
    const { context, out, frame, mask, isBetweenTurns } = this;
    const usage = new Usage(block);
    for (const used of usage.counts.keys()) frame.spill(used);
    if (mask.lanes) frame.storeRow(mask, mask.lanes);
    const name = context.module.local(text => {
      const callee = new FunctionEmitter(
        context,
        text,
        pointer('%lanes'),
        isForEachVector ? 1 : frame.vectors.length,
        usage
      );
      callee.isBetweenTurns = isBetweenTurns && !isForEachVector;
      callee.mask = { depth: mask.depth, lanes: mask.lanes && callee.frame.loadRow(mask, 'bool') };
      if (!isForEachVector) callee.sequence(block);
      else if (!callee.mask.lanes) callee.block(block);
      else callee.when(callee.code.any(callee.mask.lanes), block, [], () => (callee.block(block), []));
    });
    out.times(isForEachVector ? frame.vectors.length : 1, vector =>
      out.do(`call void ${name}(${typed(MEMORY)}, ${typed(out.at(frame.lanes, vector, context.vectorBytes))})`)
    );
    for (const place of usage.written) if (frame.isHeld(place) && frame.outlives(place, usage)) frame.fetch(place);
  }
}
