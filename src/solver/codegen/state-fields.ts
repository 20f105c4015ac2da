import type { Bool, Builder, Int, Place, Real, RealArray, Slot, Variable } from '../../ir';
import type { ExtendedField, IntField, RealField } from '../contract/fields';
import { Extended } from './extended';

export interface Cell<T> {
  get(): T;
  set(value: T): void;
}

export interface Flag {
  get(): Bool;
  set(value: Bool | boolean): void;
}

/** Declares the fields that the caller knows by name. */
interface SharedFields {
  int(name: IntField): Variable<Int>;
  real(name: RealField): Variable<Real>;
  extended(name: ExtendedField): Cell<Extended>;
}

/** The state that a run keeps between calls. Fields of one name are carried from one kernel to another. */
export class StateFields {
  readonly slots = new Map<string, Slot[]>();
  readonly shared: SharedFields = this;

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

  extended(name: string): Cell<Extended> {
    return extendedCell(this.b, () => this.real(name));
  }

  /** Asking again under one name adds to its words. */
  private record<T extends { place: Place }>(name: string, field: T): T {
    const { slot, type, length = 1 } = field.place;
    if (!this.slots.has(name)) this.slots.set(name, []);
    for (let i = 0; i < length; i++) this.slots.get(name)!.push({ slot: slot! + i, type });
    return field;
  }
}

export function extendedCell(b: Builder, word: () => Variable<Real>): Cell<Extended> {
  const hi = word();
  const lo = b.precision === 'f32' ? word() : undefined;
  return {
    get: () => new Extended(hi.get(), lo?.get()),
    set: value => {
      hi.set(value.hi);
      lo?.set(value.lo);
    }
  };
}

export function extendedVariable(initial: Extended): Cell<Extended> {
  const { b } = initial.hi;
  const words = [initial.hi, initial.lo];
  return extendedCell(b, () => b.variable(words.shift()!));
}
