import type { Index, Real } from '../../../ir';

import type { Run } from '../../codegen/run';
import { forEach, type Vector } from '../../codegen/vectors';
import type { StartValues } from './carried-values';
import { Recurrences, type Term } from './recurrences';
import { convolve, Series, type Order } from './series';

/** With more operations than this, the orders become a loop, and the code no longer grows with the order. */
const MAX_UNROLLED = 3000;

/** A state's Taylor coefficients from the first order up, each times `length` to its order. */
export type Jet = (i: Index) => Real[];

/** Expands the solution from a point with these `values`, at which the state's derivative is `slope`. x[k + 1] = length*f[k]/(k + 1). */
export function jetOf(run: Run, orders: number, values: StartValues, slope: Vector, length: Real): Jet {
  const { b, system, space } = run;
  const { graph, problem } = system;
  const rates: (Term | null)[] = [];
  const states = problem.states.map(
    (_, i) =>
      new Series(({ isFirst, inverse }) => {
        if (isFirst) return slope(b.index(i)).mul(length);
        return ofRates[i]?.mul(rates[i]!.scale.mul(length.mul(inverse))) ?? b.real(0);
      })
  );
  const time = new Series(() => length, true);
  const leaves = new Map([[graph.time, time], ...problem.states.map(({ symbol }, i) => [symbol, states[i]] as const)]);

  const recurrences = new Recurrences(graph, values, leaves, b.real(1));
  for (const term of recurrences.terms(system.rates!)) rates.push(term);
  const { series, convolutions } = recurrences;
  for (const state of states) state.isKept = true;

  const products = convolutions.reduce((sum, { share }) => sum + share, 0);
  const isLooped = (products * orders ** 2) / 2 + 2 * orders * (series.length + states.length) > MAX_UNROLLED;
  if (isLooped) for (const own of [time, ...states, ...series]) own.allocate(b, orders);
  const counts = Array.from({ length: orders + 1 }, (_, k) => k);
  const orderAt = (k: Index): Order => ({
    k,
    isFirst: k.constant === 1,
    asReal: b.pick(counts, k),
    inverse: b.pick(
      counts.map(own => (own ? 1 / own : 0)),
      k
    )
  });

  /** The right sides' coefficients of the order before the states' next. */
  let ofRates: (Real | undefined)[] = [];
  const advance = (k: Index) => {
    const order = orderAt(k);
    if (!order.isFirst) convolve(b, convolutions, k, orders);
    for (const own of [time, ...series]) own.advance(order);
    ofRates = rates.map(term => term?.series.current);
    const next = orderAt(k.add(1));
    for (const state of states) state.advance(next);
  };
  for (const state of states) state.advance(orderAt(b.index(1)));
  advance(b.index(1));
  if (isLooped)
    b.repeat(orders - 2, turn => {
      for (const state of states) state.current = state.at(turn.add(2));
      advance(turn.add(2));
    });
  else for (let k = 2; k < orders; k++) advance(b.index(k));

  const ofState = (i: number) => counts.slice(1).map(k => states[i].at(b.index(k)));
  if (!space.isLooped) return i => ofState(i.constant!);
  const all = b.array(orders * space.size);
  const copy = (k: Index) => states.forEach((state, i) => all.set(k.add(i * orders), state.at(k.add(1))));
  forEach(b, orders, isLooped, copy);
  return i => counts.slice(0, -1).map(k => all.get(i.mul(orders).add(k)));
}
