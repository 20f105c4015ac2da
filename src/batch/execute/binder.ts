import type { Session } from '../../ir';
import type { Binding, Kernel, Setting } from '../../solver';
import type { Evaluate, Overrides, Plan } from '../plan/plan';

const partOf = (part: Binding['part'], value: number) => {
  const rest = value - Math.fround(value);
  return part === 'hi' ? value : Number.isFinite(rest) ? rest : 0;
};

/** Gives a kernel its numbers. */
export class Binder {
  readonly table: Float64Array;
  /** The caller's overrides, and where the data tables lie. */
  readonly overrides: Map<Setting, number>;

  constructor(
    plan: Plan,
    private readonly kernel: Kernel,
    overrides: Overrides
  ) {
    const { program, tables, bindings } = kernel;
    const words = program.precision === 'f32' ? 2 : 1;
    const data = [...tables].map(([name, own]) => [name, own ?? plan.tables.get(name)!] as const);
    this.overrides = new Map(overrides);
    this.table = new Float64Array(
      data.reduce((size, [, entries]) => size + words * entries.length, program.table.length + 1)
    );
    this.table.set(program.table);
    let offset = program.table.length;
    for (const [name, entries] of data) {
      this.overrides.set(`offset ${name}`, offset).set(`length ${name}`, entries.length);
      for (const entry of entries) {
        this.table[offset++] = entry;
        if (words > 1) this.table[offset++] = partOf('lo', entry);
      }
    }
    const evaluate = plan.evaluator(undefined, this.overrides);
    for (const { value, part, at } of bindings)
      if (typeof at === 'number') this.table[at] = partOf(part, evaluate(value) as number);
  }

  /** Writes what differs from run to run. */
  writeRuns(session: Session, evaluate: Evaluate, count: number): void {
    for (const { value, part, at } of this.kernel.bindings) {
      if (typeof at === 'number') continue;
      const values = evaluate(value);
      const column = typeof values === 'number' ? new Float64Array(count).fill(values) : values;
      session.write(at, part === 'hi' ? column : column.map(entry => partOf(part, entry)));
    }
  }
}
