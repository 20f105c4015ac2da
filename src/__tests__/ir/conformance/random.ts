/** Random programs, as plain IR that no builder has touched, and the means to put them through one. */
import fc from 'fast-check';
import {
  Bool,
  createBuilder,
  Index,
  type Block,
  type Node,
  type Op,
  type Place,
  type Precision,
  type Program,
  type Type
} from '../../../ir';
import type { Case } from './case';

const [RUNS, OUTPUTS, ARRAY_LENGTH, MAX_DEPTH] = [37, 4, 4, 3];

/** The choices that make a program. Fewer and smaller ones make a simpler program, so a failure shrinks well. */
export const choices = (minLength = 0) => fc.array(fc.nat(9999), { minLength, maxLength: 900, size: 'max' });

/** What a block can see. */
interface Visible {
  values: Node[];
  variables: Place[];
  /** Those below `ARRAY_LENGTH`. */
  counters: Node[];
}

class Generator {
  private block: Block = [];
  private visible: Visible = { values: [], variables: [], counters: [] };
  private ids = 0;
  private used = 0;
  private depth = 0;
  readonly fields: Place[] = (['real', 'real', 'real', 'int', 'int'] as const).map((type, slot) =>
    this.place(type, { slot })
  );
  private readonly array = this.place('real', { length: ARRAY_LENGTH });

  /** If it `isExact`, all numbers are small and whole, so that no compiler's rearranging can change a result. */
  constructor(
    private readonly choices: number[],
    private readonly isExact: boolean
  ) {}

  routine(): Block {
    this.visible.variables.push(...this.fields);
    for (const place of this.fields) this.visible.values.push(this.define('read', place.type, [], place));
    for (let i = 0; i < ARRAY_LENGTH; i++)
      this.block.push({
        kind: 'assign',
        place: this.array,
        index: this.constant('index', i),
        value: this.value('real')
      });
    while (this.used < this.choices.length) this.statement();
    return this.block;
  }

  private pick<T>(options: readonly T[]): T {
    return options[(this.choices[this.used++] ?? 0) % options.length];
  }

  private place(type: Type, rest: Partial<Place> = {}): Place {
    return { id: this.ids++, type, depth: 0, ...rest };
  }

  private constant(type: Type, constant: number): Node {
    return { id: -1, type, op: 'constant', args: [], constant };
  }

  private define(op: Op, type: Type, args: (Node | number)[], place?: Place): Node {
    const nodes = args.map(arg => (typeof arg === 'number' ? this.constant(type, arg) : arg));
    const node = { id: this.ids++, type, op, args: nodes, place };
    this.block.push({ kind: 'define', node });
    return node;
  }

  /** Mostly a recent one, so that chains form and patterns meet. */
  private value(type: Type): Node {
    const known = this.visible.values.filter(node => node.type === type);
    const source = this.pick(['recent', 'recent', 'any', 'constant']);
    if (source !== 'constant' && known.length) return this.pick(source === 'any' ? known : known.slice(-2));
    const wild = type === 'real' && !this.isExact ? [0.375, 2 ** 70, Infinity, -Infinity, NaN] : [];
    return this.constant(type, this.pick(type === 'bool' ? [0, 1] : [0, 1, -1, 0, 1, -1, 2, -3, ...wild]));
  }

  /** Brings a whole number back between -32 and 32. */
  private wrapped(node: Node): Node {
    if (node.type === 'int') return this.define('toInt', 'int', [this.wrapped(this.define('toReal', 'real', [node]))]);
    const turns = this.define('round', 'real', [this.define('mul', 'real', [node, 1 / 64])]);
    return this.define('fma', 'real', [turns, -64, node]);
  }

  private element(): Node {
    return this.pick([this.constant('index', this.pick([0, 1, 2, 3])), ...this.visible.counters]);
  }

