import { foldConstants, passThrough, rewrite } from './fold';
import {
  FORMATS,
  type Block,
  type Node,
  type Op,
  type Place,
  type Precision,
  type Program,
  type Routine,
  type Statement,
  type Type
} from './program';
import { prune } from './prune';
import { SharedOperations } from './shared-operations';
import { Bool, Index, Int, Real, RealArray, Variable, type Builder, type Value } from './api';

interface OpenBlock {
  readonly block: Block;
  readonly isLoop: boolean;
  readonly level: number;
  /** That of the innermost loop that it is or lies in, or -1. */
  readonly loopLevel: number;
  isOpen: boolean;
}

const NO_ARGUMENTS: readonly Node[] = [];

/** Thrown by a builder that is asked for more than its `capacity` of operations. */
export class ProgramTooLarge extends Error {}

export const createBuilder = (precision: Precision, capacity = Infinity): Builder =>
  new ProgramBuilder(precision, capacity);

/** Writes a program, folding constants, sharing equal operations and lifting invariants out of loops. */
class ProgramBuilder implements Builder {
  readonly format: (typeof FORMATS)[Precision];
  private readonly routines: Routine[] = [];
  private readonly tableEntries: number[] = [];
  private readonly sharedTables = new Map<string, number>();
  private readonly tablesByIdentity = new WeakMap<readonly number[], number>();
  private readonly known = new SharedOperations(node => this.homes[node.id].isOpen);
  private readonly constants: Record<Type, Map<number | string, Node>> = {
    real: new Map(),
    int: new Map(),
    bool: new Map(),
    index: new Map()
  };
  /** By node id: the scope that defines it. */
  private readonly homes: OpenBlock[] = [];
  private readonly scopes: OpenBlock[] = [];
  /** The fields that no routine changes, each with its latest reading. */
  private readonly fixed = new Map<Place, Node | undefined>();
  /** The latest reading of each entry of the table that has been asked for by number. */
  private readonly entriesRead = new Map<number, Real>();
  /** What each variable was last seen to hold, and where. */
  private readonly contents = new Map<Place, { node: Node; scope: OpenBlock }>();
  private maskDepth = 0;
  private nextId = 0;
  private slots = 0;

  constructor(
    readonly precision: Precision,
    private readonly capacity: number
  ) {
    this.format = FORMATS[precision];
  }

  get size(): number {
    return this.homes.length;
  }

  real(value: Real | number): Real {
    return typeof value === 'number' ? new Real(this, this.constant('real', value)) : value;
  }
  int(value: Int | number): Int {
    return typeof value === 'number' ? new Int(this, this.constant('int', value)) : value;
  }
  index(value: Index | number): Index {
    return typeof value === 'number' ? new Index(this, this.constant('index', value)) : value;
  }
  bool(value: boolean): Bool {
    return new Bool(this, this.constant('bool', +value));
  }
  any(tests: readonly Bool[]): Bool {
    return tests.reduce((a, b) => a.or(b), this.bool(false));
  }
  all(tests: readonly Bool[]): Bool {
    return tests.reduce((a, b) => a.and(b), this.bool(true));
  }

  variable<T extends Value>(initial: T): Variable<T> {
    const place = { id: this.nextId++, type: initial.node.type, depth: this.maskDepth };
    this.append({ kind: 'assign', place, value: initial.node });
    return new Variable(initial, place);
  }

  field<T extends Value>(like: T): Variable<T> {
    return new Variable(like, { id: this.nextId++, type: like.node.type, depth: 0, slot: this.slots++ });
  }

  fixedField(): Variable<Real> {
    const field = this.field(this.real(0));
    this.fixed.set(field.place, undefined);
    return field;
  }

  array(length: number): RealArray {
    return new RealArray(this, { id: this.nextId++, type: 'real', length, depth: this.maskDepth });
  }

  fieldArray(length: number): RealArray {
    const slot = this.slots;
    this.slots += length;
    return new RealArray(this, { id: this.nextId++, type: 'real', length, depth: 0, slot });
  }

  reserveEntry(): number {
    return this.tableEntries.push(0) - 1;
  }

