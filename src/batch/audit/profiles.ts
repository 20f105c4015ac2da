import { DYNAMIC, errorBound, isNumber, numberAt, Role, symbolsIn, type Expr, type Numbers } from '../../symbolic';
import type { Plan } from '../plan/plan';
import type { Observation } from './observation';

/** A signal this far below what it is made of may be nothing but the errors of that. */
const FAINT = 1e-6;
const ROUNDING = 1e-13;
/** Two references that are this close have found the same number. */
const AGREEMENT = 1e-4;

/** The elements of an array this long are a field. Below a share of its peak lies the tail of a front. */
const FIELD = { length: 32, tail: 1e-3 };
/** No quantity is this small in any unit. */
const NOTHING = 1e-100;

/** How a signal goes in a reference. */
export interface Profile {
  /** The largest magnitude, and the range. */
  peak: number;
  swing: number;
  /** How far it gets on the lesser side of 0. */
  overshoot: number;
  steepest: number;
  /** The size of the states' terms in it, where it is nearest to 0. */
  terms: number;
  /** The size below which it is only the far tail of something. */
  tail: number;
  /** If it is 0 but for errors: the size of what those come from. */
  noiseOf?: number;
}

export const peakOf = (values: ArrayLike<number>): number => {
  let peak = 0;
  for (let i = 0; i < values.length; i++) if (Number.isFinite(values[i])) peak = Math.max(peak, Math.abs(values[i]));
  return peak;
};

const throughout = ({ series }: Observation, signal: Expr) => [
  ...series(signal, 'early')!,
  ...series(signal, 'probes')!
];

/** The profiles of one run's signals, each worked out when first wanted. */
export class Profiles {
  private readonly known = new Map<Expr, Profile>();
  private largestState?: number;
  private arrays?: Map<string, { length: number; peak: number }>;

  constructor(
    private readonly plan: Plan,
    private readonly reference: Observation,
    private readonly previous: Observation
  ) {}

  of(signal: Expr): Profile {
    if (!this.known.has(signal)) this.known.set(signal, this.survey(signal));
    return this.known.get(signal)!;
  }

  private get times(): number[] {
    const { times, ranks, direction } = this.reference.schedule;
    return [...ranks.early, ...ranks.probes].map(rank => times[direction > 0 ? rank : times.length - 1 - rank]);
  }

  private survey(signal: Expr): Profile {
    const { times, reference } = this;
    const values = throughout(reference, signal);
    const finite = [...values, ...reference.series(signal, 'saved')!].filter(Number.isFinite);
    const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 0];
    const slopes = values.map((value, k) => (value - values[k - 1]) / (times[k] - times[k - 1]));
    const peak = Math.max(high, -low);
    const shape = { peak, swing: high - low, overshoot: Math.max(0, Math.min(high, -low)), steepest: peakOf(slopes) };
    const others = throughout(this.previous, signal);

    if (signal.op === 'symbol' && signal.roles === Role.state) {
      // Solutions that part under chaos have agreed at first.
      const hasAgreed = values.some((value, k) => Math.abs(value - others[k]) < AGREEMENT * Math.abs(value));
      // One that only events set may hold a rounding or two of a margin, on which references agree by chance.
      const isReal = hasAgreed && !(values[0] === 0 && peak < ROUNDING * this.largest() && this.isStill(signal));
      return {
        ...shape,
        terms: 0,
        tail: this.tailOf(signal, peak),
        noiseOf: isReal || peak > FAINT * this.largest() ? undefined : this.largest()
      };
    }
    const terms = this.termsOf(signal, values.length);
    const most = peakOf(terms);
    const doubt = peakOf(values.map((value, k) => value - others[k]));
    const isNoise = peak <= ROUNDING * most || (peak < FAINT * most && doubt > 1e-2 * peak);
    let nearest = values.length - 1;
    for (let k = reference.schedule.ranks.early.length; k < values.length; k++)
      if (Math.abs(values[k]) < Math.abs(values[nearest])) nearest = k;
    return { ...shape, tail: NOTHING, terms: terms[nearest] || 0, noiseOf: isNoise && most ? most : undefined };
  }

  private isStill(state: Expr): boolean {
    const { states, equations } = this.plan.problem;
    return isNumber(equations[states.findIndex(({ symbol }) => symbol === state)].rhs, 0);
  }

  private tailOf(state: Expr, peak: number): number {
    const nameOf = ({ name }: Expr) => name.replace(/\[.*\]/, '');
    if (nameOf(state) === state.name) return NOTHING;
    if (!this.arrays) {
      this.arrays = new Map();
      for (const { symbol } of this.plan.problem.states) {
        const { length = 0, peak: most = 0 } = this.arrays.get(nameOf(symbol)) ?? {};
        const own = peakOf(throughout(this.reference, symbol));
        this.arrays.set(nameOf(symbol), { length: length + 1, peak: Math.max(most, own) });
      }
    }
    const array = this.arrays.get(nameOf(state))!;
    const tail = array.length >= FIELD.length ? FIELD.tail * array.peak : 0;
    return Math.max(NOTHING, peak < tail ? tail : 0);
  }

  private largest(): number {
    const { states } = this.plan.problem;
    if (states.length < 2) return 1;
    return (this.largestState ??= peakOf(states.map(({ symbol }) => peakOf(throughout(this.reference, symbol)))));
  }

  /** At each time: how far the signal would move, to first order, if each state were off by its own size. */
  private termsOf(signal: Expr, count: number): number[] {
    const { plan, reference } = this;
    const { graph, variables } = plan.problem;
    const sizeOf = (state: Expr) => this.of(state).noiseOf ?? graph.apply('abs', state);
    const leaf = (node: Expr) => (!(node.roles & Role.state) ? 0 : node.op === 'symbol' ? sizeOf(node) : undefined);
    const bound = errorBound(graph, leaf, 0)(signal);
    const known = new Map<Expr, Numbers>();
    const evaluate = plan.evaluator(new Float64Array(count).fill(reference.run), undefined, known);
    for (const symbol of symbolsIn([bound], DYNAMIC)) {
      const start = variables.find(variable => variable.symbol === symbol)?.start;
      if (symbol === graph.time) known.set(symbol, Float64Array.from(this.times.slice(0, count)));
      else if (symbol.roles === Role.state) known.set(symbol, Float64Array.from(throughout(reference, symbol)));
      else known.set(symbol, start ? evaluate(start) : NaN);
    }
    const terms = evaluate(bound);
    return Array.from({ length: count }, (_, k) => numberAt(terms, k));
  }
}
