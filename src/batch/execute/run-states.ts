import { isUniform, uniform, type Column, type Slot } from '../../ir';
import type { ExtendedField, IntField, Kernel, RealField, SharedField, VectorField } from '../../solver';

export function pick<T extends Column>(column: T, positions: readonly number[]): T {
  const picked = new (column.constructor as new (length: number) => T)(positions.length);
  for (let i = 0; i < positions.length; i++) picked[i] = column[positions[i]];
  return picked;
}

function required<T>(fields: ReadonlyMap<string, T>, name: string): T {
  if (!fields.has(name)) throw new Error(`The kernel has no field ${name}`);
  return fields.get(name)!;
}

/** Fields of some runs, outside the device: a column for each word. Asking for one that is absent is an error. */
export class RunStates {
  constructor(readonly columns: Map<string, Column[]>) {}

  static of(name: SharedField, columns: Column[]): RunStates {
    return new RunStates(new Map([[name, columns]]));
  }

  /** The slots that hold some of a kernel's fields, by default all, and how to name the columns read from them. */
  static reader(
    { fields }: Kernel,
    wanted?: readonly SharedField[]
  ): { slots: Slot[]; name(columns: Column[]): RunStates } {
    const names = wanted ?? [...fields.keys()];
    return {
      slots: names.flatMap(name => required(fields, name)),
      name(columns) {
        let next = 0;
        return new RunStates(
          new Map(names.map(name => [name, columns.slice(next, (next += fields.get(name)!.length))]))
        );
      }
    };
  }

  ints(name: IntField): Int32Array {
    return required(this.columns, name)[0] as Int32Array;
  }

  reals(name: RealField): Column {
    return required(this.columns, name)[0];
  }

  vector(name: VectorField): Column[] {
    // A model of observables alone has no words in its vectors.
    return this.columns.get(name) ?? [];
  }

  extended(name: ExtendedField): Float64Array {
    const [hi, lo] = required(this.columns, name);
    if (!lo) return hi as Float64Array;
    if (isUniform(hi) && isUniform(lo)) return uniform(Float64Array, hi.length, hi[0] + lo[0]);
    const sums = new Float64Array(hi);
    for (let i = 0; i < lo.length; i++) sums[i] += lo[i];
    return sums;
  }

  setExtended(name: ExtendedField, value: number): void {
    const [hi, lo] = required(this.columns, name);
    hi.fill(value);
    lo?.fill(value - Math.fround(value));
  }

  /** Leaves a field for the kernel to start afresh. */
  forget(name: SharedField): void {
    this.columns.delete(name);
  }

  at(positions: readonly number[]): RunStates {
    return new RunStates(
      new Map([...this.columns].map(([name, words]) => [name, words.map(column => pick(column, positions))]))
    );
  }
}
