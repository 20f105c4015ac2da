import { AUTO_ATOL, MEASURES } from '../../solver';
import { errorBound, numberAt, Role, symbolsIn, type Expr, type Numbers } from '../../symbolic';
import type { Plan } from '../plan/plan';
import { valuesOf, type Observation, type Quantity } from './observation';
import { peakOf, Profiles } from './profiles';

/** What a solve is held to. */
export interface Standard {
  /** The largest relative error that passes. */
  threshold: number;
  /** A value below this share of its signal's peak has decayed to nothing. */
  depth: number;
  /** A value beside a jump passes if it is right for a time this near, as a share of the time since the start. */
  shift: number;
}

/** Two references pin a value down if they differ by less than this share of it. */
const PINNED = 1e-2;
const FAINT = { share: 1e-10, pinned: 1e-4 };
/** The share of its signal's size that a value near 0 is judged against, if its own size means nothing. */
const BROAD = 0.1;
/** A difference is judged against no less than this share of its terms, and a time against this share of the span. */
const NARROW = 0.01;
/** Errors add up to this many times an atol. */
const ATOLS = 30;

/**
 * What the errors of one run are relative to. That is a value's own size, however small, unless the size is an accident:
 * the signal is passing through 0, the value is a difference of larger ones, or no reference can tell it from 0.
 */
export class Scales {
  private readonly profiles: Profiles;
  /** Of the measures, by their symbols. */
  private indices?: Map<Expr, number>;

  constructor(
    private readonly plan: Plan,
    private readonly standard: Standard,
    private readonly reference: Observation,
    /** Without it, nothing is pinned down. */
    private readonly previous?: Observation
  ) {
    this.profiles = new Profiles(plan, reference, previous ?? reference);
  }

  /** One for each window of a measure, or one for all the samples of a signal. */
  of(quantity: Quantity): number[] | number {
    const { reference, previous } = this;
    if (quantity.kind === 'end') return Math.max(reference.elapsed, NARROW * reference.schedule.span);
    if (quantity.kind === 'measure') return this.ofColumn(quantity.column);
    const values = valuesOf(reference, quantity);
    const others = previous && valuesOf(previous, quantity);
    const size = peakOf(values);
    const doubt = others ? peakOf(values.map((value, k) => value - others[k])) : NaN;
    return Math.max(size, this.floorOfSignal(quantity.signal, size, doubt, this.standard.depth));
  }

  private ofColumn(column: number): number[] {
    const { plan, reference } = this;
    const { graph } = plan.model;
    const { columns, calls } = plan.experiment;
    const { value } = columns[column];
    const indices = (this.indices ??= new Map(calls.map(({ symbol }, index) => [symbol, index])));
    const indexOf = (symbol: Expr) => indices.get(symbol) ?? -1;
    const bare = indexOf(value);
    if (bare >= 0) {
      const sizes = this.sizesOfCall(bare);
      return this.floorsOfCall(bare, this.standard.depth).map((floor, row) => Math.max(sizes[row] || 0, floor));
    }
    const known = new Map<Expr, Numbers>();
    const floors = new Map<Expr, Expr>();
    for (const symbol of symbolsIn([value], Role.measure)) {
      const index = indexOf(symbol);
      const sizes = this.sizesOfCall(index);
      const ownFloors = this.floorsOfCall(index, 0).map((floor, row) => Math.max(floor, NARROW * sizes[row]));
      floors.set(symbol, graph.symbol(`size of ${symbol.name}`, Role.measure));
      known
        .set(symbol, Float64Array.from(reference.calls[index]))
        .set(floors.get(symbol)!, Float64Array.from(ownFloors));
    }
    const bound = errorBound(graph, node => floors.get(node) ?? (node.roles & Role.measure ? undefined : 0), 0);
    const values = reference.columns[column];
    const evaluate = plan.evaluator(new Float64Array(values.length).fill(reference.run), undefined, known);
    const least = evaluate(plan.formulas.initial(bound(value)));
    return values.map((exact, row) => Math.max(Math.abs(exact) || 0, numberAt(least, row) || 0));
  }

  /** A time counts from the start. */
  private sizesOfCall(index: number): number[] {
    const { calls, schedule } = this.reference;
    const origin = MEASURES.get(this.plan.experiment.calls[index].name)!.isTime ? schedule.start : 0;
    return calls[index].map(value => Math.abs(value - origin));
  }

  private floorsOfCall(index: number, depth: number): number[] {
    const { name, signal } = this.plan.problem.measures[index];
    const { unit, derivative } = MEASURES.get(name)!;
    const { span, settle, window } = this.reference.schedule;
    const inTime = (window || span - settle || 1) ** unit.time;
    const others = this.previous?.calls[index];
    return this.reference.calls[index].map((value, row) => {
      if (!signal || !unit.signal) return NARROW * inTime;
      const { peak, swing, steepest } = this.profiles.of(signal);
      if (derivative)
        return Math.max(BROAD * steepest * (steepest / swing) ** (derivative - 1) || 0, NARROW * peak * inTime);
      const doubt = Math.abs(value - (others?.[row] ?? NaN));
      const floor = this.floorOfSignal(signal, Math.abs(value) / inTime, doubt / inTime, depth);
      // A deviation is a difference from the mean.
      return inTime * Math.max(floor, name === 'std' ? NARROW * peak : 0);
    });
  }

  private floorOfSignal(signal: Expr, size: number, doubt: number, depth: number): number {
    const { peak, overshoot, terms, tail, noiseOf } = this.profiles.of(signal);
    if (noiseOf) return noiseOf;
    const allowed = Math.min(peak, Math.max(NARROW * terms, this.allowedByAtol(signal)));
    // What an event leaves of a signal at 0 is a few roundings, on which references can agree by chance.
    const isFaint = size < FAINT.share * peak && this.previous !== this.reference;
    const isPinned = isFaint ? doubt > 0 && doubt < FAINT.pinned * size : doubt < PINNED * size;
    return Math.max(tail, allowed, isPinned ? Math.max(2 * BROAD * overshoot, depth * peak) : BROAD * peak);
  }

  /** The size below which the user's own atol says that a signal is of no interest. */
  private allowedByAtol(signal: Expr): number {
    const { plan, profiles } = this;
    if (plan.hasDefaultTolerances) return 0;
    const evaluate = plan.evaluator();
    const shares = symbolsIn([signal], Role.state).map(state => {
      const atol = evaluate(`atol ${plan.problem.states.findIndex(({ symbol }) => symbol === state)}`) as number;
      return atol === AUTO_ATOL ? 0 : atol / profiles.of(state).peak;
    });
    return (ATOLS * peakOf(shares) * profiles.of(signal).peak) / this.standard.threshold;
  }
}
