import type { Bool, Index, Variable } from '../../ir';
import { DYNAMIC, type Expr } from '../../symbolic';
import { forEach, Space, type Vector, type VectorCell } from '../codegen/vectors';
import type { Elimination } from './elimination';
import type { Base, Factored, Linearisation, LinearSolver } from './linearisation';
import {
  choose,
  magnitude,
  multiply,
  multiplyAdd,
  negate,
  promote,
  reciprocal,
  scale,
  scalarCells,
  type Scalar,
  type ScalarCells,
  type Scalars
} from './complex';

const MAX_UNROLLED_UPDATES = 2500;
/** Kept factors serve steps that differ from theirs by this share at most. */
const STALE_SHIFT = 0.15;

/** L's multipliers and whether rows were swapped for them; U's entries over their columns' pivots; the pivots' reciprocals. */
interface Factors {
  lower: ScalarCells;
  swaps: ScalarCells;
  upper: ScalarCells;
  inverses: ScalarCells;
}

/**
 * Sparse LU of shift*M - J, laid out at compile time. Rows with a mass of their own are never swapped: as the step shrinks
 * their diagonal dominates, so a bad pivot only fails the step. It is therefore unsafe on J alone. Other rows are pivoted
 * among themselves.
 */
export class LuSolver implements LinearSolver {
  private readonly isLooped: boolean;
  private readonly hasSwaps: boolean;
  private readonly entries: Space;
  private readonly slopes: Expr[];
  private readonly masses: Expr[];
  private readonly kept?: { slopes: VectorCell; factors: Factors[]; shift: VectorCell };

  /** `keptWidths` is for a solver that keeps its work between steps: 1 for each real shift, 2 for each complex one. */
  constructor(
    private readonly system: Linearisation,
    private readonly plan: Elimination,
    private readonly swappable: readonly boolean[],
    keptWidths?: readonly number[]
  ) {
    const {
      b,
      space,
      fields,
      system: { graph, equations }
    } = system.run;
    this.isLooped = space.isLooped || plan.updates.upper.length > MAX_UNROLLED_UPDATES;
    this.hasSwaps = plan.reductions.some(reduction => reduction.maySwap);
    this.entries = this.spaceOf(plan.entries.length);
    this.slopes = plan.entries.map(([i, j]) => system.slopes[i].get(j) ?? graph.number(0));
    this.masses = plan.entries.map(([i, j]) => equations[i].mass.get(j) ?? graph.number(0));
    if (keptWidths) {
      const factors = keptWidths.map(width => this.room(width, true));
      this.kept = {
        factors,
        slopes: this.entries.field(fields, 'jacobian'),
        shift: new Space(b, 1, false).field(fields, 'factored')
      };
    }
  }

  prepare(
    base: Base,
    shifts: Scalar[],
    { refresh, isAlgebraic }: Parameters<LinearSolver['prepare']>[2] = {}
  ): Factored {
    const { run } = this.system;
    const { b } = run;
    const kept = refresh && this.kept;
    const isSound = b.variable(b.bool(true));
    const takeSlopes = (): Vector => {
      run.count('jacobians');
      const slopes = run.list(this.slopes, base, this.isLooped);
      return i =>
        i.constant !== undefined && !(this.slopes[i.constant].roles & DYNAMIC)
          ? slopes(i)
          : this.system.tame(slopes(i));
    };
    const factorAll = (slopes: Vector) => {
      run.count('factorizations', shifts.length);
      return shifts.map(shift => this.factor(base, slopes, shift, isSound, isAlgebraic));
    };

    let factors: Factors[];
    if (kept) {
      const [first, size] = [b.index(0), magnitude(shifts[0])];
      b.if(refresh, () => kept.slopes.assign(takeSlopes()));
      b.if(refresh.or(kept.shift.get(first).sub(size).abs().gt(size.mul(STALE_SHIFT))), () => {
        factorAll(kept.slopes.get).forEach((fresh, k) => {
          for (const part of ['lower', 'swaps', 'upper', 'inverses'] as const)
            kept.factors[k][part].assign(fresh[part].get);
        });
        kept.shift.set(first, isSound.get().select(size, 0));
      });
      factors = kept.factors;
    } else {
      factors = factorAll(takeSlopes());
    }
    return {
      isSound: () => isSound.get(),
      solve: (which, right) => this.solve(factors[which], shifts[which].length, right)
    };
  }

  private spaceOf(size: number): Space {
    return new Space(this.system.run.b, size, this.isLooped && size > 0);
  }

  private room(width: number, isKept = false): Factors {
    const { run } = this.system;
    const { reductions, upper, diagonal } = this.plan;
    const cells = (size: number, parts = width) =>
      scalarCells(this.spaceOf(size), parts, isKept ? { fields: run.fields, name: 'factors' } : undefined);
    return {
      lower: cells(reductions.length),
      swaps: cells(this.hasSwaps ? reductions.length : 0, 1),
      upper: cells(upper.length),
      inverses: cells(diagonal.length)
    };
  }

