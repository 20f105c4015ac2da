import type { Bool, Builder, Int, Place, Real, RealArray, Slot, Variable } from '../../ir';
import { Wide } from './extended';

export interface Cell<T> {
  get(): T;
  set(value: T): void;
}

export interface Flag {
  get(): Bool;
  set(value: Bool | boolean): void;
}

/** The state that a run keeps between calls. Its names let the caller read it, or move it to another kernel. */
export class Store {
  readonly slots = new Map<string, Slot[]>();

  constructor(private readonly b: Builder) {}

  real(name: string): Variable<Real> {
    return this.record(name, this.b.field(this.b.real(0)));
  }

  int(name: string): Variable<Int> {
    return this.record(name, this.b.field(this.b.int(0)));
  }

  array(name: string, length: number): RealArray {
    return this.record(name, this.b.fieldArray(length));
  }

  flag(name: string): Flag {
    const { b } = this;
    const word = this.int(name);
    return {
      get: () => word.get().ne(0),
      set: value => word.set(typeof value === 'boolean' ? +value : value.select(b.int(1), 0))
    };
  }

  wide(name: string): Cell<Wide> {
    return wideCell(this.b, () => this.real(name));
  }

  /** Asking again under one name adds to its words. */
  private record<T extends { place: Place }>(name: string, field: T): T {
    const { slot, type, length = 1 } = field.place;
    if (!this.slots.has(name)) this.slots.set(name, []);
    for (let i = 0; i < length; i++) this.slots.get(name)!.push({ slot: slot! + i, type });
    return field;
  }
}

export function wideCell(b: Builder, word: () => Variable<Real>): Cell<Wide> {
  const hi = word();
  const lo = b.precision === 'f32' ? word() : undefined;
  return {
    get: () => new Wide(hi.get(), lo?.get()),
    set: value => {
      hi.set(value.hi);
      lo?.set(value.lo);
    }
  };
}

export function wideVariable(initial: Wide): Cell<Wide> {
  const { b } = initial.hi;
  const words = [initial.hi, initial.lo];
  return wideCell(b, () => b.variable(words.shift()!));
}
