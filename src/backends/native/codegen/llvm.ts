/** Writes LLVM's textual IR. */

/** A value with its type in front, as operands are written: `<8 x double> %v3`. */
export interface Value {
  readonly type: string;
  readonly name: string;
}

export const typed = ({ type, name }: Value): string => `${type} ${name}`;
export const i64 = (value: number): Value => ({ type: 'i64', name: String(value) });
export const i32 = (value: number): Value => ({ type: 'i32', name: String(value) });
export const pointer = (name: string): Value => ({ type: 'ptr', name });

export const MEMORY = pointer('%memory');
export const ENTRY_ARGUMENTS = [MEMORY, { type: 'i32', name: '%first' }, { type: 'i32', name: '%second' }];

/** Metadata for a branch whose first target is seldom taken. */
const UNLIKELY = '!{!"branch_weights", i32 1, i32 200}';

export class FunctionText {
  readonly lines: string[] = ['entry:'];
  /** The basic block that is being written. */
  label = 'entry';
  private names = 0;

  constructor(private readonly declarations: Set<string>) {}

  fresh(type: string): Value {
    return { type, name: `%v${this.names++}` };
  }

  newLabel(): string {
    return `b${this.names++}`;
  }

  start(label: string): void {
    this.lines.push(`${(this.label = label)}:`);
  }

  do(instruction: string): void {
    this.lines.push(instruction);
  }

  let(type: string, instruction: string): Value {
    const value = this.fresh(type);
    this.do(`${value.name} = ${instruction}`);
    return value;
  }

  binary(op: string, a: Value, b: Value, type = a.type): Value {
    return this.let(type, `${op} ${typed(a)}, ${b.name}`);
  }

  cast(op: string, value: Value, type: string): Value {
    return value.type === type ? value : this.let(type, `${op} ${typed(value)} to ${type}`);
  }

  select(test: Value, yes: Value, no: Value): Value {
    return this.let(yes.type, `select ${[test, yes, no].map(typed).join(', ')}`);
  }

  /** Calls an intrinsic, whose `name` includes the types that it is overloaded on. */
  intrinsic(type: string, name: string, ...args: Value[]): Value {
    this.declarations.add(`declare ${type} @llvm.${name}(${args.map(arg => arg.type).join(', ')})`);
    const call = `call ${type} @llvm.${name}(${args.map(typed).join(', ')})`;
    if (type !== 'void') return this.let(type, call);
    this.do(call);
    return { type, name: '' };
  }

  /** The address of item `index` in an array at `base`. */
  at(base: Value, index: Value, itemBytes = 1): Value {
    if (index.name === '0') return base;
    return this.let('ptr', `getelementptr inbounds [${itemBytes} x i8], ${typed(base)}, ${typed(index)}`);
  }

  load(type: string, address: Value, alignment: number): Value {
    return this.let(type, `load ${type}, ${typed(address)}, align ${alignment}`);
  }

  store(value: Value, address: Value, alignment: number): void {
    this.do(`store ${typed(value)}, ${typed(address)}, align ${alignment}`);
  }

  jump(label: string): void {
    this.do(`br label %${label}`);
  }

  branch(test: Value, yes: string, no: string, isUnlikely = false): void {
    this.do(`br ${typed(test)}, label %${yes}, label %${no}${isUnlikely ? `, !prof ${UNLIKELY}` : ''}`);
  }

  /** A value that depends on the block that control came from. Its sources may be added later. */
  phi(type: string): Value & { add(source: Value, label: string): void } {
    const value = this.fresh(type);
    const line = this.lines.push('') - 1;
    const sources: string[] = [];
    return {
      ...value,
      add: (source, label) => {
        sources.push(`[${source.name}, %${label}]`);
        this.lines[line] = `${value.name} = phi ${type} ${sources.join(', ')}`;
      }
    };
  }

  /** A loop of `count` turns, at least one, that carries no values. */
  times(count: number, turn: (counter: Value) => void): void {
    if (count === 1) return turn(i64(0));
    const [before, top, after] = [this.label, this.newLabel(), this.newLabel()];
    this.jump(top);
    this.start(top);
    const counter = this.phi('i64');
    turn(counter);
    const next = this.binary('add nsw', counter, i64(1));
    counter.add(i64(0), before);
    counter.add(next, this.label);
    this.branch(this.binary('icmp slt', next, i64(count), 'i1'), top, after);
    this.start(after);
  }
}

export class ModuleText {
  private readonly declarations = new Set<string>();
  private readonly functions: string[] = [];
  private locals = 0;

  constructor(
    private readonly attributes: string,
    /** The linkage of what the library exports. */
    private readonly exported: string,
    private readonly preamble: string
  ) {}

  /** A function of `ENTRY_ARGUMENTS` that returns an i32. */
  entry(name: string, isExported: boolean, write: (out: FunctionText) => Value): void {
    const signature = `i32 @${name}(${ENTRY_ARGUMENTS.map(typed).join(', ')})`;
    this.define(`${isExported ? this.exported : 'internal'} ${signature}`, out => typed(write(out)));
  }

  /** A function of `%memory` and `%lanes`, which is `%memory` plus the offset of its first vector within a row. */
  local(write: (out: FunctionText) => void): string {
    const name = `@part${this.locals++}`;
    this.define(`internal void ${name}(ptr %memory, ptr %lanes)`, out => (write(out), 'void'));
    return name;
  }

  toString(): string {
    return [
      this.preamble,
      ...this.declarations,
      ...this.functions,
      `attributes #0 = { noinline nounwind ${this.attributes} }\n`
    ].join('\n');
  }

  private define(signature: string, write: (out: FunctionText) => string): void {
    const out = new FunctionText(this.declarations);
    const result = write(out);
    this.functions.push(`define ${signature} #0 {\n${out.lines.join('\n')}\nret ${result}\n}`);
  }
}
