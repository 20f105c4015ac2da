import { MEASURES } from '../../solver';
import { Role, symbolsIn, type Expr } from '../../symbolic';
import type { Plan } from '../plan/plan';
import { valuesOf, type Observation, type Quantity } from './observation';
import { peakOf } from './profiles';
import { Scales, type Standard } from './scales';

/** How far one quantity of one run is from its reference, where it is furthest. */
export interface Gap {
  quantity: Quantity;
  error: number;
  relative: number;
  /** How far the last two references are apart, relatively. */
  doubt: number;
}

/** The references of a run. */
export interface Witnesses {
  reference: Observation;
  previous?: Observation;
  /** The same, looked at a little earlier and a little later. */
  shifted?: Observation[];
}

/** An error this far within the threshold is not worth a closer look at its scale. */
const PLAINLY_SMALL = 0.1;
/** A value is beside a jump or a spike if it changes this many times as fast as is usual. A smooth drift is an error. */
const ABRUPT = 20;
/** References whose states differ by more have gone separate ways, if that holds for more than a stray sample. */
const PARTED = { share: 1e-4, samples: 1 };

function distance(value: number, exact: number): number {
  const gap = Math.abs(value - exact);
  return gap >= 0 ? gap : Object.is(value, exact) ? 0 : Infinity;
}

/** The distance to the nearest of some values, or 0 from between them. */
function distanceToAny(value: number, near: number[]): number {
  const isBetween = near.some(other => other <= value) && near.some(other => other >= value);
  return isBetween ? 0 : Math.min(...near.map(other => distance(value, other)));
}

/** Compares solves of one run with its references. */
export class Comparison {
  private scales?: Scales;
  private usual?: number;

  constructor(
    private readonly plan: Plan,
    private readonly standard: Standard,
    private readonly witnesses: Witnesses
  ) {}

  gap(observation: Observation, quantity: Quantity): Gap {
    const { reference, previous, shifted } = this.witnesses;
    const [values, exact] = [valuesOf(observation, quantity), valuesOf(reference, quantity)];
    const errors = [];
    for (let k = 0; k < values.length && k < exact.length; k++) errors.push(distance(values[k], exact[k]));
    const origin = Math.abs(reference.schedule.start);
    const own = quantity.kind === 'measure' ? exact.map(value => Math.abs(value)) : peakOf(exact);
    const plain = worstOf(errors, own);
    // A time is relative to the start, and may be smaller than it looks.
    if (plain.relative < PLAINLY_SMALL * this.standard.threshold && !origin) return { quantity, ...plain, doubt: 0 };

    const scale = this.scaleOf(quantity);
    const others = shifted?.map(other => valuesOf(other, quantity));
    for (let k = 0; others && k < errors.length; k++) {
      const near = [exact[k], ...others.flatMap(other => (k < other.length ? [other[k]] : []))];
      const change = Math.max(...near.map(other => distance(other, exact[k])));
      const isAbrupt = !(change < ABRUPT * this.usualChange() * (typeof scale === 'number' ? scale : scale[k]));
      if (isAbrupt) errors[k] = distanceToAny(values[k], near);
    }
    const earlier = previous ? valuesOf(previous, quantity).slice(0, exact.length) : [];
    const doubts = earlier.map((value, k) => distance(value, exact[k]));
    // Ripple within a solver's error is by definition no peak or crossing, so each tighter solve finds more.
    if (doubts.some(Boolean) && this.countsRipple(quantity) && !this.haveParted())
      errors.forEach((error, k) => (errors[k] = doubts[k] && error <= 10 * doubts[k] ? 0 : error));
    return { quantity, ...worstOf(errors, scale), doubt: worstOf(doubts, scale).relative };
  }

  /** Whether the last two references disagree on the states, as they do under chaos. */
  haveParted(): boolean {
    const { reference, previous } = this.witnesses;
    return this.plan.problem.states.some(({ symbol: signal }) => {
      const quantity: Quantity = { kind: 'state', name: signal.name, signal };
      const [values, others] = [valuesOf(reference, quantity), valuesOf(previous ?? reference, quantity)];
      const countBeyond = (scale: number) =>
        values.filter((value, k) => Math.abs(value - others[k]) > PARTED.share * scale).length;
      return (
        countBeyond(peakOf(values)) > PARTED.samples && countBeyond(this.scaleOf(quantity) as number) > PARTED.samples
      );
    });
  }

  /** How far the shift moves the liveliest state, for its size, at three in four of the probes. */
  private usualChange(): number {
    const { reference, shifted } = this.witnesses;
    const changeOf = ({ symbol: signal }: { symbol: Expr }) => {
      const quantity: Quantity = { kind: 'state', name: signal.name, signal };
      const [values, others] = [valuesOf(reference, quantity), valuesOf(shifted![0], quantity)];
      const changes = values.map((value, k) => Math.abs(value - others[k]) || 0).sort((a, b) => a - b);
      return changes[Math.floor(0.75 * changes.length)] / (this.scaleOf(quantity) as number);
    };
    return (this.usual ??= peakOf(this.plan.problem.states.map(changeOf)));
  }

  private scaleOf(quantity: Quantity): number[] | number {
    const { reference, previous } = this.witnesses;
    return (this.scales ??= new Scales(this.plan, this.standard, reference, previous)).of(quantity);
  }

  private countsRipple(quantity: Quantity): boolean {
    if (quantity.kind !== 'measure') return false;
    const { columns, calls } = this.plan.experiment;
    return symbolsIn([columns[quantity.column].value], Role.measure).some(symbol => {
      const { name } = calls.find(call => call.symbol === symbol)!;
      return name === 'peak_count' || MEASURES.get(name)!.takes.startsWith('signal,');
    });
  }
}

function worstOf(errors: number[], scale: number[] | number): Pick<Gap, 'error' | 'relative'> {
  let [error, relative] = [0, 0];
  for (let k = 0; k < errors.length; k++) {
    if (!errors[k]) continue;
    const share = errors[k] / (typeof scale === 'number' ? scale : scale[k]);
    if (share <= relative) continue;
    error = errors[k];
    relative = share >= 0 ? share : Infinity;
  }
  return { error, relative };
}
