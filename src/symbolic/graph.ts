import { isDataOperator, OPERATORS, type DataOperator, type Operator } from './operators';

/** What a value can depend on. A node carries the union of its leaves' roles. */
export const Role = {
  time: 1,
  state: 2,
  /** Fixed for a whole run. */
  parameter: 4,
  /** Changes only at events and break points. */
  held: 8,
  /** Known only when a measuring window closes. */
  measure: 16,
  /** A derivative that only a mass matrix determines. */
  rate: 32
} as const;

/** Roles that change within a step. */
export const CONTINUOUS = Role.time | Role.state;
/** Roles that change within a run. */
export const DYNAMIC = CONTINUOUS | Role.held | Role.measure | Role.rate;

export interface Expr {
  /** Larger than the ids of all its arguments, so sorting by id is a topological order. */
  readonly id: number;
  readonly op: Operator | 'number' | 'symbol';
  readonly args: readonly Expr[];
  readonly roles: number;
  /** The operations on the longest way down to a leaf. */
  readonly height: number;
  /** The value of a `number`. */
  readonly value: number;
  /** The name of a `symbol`, or of the data behind `input`, `lookup` and `search`. */
  readonly name: string;
}

export type Operand = Expr | number;

/** Evaluates the functions that JavaScript lacks, such as erf. */
export type SpecialFolder = (op: Operator, args: number[]) => number | undefined;

export const isNumber = (node: Expr, value?: number): boolean =>
  node.op === 'number' && (value === undefined || node.value === value);

/** Builds expressions so that equal ones are the same object, and numbers are folded. */
export class Graph {
  private readonly numbers = new Map<number, Expr>();
  /** By role, then by name. */
  private readonly symbols: Map<string, Expr>[] = [];
  private readonly named = new Map<string, Expr>();
  /** By a hash of the arguments, or else under the next key that was free. Keys of text would be several times as slow. */
  private readonly operations = new Map<number, Expr>();
  /** How many nodes it has. */
  size = 0;
  readonly time: Expr;

  constructor(private readonly foldSpecial: SpecialFolder = () => undefined) {
    this.time = this.symbol('t', Role.time);
  }

  number(value: number): Expr {
    // Adding zero turns -0 into 0, which share a key.
    return this.numbers.get(value) ?? this.intern(this.numbers, value, 'number', [], 0, value + 0, '');
  }

  symbol(name: string, role: number): Expr {
    const symbols = (this.symbols[role] ??= new Map());
    return symbols.get(name) ?? this.intern(symbols, name, 'symbol', [], role, NaN, name);
  }

  /** An operator that reads named data. */
  data(op: DataOperator, name: string, arg: Operand): Expr {
    const node = this.lift(arg);
    return this.intern(this.named, `${op} ${node.id} ${name}`, op, [node], node.roles, NaN, name);
  }

  apply(op: Operator, ...operands: Operand[]): Expr {
    let areNumbers = true;
    for (let i = 0; i < operands.length; i++)
      areNumbers = (operands[i] = this.lift(operands[i])).op === 'number' && areNumbers;
    const args = operands as Expr[];
    if (areNumbers) {
      const value = this.evaluate(
        op,
        args.map(arg => arg.value)
      );
      if (value !== undefined) return this.number(value);
    }
    const simpler = this.simplify(op, args);
    if (simpler) return simpler;
    if ((op === 'add' || op === 'mul') && args[0].id > args[1].id) args.reverse();
    let key = op.charCodeAt(0);
    let roles = 0;
    for (let i = 0; i < args.length; i++) {
      key = Math.imul(key + args[i].id, 0x9e3779b1) >> 2;
      roles |= args[i].roles;
    }
    for (let node; (node = this.operations.get(key)); key++)
      if (node.op === op && node.args[0] === args[0] && node.args[1] === args[1] && node.args[2] === args[2])
        return node;
    return this.intern(this.operations, key, op, args, roles, NaN, '');
  }

  /** The same operation as `node` on other arguments. */
  rebuild(node: Expr, args: readonly Expr[]): Expr {
    if (args.every((arg, i) => arg === node.args[i])) return node;
    if (isDataOperator(node.op)) return this.data(node.op, node.name, args[0]);
    return this.apply(node.op as Operator, ...args);
  }

  evaluate(op: Operator, args: number[]): number | undefined {
    const { evaluate } = OPERATORS[op];
    if (evaluate === 'data') return undefined;
    return evaluate === 'library' ? this.foldSpecial(op, args) : evaluate(args[0], args[1], args[2]);
  }

  add = (a: Operand, b: Operand): Expr => this.apply('add', a, b);
  sub = (a: Operand, b: Operand): Expr => this.apply('sub', a, b);
  mul = (a: Operand, b: Operand): Expr => this.apply('mul', a, b);
  div = (a: Operand, b: Operand): Expr => this.apply('div', a, b);
  neg = (a: Operand): Expr => this.apply('neg', a);
  select = (test: Operand, a: Operand, b: Operand): Expr => this.apply('select', test, a, b);

  lift(operand: Operand): Expr {
    return typeof operand === 'number' ? this.number(operand) : operand;
  }

  /** Only identities that also hold for NaN and infinity, so that no failure is hidden. */
  private simplify(op: Operator, { 0: a, 1: b, 2: c }: Expr[]): Expr | undefined {
    switch (op) {
      case 'add':
        if (isNumber(a, 0)) return b;
        if (isNumber(b, 0)) return a;
        if (b.op === 'neg') return this.sub(a, b.args[0]);
        return a.op === 'neg' ? this.sub(b, a.args[0]) : undefined;
      case 'sub':
        if (isNumber(b, 0)) return a;
        if (isNumber(a, 0)) return this.neg(b);
        return b.op === 'neg' ? this.add(a, b.args[0]) : undefined;
      case 'mul':
        if (isNumber(a, 1)) return b;
        if (isNumber(b, 1)) return a;
        if (isNumber(a, -1)) return this.neg(b);
        return isNumber(b, -1) ? this.neg(a) : undefined;
      case 'div':
        return isNumber(b, 1) ? a : undefined;
      case 'neg':
        return a.op === 'neg' ? a.args[0] : undefined;
      case 'pow':
        if (isNumber(b, 1)) return a;
        if (isNumber(b, 0)) return this.number(1);
        return isNumber(a, Math.E) ? this.apply('exp', b) : undefined;
      case 'select':
        if (a.op === 'number') return a.value !== 0 ? b : c;
        return b === c ? b : undefined;
      default:
        return undefined;
    }
  }

  private intern<Key>(
    nodes: Map<Key, Expr>,
    key: Key,
    op: Expr['op'],
    args: Expr[],
    roles: number,
    value: number,
    name: string
  ): Expr {
    let node = nodes.get(key);
    if (!node) {
      let height = 0;
      for (let i = 0; i < args.length; i++) height = Math.max(height, args[i].height + 1);
      node = { id: this.size++, op, args, roles, height, value, name };
      nodes.set(key, node);
    }
    return node;
  }
}