  tabulate(numbers: readonly number[]): number {
    if (this.tablesByIdentity.has(numbers)) return this.tablesByIdentity.get(numbers)!;
    const key = numbers.join();
    if (!this.sharedTables.has(key)) {
      this.sharedTables.set(key, this.tableEntries.length);
      for (const number of numbers) this.tableEntries.push(number);
    }
    this.tablesByIdentity.set(numbers, this.sharedTables.get(key)!);
    return this.sharedTables.get(key)!;
  }

  table(at: Index | Int | number): Real {
    if (typeof at !== 'number') return new Real(this, this.operation('table', 'real', [at.node]));
    const before = this.entriesRead.get(at);
    if (before && this.homes[before.node.id].isOpen) return before;
    const entry = this.table(this.index(at));
    this.entriesRead.set(at, entry);
    return entry;
  }

  pick(numbers: readonly number[], at: Index): Real {
    return at.constant === undefined ? this.table(at.add(this.tabulate(numbers))) : this.real(numbers[at.constant]);
  }

  pickIndex(numbers: readonly number[], at: Index): Index {
    if (at.constant !== undefined) return this.index(numbers[at.constant]);
    if (numbers.length && numbers.every((number, i) => number === numbers[0] + i)) return at.add(numbers[0]);
    return new Index(this, this.operation('table', 'index', [at.add(this.tabulate(numbers)).node]));
  }

  run(): Int {
    return new Int(this, this.operation('run', 'int', []));
  }

  mayGoOn(): Bool {
    return new Bool(this, this.define('mayGoOn', 'bool', [], this.scopes.length - 1));
  }

  lockstep(most: Int): Index {
    return new Index(this, this.define('lockstep', 'index', [most.node], this.scopes.length - 1));
  }

  output(address: Int, value: Real): void {
    this.append({ kind: 'output', address: address.node, value: value.node });
  }

  if(test: Bool, then: () => void, otherwise?: () => void): void {
    if (test.constant === undefined) {
      this.append({ kind: 'if', test: test.node, body: this.masked(() => this.scoped(false, then)) });
    } else if (test.constant) {
      then();
    }
    if (otherwise) this.if(test.not(), otherwise);
  }

  rarely(test: Bool, then: () => void): void {
    if (test.constant !== undefined) return this.if(test, then);
    this.append({ kind: 'if', test: test.node, body: this.masked(() => this.scoped(false, then)), isRare: true });
  }

  ifAny(test: Bool, then: () => void): void {
    if (test.constant !== undefined) return this.if(test, then);
    this.append({ kind: 'if', test: test.node, body: this.scoped(false, then), isShared: true });
  }

  while(condition: () => Bool, turn: () => void): void {
    this.masked(() => {
      let test!: Bool;
      const head = this.scoped(true, () => (test = condition()));
      this.append({ kind: 'while', head, test: test.node, body: this.scoped(true, turn) });
    });
  }

  repeat(count: Index | number, turn: (counter: Index) => void, usualCount?: number): void {
    let counter!: Node;
    const body = this.scoped(true, () => {
      counter = this.create('counter', 'index', [], this.scopes.length - 1);
      turn(new Index(this, counter));
    });
    this.append({ kind: 'repeat', count: this.index(count).node, counter, body, usualCount });
  }

  turns(flags: readonly Variable<Int>[], turn: () => void): void {
    const until = flags.map(flag => flag.place);
    const body = this.scoped(true, () => {
      for (const place of until) this.remember(place, this.constant('int', 0));
      turn();
    });
    this.append({ kind: 'turns', until, body });
  }

  routine(name: string, body: () => void, status?: Variable<Int>): void {
    this.routines.push({ name, body: prune(this.scoped(false, body), this.homes.length), status: status?.place });
  }

  finish(): Program {
    return { precision: this.precision, routines: this.routines, slots: this.slots, table: this.tableEntries };
  }

  constant(type: Type, exact: number): Node {
    // Only reals have a -0, which adding 0 removes.
    const constant = type !== 'real' ? exact + 0 : this.precision === 'f32' ? Math.fround(exact) : exact;
    const key = Object.is(constant, -0) ? '-0' : constant;
    let node = this.constants[type].get(key);
    if (node) return node;
    node = { id: -1, type, op: 'constant', args: NO_ARGUMENTS, constant, place: undefined };
    // Outside a routine the builder is a calculator, which must not grow.
    if (this.scopes.length) this.constants[type].set(key, node);
    return node;
  }

