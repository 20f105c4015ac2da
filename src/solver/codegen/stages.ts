import type { Index, Real, RealArray } from '../../ir';
import { forEach, type Space, type Vector } from './vectors';

/**
 * sum(w[j]*k[j]) is worked out as w[0]*sum(r[j]*k[j]), with r[j] = w[j]/w[0]. Once w[0] and each r[j] are rounded to f32,
 * w[0]*sum(r) is no longer sum(w), and every step would be off the same way. So the smallest ratio, whose own rounding
 * is finest, takes up the difference.
 */
function balancedRatios(weights: readonly number[], round: (value: number) => number): number[] {
  const ratios = weights.map(weight => round(weight / weights[0]));
  const least = Math.min(...ratios.filter(ratio => !Number.isInteger(ratio)).map(Math.abs));
  const at = ratios.findIndex((ratio, j) => j > 0 && Math.abs(ratio) === least);
  if (at > 0) ratios[at] += weights.reduce((rest, weight, j) => rest + (weight / round(weights[0]) - ratios[j]), 0);
  return ratios;
}

/** The vector for a stage from one up to another. Each case is written out, with constant weights and addresses. */
export function byCases(
  space: Space,
  stage: Index,
  from: number,
  to: number,
  vectorFor: (stage: number) => Vector
): Vector {
  if (stage.constant !== undefined) return space.hold(vectorFor(stage.constant));
  return space.holdAs(chosen => {
    for (let own = from; own < to; own++) {
      const times = space.b.pickIndex(
        Array.from({ length: to }, (_, other) => +(other === own)),
        stage
      );
      space.b.repeat(times, () => chosen.assign(vectorFor(own)), 1 / (to - from));
    }
  });
}

/** The stage vectors of one step. If the stages are a loop, the right side is written once and not once a stage. */
export class Stages {
  private readonly rows: Vector[] = [];
  private readonly array?: RealArray;

  constructor(
    private readonly space: Space,
    count: number,
    readonly isLooped: boolean,
    /** Whether they are all nearly equal, as slopes are. */
    private readonly areAlike: boolean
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
  inUnits(weights: readonly number[], stagesSoFar = weights.length): { unit: number; total: Vector } {
    const { b } = this.space;
    const terms = weights.flatMap((weight, j) => (weight ? [{ weight, j, stage: this.get(j) }] : []));
    const unit = terms[0]?.weight ?? 0;
    const used = terms.map(({ weight }) => weight);
    const ratios = this.areAlike
      ? balancedRatios(used, value => b.real(value).constant!)
      : used.map(weight => weight / unit);
    const total: Vector = i => {
      const values = terms.filter(({ j }) => j < stagesSoFar).map(({ stage }) => stage(i));
      // A sign is free in a product, and not in the term that the products are added to.
      const sign = values[0]?.node.op === 'neg' ? -1 : 1;
      return values.reduce((sum, value, j) => value.fma(sign * ratios[j], sum), b.real(0)).mul(sign);
    };
    return { unit, total };
  }

  /** `sum` with the weights in row `stage` of a matrix, as far as the stage before it. */
  sumBefore(matrix: readonly (readonly number[])[], stage: Index, scale?: Real | Vector, base?: Vector): Vector {
    const { space } = this;
    const { b } = space;
    if (stage.constant !== undefined) return this.sum(matrix[stage.constant].slice(0, stage.constant), scale, base);
    // Over long vectors, a loop for each stage is little code, and passes over memory once.
    if (space.isLooped)
      return byCases(space, stage, 0, matrix.length, row => this.sum(matrix[row].slice(0, row), scale, base));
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