  private expression(): Node {
    const number = this.pick(['real', 'real', 'int'] as const);
    const of = (op: Op, type: Type, ...takes: Type[]) =>
      this.define(
        op,
        type,
        takes.map(own => this.value(own))
      );
    const bounded = (node: Node) => (this.isExact || node.type === 'int' ? this.wrapped(node) : node);
    return this.pick<() => Node>([
      () => bounded(of(this.pick(['add', 'sub', 'mul']), number, number, number)),
      () => bounded(of(this.pick(['add', 'sub', 'mul']), 'real', 'real', 'real')),
      () => of('neg', 'real', 'real'),
      () => of(this.pick(['neg', 'abs', 'keep', 'floor', 'round', this.isExact ? 'abs' : 'sqrt']), 'real', 'real'),
      () => of(this.pick(['min', 'max']), number, number, number),
      () => {
        // With an exact product, it does not matter how often the result is rounded.
        const factors = [this.value('real'), this.isExact ? this.value('real') : this.pick([0, 1, -1, -0.5])];
        return bounded(this.define('fma', 'real', [...this.pick([factors, factors.toReversed()]), this.value('real')]));
      },
      // The sign of a zero divisor would show.
      () =>
        this.isExact
          ? of('toReal', 'real', 'int')
          : this.define('div', 'real', [this.value('real'), of('abs', 'real', 'real')]),
      () => of(this.pick(['lt', 'le', 'eq', 'ne']), 'bool', number, number),
      () => of(this.pick(['lt', 'le']), 'bool', 'real', 'real'),
      () => of(this.pick(['and', 'or']), 'bool', 'bool', 'bool'),
      () =>
        this.pick([
          () => of('not', 'bool', 'bool'),
          () => of('not', 'bool', 'bool'),
          () => of('isNaN', 'bool', 'real')
        ])(),
      () => {
        const type = this.pick([number, 'bool'] as const);
        return of('select', type, 'bool', type, type);
      },
      () => this.define('toInt', 'int', [this.element()]),
      () => this.define('load', 'real', [this.element()], this.array),
      ...Array.from({ length: 3 }, () => () => {
        const place = this.pick(this.visible.variables);
        return this.define('read', place.type, [], place);
      })
    ])();
  }

  private inner(write: () => void): Block {
    const { block, visible } = this;
    this.block = [];
    this.visible = { values: [...visible.values], variables: [...visible.variables], counters: [...visible.counters] };
    this.depth++;
    write();
    this.depth--;
    const written = this.block;
    [this.block, this.visible] = [block, visible];
    return written;
  }

  private statements(): void {
    for (let left = this.pick([1, 3, 5, 8]); left; left--) this.statement();
  }

  private statement(): void {
    const compute = () => void this.visible.values.push(this.expression());
    const assign = (place: Place, index?: Node) =>
      void this.block.push({ kind: 'assign', place, index, value: this.value(place.type) });
    const plain = [
      ...Array.from({ length: 9 }, () => compute),
      ...Array.from({ length: 2 }, () => () => assign(this.pick(this.visible.variables))),
      () => assign(this.array, this.element()),
      () => {
        const place = this.place(this.pick(['real', 'int', 'bool'] as const));
        assign(place);
        this.visible.variables.push(place);
      },
      () => {
        const first = this.define('mul', 'int', [this.define('run', 'int', []), OUTPUTS]);
        const address = this.define('add', 'int', [first, this.pick([0, 1, 2, 3])]);
        this.block.push({ kind: 'output', address, value: this.value('real') });
      }
    ];
    const nested = [() => this.branch(), () => this.loop(), () => this.repeat()];
    this.pick(this.depth < MAX_DEPTH ? [...plain, ...nested] : plain)();
  }

  private branch(): void {
    const test = this.value('bool');
    const body = this.inner(() => this.statements());
    this.block.push({ kind: 'if', test, body });
  }