  operation(op: Op, type: Type, args: Node[]): Node {
    const cheaper = type === 'real' || type === 'bool' ? rewrite(op, args) : undefined;
    if (cheaper) return this.rewritten(type, cheaper);
    const same = passThrough(op, args);
    if (same) return same;
    let deepest = -1;
    for (let i = 0; i < args.length; i++) if (args[i].id >= 0) deepest = Math.max(deepest, this.levelOf(args[i]));
    if (deepest < 0) {
      const value = foldConstants(
        op,
        args.map(arg => arg.constant!),
        this.precision
      );
      if (value !== undefined) return this.constant(type, value);
    }
    let node = this.known.find(op, type, args);
    if (!node) this.known.add((node = this.define(op, type, args, this.outsideLoops(deepest))));
    return node;
  }

  read(place: Place, index?: Node): Node {
    const { level, loopLevel } = this.scopes[this.scopes.length - 1];
    if (index) return this.define('load', place.type, [index], level, place);
    if (this.fixed.has(place)) {
      const before = this.fixed.get(place);
      if (before && this.homes[before.id].isOpen) return before;
      this.fixed.set(place, this.define('read', place.type, [], this.outsideLoops(0), place));
      return this.fixed.get(place)!;
    }
    // Inside a loop entered since, a later statement may have changed it on the turn before.
    const seen = this.contents.get(place);
    if (seen?.scope.isOpen && loopLevel <= seen.scope.level) return seen.node;
    const node = this.define('read', place.type, [], level, place);
    this.remember(place, node);
    return node;
  }

  append(statement: Statement): void {
    const writes = statement.kind === 'assign' || statement.kind === 'output';
    if (writes && statement.value.constant === undefined) this.levelOf(statement.value);
    this.scopes[this.scopes.length - 1].block.push(statement);
    if (statement.kind === 'assign' && !statement.index) this.remember(statement.place, statement.value);
  }

  /** Apart from `operation`, which would otherwise allocate this closure's context at every call. */
  private rewritten(type: Type, cheaper: [Op, ...(Node | number)[]]): Node {
    const operands = cheaper.slice(1) as (Node | number)[];
    const nodes = operands.map(operand => (typeof operand === 'number' ? this.constant(type, operand) : operand));
    return this.operation(cheaper[0], type, nodes);
  }

  private remember(place: Place, node: Node): void {
    this.contents.set(place, { node, scope: this.scopes[this.scopes.length - 1] });
  }

  /** The level for an operation: outside the loops that its arguments, `deepest` at most, do not depend on. */
  private outsideLoops(deepest: number): number {
    let level = this.scopes.length - 1;
    while (level > deepest && level > 0 && this.scopes[level].isLoop) level--;
    return level;
  }

  private levelOf(node: Node): number {
    const home = this.homes[node.id];
    if (!home.isOpen) throw new Error(`A '${node.op}' is used outside its block`);
    return home.level;
  }

  private create(op: Op, type: Type, args: Node[], level: number, place?: Place): Node {
    const id = this.homes.push(this.scopes[level]) - 1;
    if (id >= this.capacity) throw new ProgramTooLarge();
    return { id, type, op, args, constant: undefined, place };
  }

  private define(op: Op, type: Type, args: Node[], level: number, place?: Place): Node {
    const node = this.create(op, type, args, level, place);
    this.scopes[level].block.push({ kind: 'define', node });
    return node;
  }

  private scoped(isLoop: boolean, write: () => void): Block {
    const level = this.scopes.length;
    const loopLevel = isLoop ? level : (this.scopes.at(-1)?.loopLevel ?? -1);
    const scope: OpenBlock = { block: [], isLoop, level, loopLevel, isOpen: true };
    this.scopes.push(scope);
    write();
    this.scopes.pop();
    scope.isOpen = false;
    return scope.block;
  }

  private masked<T>(write: () => T): T {
    this.maskDepth++;
    const result = write();
    this.maskDepth--;
    return result;
  }
}
