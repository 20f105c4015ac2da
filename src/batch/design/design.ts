import { Mistake, type Axis, type AxisValues } from '../../language';
import { hash, MAX_SOBOL_DIMENSIONS, normalQuantile, sampler } from './sampling';

/** Run numbers. A design can have more runs than 32 bits count. */
export type Runs = Float64Array;

const consecutive = new WeakSet<Runs>();

export function runRange(first: number, count: number): Runs {
  const runs = new Float64Array(count);
  for (let i = 0; i < count; i++) runs[i] = first + i;
  consecutive.add(runs);
  return runs;
}

/** Writes a name's values for the positions on its axis from `first` on. */
type Fill = (into: Float64Array, first: number) => void;

/** Lists and even grids have loops of their own, since a call for each value takes longer than a short run. */
function fillerOf(values: AxisValues, length: number, unit: (index: number) => number): Fill {
  if (values.kind === 'list') {
    const list = values.values;
    return (into, first) => {
      if (list.length === 1) into.fill(list[0]);
      else for (let i = 0; i < into.length; i++) into[i] = list[first + i];
    };
  }
  const { kind, a, b } = values;
  if (kind === 'linspace')
    return (into, first) => {
      fillEvenly(into, first, (b - a) / (length - 1), a);
      if (first + into.length === length) into[into.length - 1] = b;
      if (!first) into[0] = a;
    };
  const at = valueAt(kind, a, b, length, unit);
  return (into, first) => {
    for (let i = 0; i < into.length; i++) into[i] = at(first + i);
  };
}

function fillEvenly(into: Float64Array, first: number, step: number, origin: number): void {
  for (let i = 0; i < into.length; i++) into[i] = (first + i) * step + origin;
}

function valueAt(
  kind: Exclude<AxisValues['kind'], 'list' | 'linspace'>,
  a: number,
  b: number,
  length: number,
  unit: (index: number) => number
): (index: number) => number {
  const last = length - 1;
  switch (kind) {
    case 'geomspace': {
      const [from, to] = [a, b].map(end => Math.log10(Math.abs(end)));
      const step = (to - from) / last;
      // Through text, since 10 ** -5 is not the number that people write as 1e-5.
      const power = (e: number) => (Number.isInteger(e) ? Number(`1e${e}`) : 10 ** e);
      return index => (!index ? a : index === last ? b : Math.sign(a) * power(index * step + from));
    }
    case 'uniform':
      return index => a + (b - a) * unit(index);
    case 'loguniform':
      return index => a * (b / a) ** unit(index);
    case 'normal':
      return index => a + b * normalQuantile(unit(index));
    case 'lognormal':
      return index => Math.exp(a + b * normalQuantile(unit(index)));
  }
}

/** Where the consecutive runs that start at `from` end. */
function endOfStretch(runs: Runs, from: number): number {
  if (consecutive.has(runs)) return runs.length;
  let to = from + 1;
  while (to < runs.length && runs[to] === runs[to - 1] + 1) to++;
  return to;
}

/** An axis's values for consecutive runs. Each lasts `stride` runs, and after `length` of them they repeat. */
function fillStretch(values: Float64Array, first: number, stride: number, length: number, fill: Fill) {
  const period = Math.min(values.length, stride * length);
  const [index, passed] = [Math.floor(first / stride) % length, first % stride];
  const distinct = stride === 1 ? values.subarray(0, period) : new Float64Array(Math.ceil((passed + period) / stride));
  fill(distinct.subarray(0, length - index), index);
  for (let done = length - index; done < distinct.length; done += length)
    fill(distinct.subarray(done, done + length), 0);
  if (stride > 1)
    for (let k = 0, i = 0, end = stride - passed; i < period; k++, end += stride)
      for (const last = Math.min(end, period); i < last; i++) values[i] = distinct[k];
  for (let done = period; done < values.length; done *= 2) values.copyWithin(done, 0, done);
}

/** The runs of a sweep. The grid is never built: a run's values come from its number, the last axis fastest. */
export class Design {
  readonly size: number;
  /** For each axis: how many runs lie between neighbours on it. */
  readonly strides: number[];
  private readonly columns = new Map<string, { axis: number; fill: Fill }>();
  private readonly known = new WeakMap<Runs, Map<string, Float64Array>>();

  constructor(
    readonly axes: readonly Axis[],
    seed: number
  ) {
    this.size = axes.reduce((size, axis) => size * axis.length, 1);
    this.strides = axes.map((_, k) => axes.slice(k + 1).reduce((size, axis) => size * axis.length, 1));
    if (!Number.isSafeInteger(this.size)) {
      throw new Mistake(
        `The sweep has ${this.size.toPrecision(2)} runs, more than can be numbered. Use @sample.`,
        axes.at(-1)!.span
      );
    }
    let drawn = 0;
    axes.forEach(({ columns, design, length, span }, axis) => {
      if (design === 'sobol' && columns.length > MAX_SOBOL_DIMENSIONS) {
        throw new Mistake(`A Sobol sample takes ${MAX_SOBOL_DIMENSIONS} names at most. Use lhs.`, span);
      }
      columns.forEach(({ name, values }, dimension) => {
        const unit = design ? sampler(design, hash(hash(0x6f646573, seed), drawn++), dimension, length) : () => NaN;
        this.columns.set(name, { axis, fill: fillerOf(values, length, unit) });
      });
    });
  }

  get names(): string[] {
    return [...this.columns.keys()];
  }

  has(name: string): boolean {
    return this.columns.has(name);
  }

  /** The same runs give the same array, which must not be changed. */
  column(name: string, runs: Runs): Float64Array {
    if (!this.known.has(runs)) this.known.set(runs, new Map());
    const known = this.known.get(runs)!;
    if (!known.has(name)) {
      const { axis, fill } = this.columns.get(name)!;
      const values = new Float64Array(runs.length);
      for (let from = 0, to; from < runs.length; from = to) {
        to = endOfStretch(runs, from);
        fillStretch(values.subarray(from, to), runs[from], this.strides[axis], this.axes[axis].length, fill);
      }
      known.set(name, values);
    }
    return known.get(name)!;
  }

  /** The entry of `codes` for each run's position on an axis. */
  codes(axis: number, codes: ArrayLike<number>, runs: Runs): Float64Array {
    const [stride, { length }] = [this.strides[axis], this.axes[axis]];
    return runs.map(run => codes[Math.floor(run / stride) % length]);
  }

  /** Up to `count` runs: corners of the grid first, then others spread evenly over every axis. */
  spread(count: number): Runs {
    if (count >= this.size) return runRange(0, this.size);
    const chosen = new Set<number>();
    const runAt = (position: (axis: Axis, k: number) => number) =>
      this.axes.reduce((run, axis, k) => run + position(axis, k) * this.strides[k], 0);
    chosen.add(0);
    if (count > 1) chosen.add(this.size - 1);
    const corners = Math.min(2 ** this.axes.length, Math.max(4, Math.floor(0.75 * count)));
    for (let corner = 0; corner < corners && chosen.size < count; corner++) {
      chosen.add(runAt(({ length }, k) => (Math.floor(corner / 2 ** k) % 2) * (length - 1)));
    }
    const samplers = this.axes.map((_, k) => sampler('sobol', hash(1, k), k % MAX_SOBOL_DIMENSIONS, count));
    for (let i = 0; chosen.size < count; i++) chosen.add(runAt(({ length }, k) => Math.floor(samplers[k](i) * length)));
    return Float64Array.from(chosen).sort();
  }
}
