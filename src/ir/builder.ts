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
import { Bool, Index, Int, Real, RealArray, Variable, type Builder, type Value } from './api';

interface OpenBlock {
  readonly block: Block;
  readonly isLoop: boolean;
  /** Keys of the operations defined here, forgotten when the scope closes. */
  readonly keys: string[];
}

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
  private readonly known = new Map<string, Node>();
  /** By node id: the depth of the scope that defines it, and that scope. */
  private readonly levels: number[] = [];
  private readonly homes: (OpenBlock | undefined)[] = [];
  private readonly scopes: OpenBlock[] = [];
  private readonly fixed = new Set<Place>();
  /** What each variable was last seen to hold, and where. */
  private readonly contents = new Map<Place, { node: Node; scope: OpenBlock; level: number }>();
  private maskDepth = 0;
  private nextId = 0;
  private slots = 0;

  constructor(
    readonly precision: Precision,
    private readonly capacity: number
  ) {
    this.format = FORMATS[precision];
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
    this.fixed.add(field.place);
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
    const key = numbers.join();
    if (!this.sharedTables.has(key)) {
      this.sharedTables.set(key, this.tableEntries.length);
      for (const number of numbers) this.tableEntries.push(number);
    }
    return this.sharedTables.get(key)!;
  }

  table(at: Index | Int | number): Real {
    const { node } = typeof at === 'number' ? this.index(at) : at;
    return new Real(this, this.operation('table', 'real', [node]));
  }

  pick(numbers: readonly number[], at: Index): Real {
    return at.constant === undefined ? this.table(at.add(this.tabulate(numbers))) : this.real(numbers[at.constant]);
  }

  pickIndex(numbers: readonly number[], at: Index): Index {
    if (at.constant !== undefined) return this.index(numbers[at.constant]);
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
    this.routines.push({ name, body: prune(this.scoped(false, body)), status: status?.place });
  }

  finish(): Program {
    return { precision: this.precision, routines: this.routines, slots: this.slots, table: this.tableEntries };
  }

  constant(type: Type, exact: number): Node {
    // Only reals have a -0, which adding 0 removes.
    const constant = type !== 'real' ? exact + 0 : this.precision === 'f32' ? Math.fround(exact) : exact;
    const create = (): Node => ({ id: -1, type, op: 'constant', args: [], constant });
    // Outside a routine the builder is a calculator, which must not grow.
    if (!this.scopes.length) return create();
    const key = `${type}${Object.is(constant, -0) ? '-0' : constant}`;
    if (!this.known.has(key)) this.known.set(key, create());
    return this.known.get(key)!;
  }

  operation(op: Op, type: Type, args: Node[]): Node {
    const cheaper = type === 'real' || type === 'bool' ? rewrite(op, args) : undefined;
    if (cheaper) {
      const [other, ...operands] = cheaper;
      const nodes = operands.map(operand => (typeof operand === 'number' ? this.constant(type, operand) : operand));
      return this.operation(other, type, nodes);
    }
    const same = passThrough(op, args);
    if (same) return same;
    if (args.every(arg => arg.constant !== undefined)) {
      const value = foldConstants(
        op,
        args.map(arg => arg.constant!),
        this.precision
      );
      if (value !== undefined) return this.constant(type, value);
    }
    let key: string = op + type;
    let deepest = 0;
    for (const arg of args) {
      key += arg.constant === undefined ? ` ${arg.id}` : ` #${arg.constant}`;
      if (arg.constant === undefined) deepest = Math.max(deepest, this.levelOf(arg));
    }
    return this.known.get(key) ?? this.share(key, deepest, op, type, args);
  }

  read(place: Place, index?: Node): Node {
    const level = this.scopes.length - 1;
    if (index) return this.define('load', place.type, [index], level, place);
    if (this.fixed.has(place))
      return this.known.get(`@${place.id}`) ?? this.share(`@${place.id}`, 0, 'read', place.type, [], place);
    // Inside a loop entered since, a later statement may have changed it on the turn before.
    const seen = this.contents.get(place);
    if (
      seen &&
      this.scopes[seen.level] === seen.scope &&
      !this.scopes.slice(seen.level + 1).some(scope => scope.isLoop)
    ) {
      return seen.node;
    }
    const node = this.define('read', place.type, [], level, place);
    this.remember(place, node);
    return node;
  }

  append(statement: Statement): void {
    if ('value' in statement && statement.value.constant === undefined) this.levelOf(statement.value);
    this.scopes.at(-1)!.block.push(statement);
    if (statement.kind === 'assign' && !statement.index) this.remember(statement.place, statement.value);
  }

  private remember(place: Place, node: Node): void {
    const level = this.scopes.length - 1;
    this.contents.set(place, { node, level, scope: this.scopes[level] });
  }

  /** Defines an operation outside the loops that its arguments do not depend on, for all later uses. */
  private share(key: string, deepest: number, op: Op, type: Type, args: Node[], place?: Place): Node {
    let level = this.scopes.length - 1;
    while (level > deepest && this.scopes[level].isLoop) level--;
    const node = this.define(op, type, args, level, place);
    this.known.set(key, node);
    this.scopes[level].keys.push(key);
    return node;
  }

  private levelOf(node: Node): number {
    const level = this.levels[node.id];
    if (this.scopes[level] !== this.homes[node.id]) throw new Error(`A '${node.op}' is used outside its block`);
    return level;
  }

  private create(op: Op, type: Type, args: Node[], level: number, place?: Place): Node {
    const id = this.levels.push(level) - 1;
    if (id >= this.capacity) throw new ProgramTooLarge();
    this.homes.push(this.scopes[level]);
    return { id, type, op, args, constant: undefined, place };
  }

  private define(op: Op, type: Type, args: Node[], level: number, place?: Place): Node {
    const node = this.create(op, type, args, level, place);
    this.scopes[level].block.push({ kind: 'define', node });
    return node;
  }

  private scoped(isLoop: boolean, write: () => void): Block {
    const scope: OpenBlock = { block: [], isLoop, keys: [] };
    this.scopes.push(scope);
    write();
    this.scopes.pop();
    for (const key of scope.keys) this.known.delete(key);
    return scope.block;
  }

  private masked<T>(write: () => T): T {
    this.maskDepth++;
    const result = write();
    this.maskDepth--;
    return result;
  }
}
