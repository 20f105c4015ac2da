import { Problem, type Axis, type AxisValues } from '../language';
import { hash, MAX_SOBOL_DIMENSIONS, normalQuantile, sampler } from './sampling';

/** Run numbers. A design can have more runs than 32 bits count. */
export type Runs = Float64Array;

export function runRange(first: number, count: number): Runs {
  const runs = new Float64Array(count);
  for (let i = 0; i < count; i++) runs[i] = first + i;
  return runs;
}

function valueAt(values: AxisValues, length: number, unit: (index: number) => number): (index: number) => number {
  if (values.kind === 'list')
    return values.values.length === 1 ? () => values.values[0] : index => values.values[index];
  const { kind, a, b } = values;
  const between = (from: number, to: number) => {
    const step = (to - from) / (length - 1);
    return (index: number) => index * step + from;
  };
  const withExactEnds = (inner: (index: number) => number) => (index: number) =>
    !index ? a : index === length - 1 ? b : inner(index);
  switch (kind) {
    case 'linspace':
      return withExactEnds(between(a, b));
    case 'geomspace': {
      const exponent = between(Math.log10(Math.abs(a)), Math.log10(Math.abs(b)));
      // Through text, since 10 ** -5 is not the number that people write as 1e-5.
      const power = (e: number) => (Number.isInteger(e) ? Number(`1e${e}`) : 10 ** e);
      return withExactEnds(index => Math.sign(a) * power(exponent(index)));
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

/** The runs of a sweep. The grid is never built: a run's values come from its number, the last axis fastest. */
export class Design {
  readonly size: number;
  /** For each axis: how many runs lie between neighbours on it. */
  readonly strides: number[];
  private readonly columns = new Map<string, { axis: number; at: (index: number) => number }>();

  constructor(
    readonly axes: readonly Axis[],
    seed: number
  ) {
    this.size = axes.reduce((size, axis) => size * axis.length, 1);
    this.strides = axes.map((_, k) => axes.slice(k + 1).reduce((size, axis) => size * axis.length, 1));
    if (!Number.isSafeInteger(this.size)) {
      throw new Problem(
        `The sweep has ${this.size.toPrecision(2)} runs, more than can be numbered. Use @sample.`,
        axes.at(-1)!.span
      );
    }
    let drawn = 0;
    axes.forEach(({ columns, design, length, span }, axis) => {
      if (design === 'sobol' && columns.length > MAX_SOBOL_DIMENSIONS) {
        throw new Problem(`A Sobol sample takes ${MAX_SOBOL_DIMENSIONS} names at most. Use lhs.`, span);
      }
      columns.forEach(({ name, values }, dimension) => {
        const unit = design ? sampler(design, hash(hash(0x6f646573, seed), drawn++), dimension, length) : () => NaN;
        this.columns.set(name, { axis, at: valueAt(values, length, unit) });
      });
    });
  }

  get names(): string[] {
    return [...this.columns.keys()];
  }

  has(name: string): boolean {
    return this.columns.has(name);
  }

  column(name: string, runs: Runs): Float64Array {
    const { axis, at } = this.columns.get(name)!;
    const [stride, { length }] = [this.strides[axis], this.axes[axis]];
    const values = new Float64Array(runs.length);
    let [blockStart, blockEnd, index, value] = [0, -1, 0, 0];
    for (let i = 0; i < runs.length; i++) {
      const run = runs[i];
      if (run < blockStart || run >= blockEnd) {
        // Consecutive runs are the rule, and need no division.
        const isNext = run === blockEnd;
        index = isNext ? (index + 1 < length ? index + 1 : 0) : Math.floor(run / stride) % length;
        blockStart = isNext ? run : run - (run % stride);
        blockEnd = blockStart + stride;
        value = at(index);
      }
      values[i] = value;
    }
    return values;
  }

  /** Up to `count` runs: corners of the grid first, then others spread evenly over every axis. */
  spread(count: number): Runs {
    if (count >= this.size) return runRange(0, this.size);
    const chosen = new Set<number>();
    const runAt = (position: (axis: Axis, k: number) => number) =>
      this.axes.reduce((run, axis, k) => run + position(axis, k) * this.strides[k], 0);
    chosen.add(0);
    if (count > 1) chosen.add(this.size - 1);
    const corners = Math.min(2 ** this.axes.length, Math.max(4, count / 2));
    for (let corner = 0; corner < corners && chosen.size < count; corner++) {
      chosen.add(runAt(({ length }, k) => (Math.floor(corner / 2 ** k) % 2) * (length - 1)));
    }
    const samplers = this.axes.map((_, k) => sampler('sobol', hash(1, k), k % MAX_SOBOL_DIMENSIONS, count));
    for (let i = 0; chosen.size < count; i++) chosen.add(runAt(({ length }, k) => Math.floor(samplers[k](i) * length)));
    return Float64Array.from(chosen).sort();
  }
}
