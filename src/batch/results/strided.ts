import { isUniform } from '../../ir';
import type { Values } from '../result';

/** How many entries there are along an axis, and how far apart they lie in the source. */
export type Extent = [count: number, step: number];

/**
 * A column that is not written out, but read from a source as a matrix is, row after row. That covers a constant, each
 * run's number beside its samples, the times that all runs share, and what lies in a kernel's output.
 */
export class Strided {
  constructor(
    readonly source: Values,
    readonly offset: number,
    readonly rows: Extent,
    readonly within: Extent = [1, 0]
  ) {}

  static constant(value: Values, length: number): Strided {
    return new Strided(value, 0, [length, 0]);
  }

  get length(): number {
    return this.rows[0] * this.within[0];
  }

  writtenOut(Type = this.source.constructor as new (length: number) => Values): Values {
    const { source, offset } = this;
    const [[rows, stride], [width, step]] = [this.rows, this.within];
    const values = new Type(rows * width);
    if (width === 1 && !stride) return values.fill(source[offset]);
    for (let row = 0, from = offset, to = 0; row < rows; row++, from += stride)
      if (step === 1) values.set(source.subarray(from, from + width), row * width);
      else for (let k = 0; k < width; k++) values[to++] = source[from + k * step];
    return values;
  }
}

export type Compact = Values | Strided;

/** Shared memory must not leave the engine. */
export const compact = (column: Values): Compact =>
  isUniform(column) ? Strided.constant(column.slice(0, 1), column.length) : column;

export const sourceOf = (column: Compact): Values => (column instanceof Strided ? column.source : column);
