import type { Builder, Index, Real, RealArray } from '../ir';
import type { Store } from './store';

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
    if (this.isLooped) return this.variable(vector).get;
    const values = Array.from({ length: this.size }, (_, i) => vector(this.b.index(i)));
    return i => values[i.constant!];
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

  field(store: Store, name: string): VectorCell {
    if (this.isLooped) return this.ofArray(store.array(name, this.size));
    return this.ofWords(Array.from({ length: this.size }, () => store.real(name)));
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

/** The stage vectors of one step. If the stages are a loop, the right side is written once and not once a stage. */
export class Stages {
  private readonly rows: Vector[] = [];
  private readonly array?: RealArray;

  constructor(
    private readonly space: Space,
    count: number,
    readonly isLooped: boolean
  ) {
    if (isLooped) this.array = space.b.array(Math.max(1, count * space.size));
  }

  each(from: number, to: number, turn: (stage: Index) => void): void {
    forEach(this.space.b, to - from, this.isLooped && to - from > 1, i => turn(i.add(from)));
  }

  get(stage: Index | number): Vector {
    const { array, space } = this;
    const row = space.b.index(stage);
    return array ? i => array.get(row.mul(space.size).add(i)) : this.rows[row.constant!];
  }

  set(stage: Index | number, vector: Vector): void {
    const { array, space } = this;
    const row = space.b.index(stage);
    if (array) space.each(i => array.set(row.mul(space.size).add(i), vector(i)));
    else this.rows[row.constant!] = space.hold(vector);
  }

  /** For looped stages only. */
  setElement(stage: number, i: Index, value: Real): void {
    this.array!.set(i.add(stage * this.space.size), value);
  }

  /** base + scale*sum(weights[j]*stage j) */
  sum(weights: readonly number[], scale?: Real | Vector, base?: Vector): Vector {
    const { unit, total } = this.inUnits(weights);
    if (!unit) return base ?? total;
    const scaleOf = this.perState(scale);
    return i => total(i).fma(scaleOf(i).mul(unit), base?.(i) ?? 0);
  }

  /** The sum as unit*total, with the first weight taken out, which saves a product for each state. */
  inUnits(weights: readonly number[]): { unit: number; total: Vector } {
    const { b } = this.space;
    const terms = weights.flatMap((weight, j) => (weight ? [{ weight, stage: this.get(j) }] : []));
    const unit = terms[0]?.weight ?? 0;
    const total: Vector = i => {
      const values = terms.map(({ stage }) => stage(i));
      // A sign is free in a product, and not in the term that the products are added to.
      const sign = values[0]?.node.op === 'neg' ? -1 : 1;
      return values.reduce((sum, value, j) => value.fma((sign * terms[j].weight) / unit, sum), b.real(0)).mul(sign);
    };
    return { unit, total };
  }

  /** `sum` with the weights in row `stage` of a matrix, as far as the stage before it. */
  sumBefore(matrix: readonly (readonly number[])[], stage: Index, scale?: Real | Vector, base?: Vector): Vector {
    const { space } = this;
    const { b } = space;
    if (stage.constant !== undefined) return this.sum(matrix[stage.constant].slice(0, stage.constant), scale, base);
    const width = matrix.length;
    const flat = matrix.flatMap(row => Array.from({ length: width }, (_, j) => row[j] ?? 0));
    const total = space.variable();
    b.repeat(stage, j => {
      const weight = b.pick(flat, stage.mul(width).add(j));
      total.assign(i => this.get(j)(i).fma(weight, total.get(i)));
    });
    const scaleOf = this.perState(scale);
    return i => total.get(i).fma(scaleOf(i), base?.(i) ?? 0);
  }

  private perState(scale: Real | Vector = this.space.b.real(1)): Vector {
    return typeof scale === 'function' ? scale : () => scale;
  }
}