  private loop(): void {
    const left = this.place('int');
    const read = () => this.define('read', 'int', [], left);
    this.block.push({ kind: 'assign', place: left, value: this.define('min', 'int', [this.value('int'), 3]) });
    let test!: Node;
    const head = this.inner(() => {
      this.statement();
      const isLeft = this.define('le', 'bool', [this.constant('int', 0), read()]);
      test = this.define('and', 'bool', [isLeft, this.pick([this.constant('bool', 1), this.value('bool')])]);
    });
    const body = this.inner(() => {
      this.statements();
      this.block.push({ kind: 'assign', place: left, value: this.define('sub', 'int', [read(), 1]) });
    });
    this.block.push({ kind: 'while', head, test, body });
  }

  private repeat(): void {
    const count = this.pick([this.constant('index', ARRAY_LENGTH), this.element()]);
    const counter: Node = { id: this.ids++, type: 'index', op: 'counter', args: [] };
    const body = this.inner(() => {
      this.visible.counters.push(counter);
      this.statements();
    });
    this.block.push({ kind: 'repeat', count, counter, body });
  }
}

export function randomCase(made: number[], precision: Precision, isExact: boolean): Case {
  const generator = new Generator(made, isExact);
  const routines = [{ name: 'main', body: generator.routine() }];
  const watched = generator.fields.map(({ slot, type }) => ({ slot: slot!, type, name: `field ${slot}` }));
  const wild = [0.1, -2.5, 1e30, Infinity, NaN];
  const start = ({ slot, type }: Case['watched'][number], run: number) =>
    type === 'real' && !isExact && (run + slot) % 3 === 0 ? wild[run % 5] : ((run * (2 * slot + 3) + slot) % 13) - 5;
  return {
    program: { precision, routines, slots: watched.length, table: [] },
    runs: RUNS,
    outputLength: RUNS * OUTPUTS,
    inputs: watched.map(field => [field, Array.from({ length: RUNS }, (_, run) => start(field, run))]),
    watched,
    calls: [['call', 'main']]
  };
}

/** The same program as the builder writes it: folded, rewritten, shared, lifted out of loops and pruned. */
export function rebuilt({ precision, routines: [{ name, body }], slots }: Program): Program {
  const b = createBuilder(precision);
  const nodes = new Map<Node, Node>();
  const places = new Map<Place, Place>();
  const nodeOf = (node: Node) =>
    node.constant === undefined ? nodes.get(node)! : b.constant(node.type, node.constant);
  const write = (block: Block): void =>
    block.forEach(s => {
      if (s.kind === 'define') {
        const { op, type, args, place } = s.node;
        nodes.set(
          s.node,
          place ? b.read(places.get(place)!, args.map(nodeOf)[0]) : b.operation(op, type, args.map(nodeOf))
        );
      } else if (s.kind === 'assign') {
        if (s.place.length && !places.has(s.place)) places.set(s.place, b.array(s.place.length).place);
        // Only the type of its node matters to `variable`.
        if (!places.has(s.place)) places.set(s.place, b.variable(new Bool(b, nodeOf(s.value))).place);
        else b.append({ ...s, place: places.get(s.place)!, index: s.index && nodeOf(s.index), value: nodeOf(s.value) });
      } else if (s.kind === 'output') {
        b.append({ ...s, address: nodeOf(s.address), value: nodeOf(s.value) });
      } else if (s.kind === 'if') {
        b.if(new Bool(b, nodeOf(s.test)), () => write(s.body));
      } else if (s.kind === 'while') {
        b.while(
          () => (write(s.head), new Bool(b, nodeOf(s.test))),
          () => write(s.body)
        );
      } else if (s.kind === 'repeat') {
        b.repeat(new Index(b, nodeOf(s.count)), counter => (nodes.set(s.counter, counter.node), write(s.body)));
      }
    });
  // The routine opens by reading each field.
  for (const s of body.slice(0, slots))
    if (s.kind === 'define') places.set(s.node.place!, b.field(s.node.type === 'real' ? b.real(0) : b.int(0)).place);
  b.routine(name, () => write(body));
  return b.finish();
}
