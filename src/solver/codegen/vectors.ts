import type { Builder, Index, Real, RealArray } from '../../ir';
import type { StateFields } from './state-fields';

/** One real for each state. It may compute its elements each time they are asked for. */
export type Vector = (i: Index) => Real;

export interface VectorCell {
  get: Vector;
  set(i: Index, value: Real): void;
  /** Reads all of `from` before it writes if the vector is small, else element by element. */
  assign(from: Vector): void;
}

/** Runs `turn` for 0 to count - 1: written out, or as a loop. */
export function forEach(b: Builder, count: number, isLooped: boolean, turn: (i: Index) => void): void {
  if (isLooped && count) b.repeat(count, turn);
  else for (let i = 0; i < count; i++) turn(b.index(i));
}

/** Vectors of one length. Short ones are plain values that can live in registers, long ones arrays with loops. */
export class Space {
  /** Arrays that are written once, and so need no copy to be held. */
  private readonly held = new WeakSet<Vector>();

  constructor(
    readonly b: Builder,
    readonly size: number,
    readonly isLooped: boolean
  ) {}

  each(turn: (i: Index) => void): void {
    forEach(this.b, this.size, this.isLooped, turn);
  }

  /** Works out the elements now, once. */
  hold(vector: Vector): Vector {
    if (this.isLooped) return this.held.has(vector) ? vector : this.holdAs(cell => cell.assign(vector));
    const values = Array.from({ length: this.size }, (_, i) => vector(this.b.index(i)));
    return i => values[i.constant!];
  }

  /** Holds what `write` puts into a fresh variable. It must set every element. */
  holdAs(write: (cell: VectorCell) => void): Vector {
    const cell = this.scratch();
    write(cell);
    this.held.add(cell.get);
    return cell.get;
  }

  variable(initial: Vector = () => this.b.real(0)): VectorCell {
    const { b } = this;
    if (!this.isLooped)
      return this.ofWords(Array.from({ length: this.size }, (_, i) => b.variable(initial(b.index(i)))));
    const cell = this.ofArray(b.array(this.size));
    cell.assign(initial);
    return cell;
  }

  /** A variable whose elements will all be set before they are read. */
  scratch(): VectorCell {
    return this.isLooped ? this.ofArray(this.b.array(this.size)) : this.variable();
  }

  field(fields: StateFields, name: string): VectorCell {
    if (this.isLooped) return this.ofArray(fields.array(name, this.size));
    return this.ofWords(Array.from({ length: this.size }, () => fields.real(name)));
  }

  /** Folds the elements into one value, in order. */
  reduce(initial: number, step: (sum: Real, i: Index) => Real): Real {
    const sum = this.b.variable(this.b.real(initial));
    this.each(i => sum.set(step(sum.get(), i)));
    return sum.get();
  }

  dot(a: Vector, b: Vector): Real {
    return this.reduce(0, (sum, i) => a(i).fma(b(i), sum));
  }

  /** Of the elements times `factor`. */
  meanSquare(vector: Vector, factor = 1): Real {
    const square = (sum: Real, element: Real) => element.fma(element, sum);
    return this.reduce(0, (sum, i) => square(sum, vector(i))).mul(factor ** 2 / Math.max(1, this.size));
  }

  ofArray(array: RealArray): VectorCell {
    return {
      get: i => array.get(i),
      set: (i, value) => array.set(i, value),
      assign: from => this.each(i => array.set(i, from(i)))
    };
  }

  private ofWords(words: { get(): Real; set(value: Real): void }[]): VectorCell {
    return {
      get: i => words[i.constant!].get(),
      set: (i, value) => words[i.constant!].set(value),
      assign: from => {
        const values = this.hold(from);
        this.each(i => words[i.constant!].set(values(i)));
      }
    };
  }
}
