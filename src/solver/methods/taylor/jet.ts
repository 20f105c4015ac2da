import type { Index, Real } from '../../../ir';

import type { Run } from '../../codegen/run';
import { forEach, type Vector } from '../../codegen/vectors';
import type { StartValues } from './carried-values';
import { Recurrences, type Term } from './recurrences';
import { Convolutions } from './convolutions';
import { Series, type Order } from './series';

/** With more operations than this, the orders become a loop, and the code no longer grows with the order. */
const MAX_UNROLLED = { usual: 3000, inBulk: 8000 };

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
        return rates[i]?.series.current?.mul(rates[i]!.scale.mul(length.mul(inverse))) ?? b.real(0);
      })
  );
  const time = new Series(() => length, true);
  const leaves = new Map([[graph.time, time], ...problem.states.map(({ symbol }, i) => [symbol, states[i]] as const)]);

  const convolutions = new Convolutions(b, orders);
  const recurrences = new Recurrences(graph, values, leaves, convolutions, b.real(1));
  const { series } = recurrences;
  /** For each state, the series that its right side is the first to need. */
  const needs = system.rates!.map(rate => {
    const known = series.length;
    rates.push(recurrences.term(rate));
    return series.slice(known);
  });
  for (const state of states) state.isKept = true;

  const isLooped =
    (convolutions.share * orders ** 2) / 2 + 2 * orders * (series.length + states.length) >
    MAX_UNROLLED[run.options.isBulk ? 'inBulk' : 'usual'];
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

  const advance = (k: Index) => {
    const [order, next] = [orderAt(k), orderAt(k.add(1))];
    convolutions.begin(k);
    time.advance(order);
    for (const state of states) state.recall(k);
    states.forEach((state, i) => {
      for (const own of needs[i]) own.advance(order);
      state.store(next);
    });
  };
  for (const state of states) state.store(orderAt(b.index(1)));
  advance(b.index(1));
  forEach(b, orders - 2, isLooped, turn => advance(turn.add(2)));

  const ofState = (i: number) => counts.slice(1).map(k => states[i].at(b.index(k)));
  if (!space.isLooped) return i => ofState(i.constant!);
  const all = b.array(orders * space.size);
  const copy = (k: Index) => states.forEach((state, i) => all.set(k.add(i * orders), state.at(k.add(1))));
  forEach(b, orders, isLooped, copy);
  return i => counts.slice(0, -1).map(k => all.get(i.mul(orders).add(k)));
}