  private each(count: number, turn: (at: (column: readonly number[]) => Index, i: Index) => void): void {
    const { b } = this.system.run;
    forEach(b, count, this.isLooped, i => turn(column => b.pickIndex(column, i), i));
  }

  private factor(base: Base, slopes: Vector, shift: Scalar, isSound: Variable<Bool>, isAlgebraic?: Vector): Factors {
    const { run } = this.system;
    const { b } = run;
    const { entries, updates, reductions, diagonal, upper } = this.plan;
    const masses = run.list(this.masses, base, this.isLooped);
    const [rows, columns] = [0, 1].map(k => entries.map(entry => entry[k]));
    const counts = isAlgebraic && this.copyOf(i => [isAlgebraic(i)], 1);
    const a = scalarCells(this.entries, shift.length);
    this.each(entries.length, (at, e) => {
      const slope = counts ? counts.get(at(rows))[0].ne(0).select(slopes(e), 0) : slopes(e);
      const mass = masses(e);
      a.set(
        e,
        mass.constant === 0
          ? promote(slope.neg(), shift)
          : multiplyAdd(shift, promote(mass, shift), promote(slope.neg(), shift))
      );
    });

    const factors = this.room(shift.length);
    const maySwap = updates.reduction.map(k => +reductions[k].maySwap);
    this.each(maySwap.length, (at, u) => {
      const [top, bottom, topLead, bottomLead] = [
        updates.upper,
        updates.lower,
        updates.upperLead,
        updates.lowerLead
      ].map(column => a.get(at(column)));
      const may = this.hasSwaps ? b.pick(maySwap, u).ne(0) : b.bool(false);
      const swaps = may.and(magnitude(bottomLead).gt(magnitude(topLead)));
      const small = choose(swaps, topLead, bottomLead);
      const multiplier = choose(
        may.and(magnitude(small).eq(0)),
        small,
        multiply(small, reciprocal(choose(swaps, bottomLead, topLead)))
      );
      a.set(at(updates.lower), multiplyAdd(negate(multiplier), choose(swaps, bottom, top), choose(swaps, top, bottom)));
      factors.lower.set(at(updates.reduction), multiplier);
      if (!this.hasSwaps) return;
      a.set(at(updates.upper), choose(swaps, bottom, top));
      factors.swaps.set(at(updates.reduction), [swaps.select(1, 0)]);
    });

    // Where a pivot has all but lost the shift that it started from, the digits of its row are gone.
    const least = this.swappable.map(isSwappable => (isSwappable ? 0 : Math.cbrt(b.format.epsilon)));
    this.each(diagonal.length, (at, i) => {
      const pivot = a.get(at(diagonal));
      const floor = magnitude(scale(shift, masses(at(diagonal)))).mul(b.pick(least, i));
      factors.inverses.set(i, reciprocal(pivot));
      isSound.update(sound => sound.and(magnitude(pivot).gt(floor)));
    });
    const upperColumns = upper.map(entry => columns[entry]);
    this.each(upper.length, (at, u) =>
      factors.upper.set(u, multiply(a.get(at(upper)), factors.inverses.get(at(upperColumns))))
    );
    return factors;
  }

  /** A vector where this solver's loops can read it. */
  private copyOf(vector: Scalars, width: number): ScalarCells {
    const { space } = this.system.run;
    const cells = scalarCells(this.spaceOf(space.size), width);
    space.each(i => cells.set(i, vector(i)));
    return cells;
  }

  private solve({ lower, swaps, upper, inverses }: Factors, width: number, right: Scalars): Scalars {
    const { b, space } = this.system.run;
    const { reductions, entries, diagonal } = this.plan;
    const x = this.copyOf(right, width);
    const [rows, pivots] = [reductions.map(({ row }) => row), reductions.map(({ pivot }) => pivot)];
    this.each(reductions.length, (at, k) => {
      const [top, bottom] = [x.get(at(pivots)), x.get(at(rows))];
      const maySwap = this.hasSwaps && (k.constant === undefined || reductions[k.constant].maySwap);
      const isSwapped = maySwap ? swaps.get(k)[0].ne(0) : b.bool(false);
      if (maySwap) x.set(at(pivots), choose(isSwapped, bottom, top));
      x.set(
        at(rows),
        multiplyAdd(negate(lower.get(k)), choose(isSwapped, bottom, top), choose(isSwapped, top, bottom))
      );
    });
    const [upperRows, upperColumns] = [0, 1].map(k => this.plan.upper.map(entry => entries[entry][k]));
    this.each(upperRows.length, (at, u) =>
      x.set(at(upperRows), multiplyAdd(negate(upper.get(u)), x.get(at(upperColumns)), x.get(at(upperRows))))
    );
    const solution: Scalars = i => multiply(x.get(i), inverses.get(i));
    // The caller's own loop then does the last products.
    if (space.isLooped) return solution;
    this.each(diagonal.length, (_, i) => x.set(i, solution(i)));
    return x.get;
  }
}
