import type { Index, Real } from '../../../ir';
import type { Expr } from '../../../symbolic';
import type { Run } from '../../codegen/run';
import { byCases, Stages } from '../../codegen/stages';
import { Space, type Vector } from '../../codegen/vectors';
import { rowSums, type Matrix } from '../matrices';

/** A weight below this is the rounding error of one that the order conditions make 0. */
const NEGLIGIBLE = 1e-13;

/** A step of up to this many operations is written out for a large sweep, which saves it about a fifth. */
const MAX_UNROLLED_IN_BULK = 14000;

const snapped = (weight: number) => (Math.abs(weight) < NEGLIGIBLE ? 0 : weight);

const withoutSign = (value: Real) => (value.node.op === 'neg' ? value.neg() : value);
const indices = (length: number) => Array.from({ length }, (_, i) => i);

/** For each position x, whose equation is x' = v: the place of v. A velocity is not a position too. */
export function velocitiesOf({ system, space, options }: Run, rates: readonly Expr[]): Map<number, number> {
  const velocities = new Map<number, number>();
  if (space.isLooped || options.controller === 'fixed') return velocities;
  const taken = new Set<number>();
  rates.forEach((rate, i) => {
    const place = system.positions.get(rate);
    if (place === undefined || place === i || velocities.has(place) || taken.has(i)) return;
    velocities.set(i, place);
    taken.add(place);
  });
  return velocities;
}

/**
 * The slopes at the stages of an explicit step. Those of a position are its velocity's values there, and are not kept:
 *
 *   sum(w[s]*k[s]) = sum(w)*v + h*sum((w*a)[j]*acceleration[j])
 *
 * That is Nyström's form of the same method (Hairer, Nørsett and Wanner, Solving ODEs I, II.14). Where the forces do not
 * depend on the velocities, their stages are then never worked out.
 */
export class StageSlopes {
  private readonly stages: Stages;
  /** The states whose slopes are kept. */
  private readonly kept: number[];
  private readonly space: Space;
  /** The step, and the state at its start, of those alone. */
  private readonly h: Vector;
  private readonly y: Vector;

  constructor(
    private readonly run: Run,
    private readonly matrix: Matrix,
    private readonly velocities: ReadonlyMap<number, number>,
    private readonly step: { y: Vector; h: Vector },
    cost: number
  ) {
    const { b, space } = run;
    this.kept = indices(space.size).filter(i => !velocities.has(i));
    [this.h, this.y] = [this.ofKept(step.h), this.ofKept(step.y)];
    this.space = velocities.size ? new Space(b, this.kept.length, false) : space;
    const isLooped = run.loopsStages(matrix.length, cost, run.options.isBulk ? MAX_UNROLLED_IN_BULK : undefined);
    this.stages = new Stages(this.space, matrix.length, isLooped, true);
  }

  get isLooped(): boolean {
    return this.stages.isLooped;
  }

  /**
   * Sets the stages from one up to another, to what `evaluate` gives at the state of each. Where only the next stage
   * reads one, adding it at once to the sum with the weights `early` frees its registers.
   */
  fill(from: number, to: number, evaluate: (stage: Index, state: Vector) => Vector, early?: readonly number[]): void {
    const { run, matrix, step } = this;
    const stateAt = (stage: Index) => byCases(run.space, stage, from, to, own => this.sum(matrix[own], step.y));
    this.stages.each(from, to, stage => {
      this.set(stage, evaluate(stage, stateAt(stage)));
      if (early && !this.isLooped) this.space.hold(this.stages.inUnits(early, stage.constant! + 1).total);
    });
  }

  set(stage: Index | number, slope: Vector): void {
    this.stages.set(stage, this.ofKept(slope));
  }

  get(stage: number): Vector {
    const { stages, matrix, h, y } = this;
    return this.joined(stages.get(stage), () => stages.sum(matrix[stage], h, y));
  }

  /** base + h*sum(weights[j]*slope j) */
  sum(weights: readonly number[], base?: Vector): Vector {
    const ofKept = this.stages.sum(weights, this.h, base && this.ofKept(base));
    return this.advanced(ofKept, () => this.ofVelocities(weights), base);
  }

  /** sum(weights[j]*slope j), as unit*total. */
  private inUnits(weights: readonly number[]): { unit: number; total: Vector } {
    const { unit, total } = this.stages.inUnits(weights);
    return { unit, total: this.joined(total, () => this.ofVelocities(weights.map(weight => weight / (unit || 1)))) };
  }

  /** A weighted sum of the stages' states, for each that is kept. */
  private ofVelocities(weights: readonly number[]): Vector {
    const share = snapped(rowSums([weights])[0]);
    return this.stages.sum(this.timesMatrix(weights), this.h, share ? i => this.y(i).mul(share) : undefined);
  }

  /** For each set of weights, the mean square of sum(weights[j]*slope j) times `scale`. */
  meanSquares(sets: readonly (readonly number[])[], scale: Vector): Real[] {
    const { b, space } = this.run;
    const sums = sets.map(weights => ({ ...this.inUnits(weights), squares: b.variable(b.real(0)) }));
    const add = (i: Index) => {
      for (const { total, squares } of sums) {
        const element = withoutSign(total(i)).mul(scale(i));
        squares.update(sum => element.fma(element, sum));
      }
    };
    // All that reads one state's stages comes together, while they are in registers.
    const sourceOf = (i: number) => this.velocities.get(i) ?? i;
    if (space.isLooped) space.each(add);
    else for (const i of indices(space.size).sort((i, j) => sourceOf(i) - sourceOf(j))) add(b.index(i));
    return sums.map(({ unit, squares }) => squares.get().mul(unit ** 2 / Math.max(1, space.size)));
  }

  private timesMatrix(weights: readonly number[]): number[] {
    const { matrix } = this;
    return matrix.map((_, j) => snapped(weights.reduce((sum, weight, s) => sum + weight * (matrix[s][j] ?? 0), 0)));
  }

  /** As `joined`, but a position is `base` plus the step times what is given for its velocity. */
  private advanced(ofKept: Vector, ofVelocities: () => Vector, base?: Vector): Vector {
    const all = this.joined(ofKept, ofVelocities);
    return i => (this.velocities.has(i.constant!) ? all(i).fma(this.step.h(i), base?.(i) ?? 0) : all(i));
  }

  /** A vector of all states, from two of the kept ones. A position takes its velocity's element of the second. */
  private joined(ofKept: Vector, ofVelocities: () => Vector): Vector {
    const { velocities, kept, run } = this;
    if (!velocities.size) return ofKept;
    const second = ofVelocities();
    const placeOf = (state: number) => run.b.index(kept.indexOf(state));
    return ({ constant: i }) => (velocities.has(i!) ? second(placeOf(velocities.get(i!)!)) : ofKept(placeOf(i!)));
  }

  private ofKept(vector: Vector): Vector {
    return this.velocities.size ? i => vector(this.run.b.index(this.kept[i.constant!])) : vector;
  }
}
