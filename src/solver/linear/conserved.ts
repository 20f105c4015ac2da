import { DYNAMIC, isNumber, type Expr, type Graph } from '../../symbolic';
import { addTo, monomialExpander, type Sum } from './monomials';

/** The weight of each state in a sum that the equations keep constant. */
export type Invariant = ReadonlyMap<number, Expr>;

/** The search gives up past these, and the weights of all invariants number so many for each state at most. */
const MOST = { states: 500, work: 200_000, pairs: 24, weightsPerState: 3 };

/**
 * Linear invariants w.y that have weights of both signs: those whose states can all become small together. Where the
 * weights have one sign, some state stays as large as the sum, and rounding never shows.
 *
 * A rate that is divided by a volume may have that as a part of its weight, so both readings are tried.
 */
export function conservedDifferences(g: Graph, rates: readonly Expr[], starts: readonly Expr[]): Invariant[] {
  if (rates.length > MOST.states) return [];
  const readings = [rates.map(rate => ({ rate, volume: g.number(1) }))];
  const amounts = rates.map(rate =>
    rate.op === 'div' && !(rate.args[1].roles & DYNAMIC) ? { rate: rate.args[0], volume: rate.args[1] } : undefined
  );
  if (amounts.some(Boolean)) readings.push(amounts.map((amount, i) => amount ?? readings[0][i]));
  const found = readings.map(reading => ({
    reading,
    basis: basisOf(
      reading.map(({ rate }) => rate),
      starts
    )
  }));
  const { reading, basis } = found.reduce((best, each) => (each.basis.length > best.basis.length ? each : best));

  const isMixed = (weights: Sum<number>) => new Set([...weights.values()].map(Math.sign)).size > 1;
  const distinct = new Map([...basis, ...differencesOf(basis)].map(sum => [[...sum.keys()].sort().join(), sum]));
  let room = MOST.weightsPerState * rates.length;
  return [...distinct.values()]
    .filter(isMixed)
    .sort((a, b) => a.size - b.size)
    .filter(weights => (room -= weights.size) >= 0)
    .map(weights => new Map([...weights].map(([i, weight]) => [i, g.mul(weight, reading[i].volume)])));
}

/**
 * Gaussian elimination on the rates' monomials. A rate that reduces to nothing gives an invariant of its state and those
 * before it, so states that start at 0 go first. One that only ever gains never becomes small, and is left out.
 */
function basisOf(rates: readonly Expr[], starts: readonly Expr[]): Sum<number>[] {
  let work = 0;
  const spend = (amount: number) => (work += amount) <= MOST.work;
  const expand = monomialExpander(spend);
  const order = [...rates.keys()].sort((i, j) => +isNumber(starts[j], 0) - +isNumber(starts[i], 0));
  const pivots: { key: string; terms: Sum<string>; weights: Sum<number> }[] = [];
  const basis: Sum<number>[] = [];
  for (const i of order) {
    const [terms, weights] = [new Map(expand(rates[i])), new Map([[i, 1]])];
    if ([...terms.values()].every(coefficient => coefficient > 0)) continue;
    for (const pivot of pivots) {
      if (!terms.has(pivot.key)) continue;
      if (!spend(pivot.terms.size + pivot.weights.size)) return basis;
      const factor = -terms.get(pivot.key)! / pivot.terms.get(pivot.key)!;
      addTo(terms, pivot.terms, factor).delete(pivot.key);
      addTo(weights, pivot.weights, factor);
    }
    const [key] = terms.keys();
    if (terms.size) pivots.push({ key, terms, weights });
    else basis.push(weights);
  }
  return basis;
}

/** For a + c and b + c, a - b: it is all that is left of them once c has taken nearly everything. */
function differencesOf(basis: readonly Sum<number>[]): Sum<number>[] {
  const few = basis.slice(0, MOST.pairs);
  return few.flatMap((one, k) =>
    few.slice(0, k).flatMap(other => {
      const shared = [...one.keys()].find(i => other.has(i));
      return shared === undefined ? [] : [addTo(new Map(one), other, -one.get(shared)! / other.get(shared)!)];
    })
  );
}
