import { substituter, type Expr, type Graph } from '../../symbolic';
import { Unsolvable, type Bound, type Problem } from './problem';

export function clamped(g: Graph, value: Expr, { low, high }: Pick<Bound, 'low' | 'high'>): Expr {
  const floored = low ? g.apply('max', value, low) : value;
  return high ? g.apply('min', floored, high) : floored;
}

/**
 * At its bound, a state's rate loses the part that points outward. The loop puts the state back on a bound that a step
 * has passed, and whatever looks within a step sees it there too.
 */
export function withBounds(problem: Problem): Problem {
  const { graph: g, bounds, states } = problem;
  if (!bounds.length) return problem;
  const [equations, rates] = [[...problem.equations], problem.rates && [...problem.rates]];
  for (const { state: i, low, high } of bounds) {
    const { symbol } = states[i];
    const { mass, rhs } = equations[i];
    if (mass.size !== 1 || !mass.has(i))
      throw new Unsolvable(
        `Only a state with an equation ${symbol.name}' = ... of its own can be bounded. Remove the bound.`,
        { equation: i }
      );
    let rate = g.div(rhs, mass.get(i)!);
    // The inner choice keeps the corner out of sight while the state is free.
    const hold = (isAt: Expr, inward: 'min' | 'max') =>
      g.select(isAt, g.apply(inward, g.select(isAt, rate, 0), 0), rate);
    if (low) rate = hold(g.apply('le', symbol, low), 'max');
    if (high) rate = hold(g.apply('le', high, symbol), 'min');
    equations[i] = { mass: new Map([[i, g.number(1)]]), rhs: rate };
    if (rates) rates[i] = rate;
  }
  const seen = substituter(
    g,
    new Map(bounds.map(bound => [states[bound.state].symbol, clamped(g, states[bound.state].symbol, bound)]))
  );
  return {
    ...problem,
    equations,
    rates,
    saved: problem.saved.map(seen),
    // A state itself keeps its exact polynomial.
    measures: problem.measures.map(({ signal, ...rest }) => ({
      ...rest,
      signal: signal?.args.length ? seen(signal) : signal
    })),
    events: problem.events.map(event =>
      'condition' in event.trigger ? { ...event, trigger: { condition: seen(event.trigger.condition) } } : event
    )
  };
}
