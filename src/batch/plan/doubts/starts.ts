import { SPARES_START } from '../../../language';
import { settingSymbol, type Problem } from '../../../solver';
import { CONTINUOUS, postOrder, rewriter, Role, substituter, symbolsIn, tangent, type Expr } from '../../../symbolic';
import type { Doubt, Subject } from './doubt';

type Event = Problem['events'][number];

/**
 * Each `when` that is true at the start, and so does not fire there. It is let pass if:
 * - it is false a moment later, since a state leaves its threshold or an `at` event moves it away;
 * - firing would change nothing;
 * - it only counts the crossings of something that can come back.
 */
export function startDoubts({ model, problem }: Subject): Doubt[] {
  const { graph: g, states, variables, equations, events } = problem;
  const whens = events.flatMap((event, k) =>
    'condition' in event.trigger && !model.events[k].sparesStart
      ? [{ event, condition: event.trigger.condition, span: model.events[k].span }]
      : []
  );
  if (!whens.length) return [];
  const starts = new Map([...states, ...variables].map(({ symbol, start }) => [symbol, start]));
  starts.set(g.time, settingSymbol(g, 'start'));
  const [before, after] = [starts, afterTimedEvents(problem, starts)].map(values => substituter(g, values));
  const aMomentLater = lookAhead(problem);
  const isCounter = counterFinder(problem);
  // The start value of an algebraic unknown is only a guess.
  const differential = new Set(equations.flatMap(({ mass }) => [...mass.keys()].map(i => states[i].symbol)));

  return whens.flatMap(({ event, condition, span }) => {
    if (symbolsIn([condition], Role.state).some(state => !differential.has(state)) || isCounter(event, condition))
      return [];
    const matters = event.assignments.reduce(
      (any, { target, value }) => g.apply('or', any, g.apply('ne', after(target), after(value))),
      g.number(+event.stops)
    );
    return {
      span,
      applies: g.apply('and', g.apply('and', before(condition), after(aMomentLater(condition))), matters),
      problem: 'This condition is true at the start, so the event does not fire until it has been false',
      cure: `To fire it there too, add "and t > 0" to the condition, with the start time for 0. If this is meant, end the line with "# ${SPARES_START}".`
    };
  });
}

/** The values once the `at` events of the start time have fired. */
function afterTimedEvents({ graph: g, events }: Problem, starts: ReadonlyMap<Expr, Expr>): Map<Expr, Expr> {
  const values = new Map(starts);
  const [start, first] = [starts.get(g.time)!, substituter(g, starts)];
  for (const { trigger, assignments } of events) {
    if ('condition' in trigger) continue;
    const { times, every } = trigger;
    const isDue = times.reduce((any, time) => {
      const since = g.sub(start, first(time));
      const off = every ? g.select(g.apply('lt', since, 0), since, g.apply('mod', since, first(every))) : since;
      return g.apply('or', any, g.apply('eq', off, 0));
    }, g.number(0));
    const now = substituter(g, values);
    const results = assignments.map(({ target, value }) => g.select(isDue, now(value), values.get(target)!));
    assignments.forEach(({ target }, k) => values.set(target, results[k]));
  }
  return values;
}

/** Rewrites a condition so that a state on its threshold is on the side that it moves to. If that is unknown, it leaves. */
function lookAhead({ graph: g, states, rates }: Problem): (condition: Expr) => Expr {
  const rateOf = new Map(states.map(({ symbol }, i) => [symbol, rates?.[i] ?? 0]));
  const inTime = tangent(g, node => (node === g.time ? 1 : node.roles & CONTINUOUS ? rateOf.get(node) : 0));
  return rewriter(g, node => {
    if ((node.op !== 'le' && node.op !== 'lt') || !(node.roles & Role.state)) return undefined;
    const margin = g.sub(node.args[1], node.args[0]);
    if (!rates) return g.apply('lt', 0, margin);
    const speed = g.mul(inTime(margin), settingSymbol(g, 'direction'));
    const sideBy = (otherwise: Expr, value: Expr) =>
      g.select(g.apply('eq', value, 0), otherwise, g.apply('lt', 0, value));
    return [inTime(inTime(margin)), speed, margin].reduce(sideBy, node);
  });
}

/** Tells an event that only adds 1 to tallies, on a condition of states that something else drives. */
function counterFinder({ graph: g, states, equations, events }: Problem): (event: Event, condition: Expr) => boolean {
  const sides = new Map(states.map(({ symbol }, i) => [symbol, equations[i].rhs]));
  const assigned = new Set(events.flatMap(event => event.assignments.map(({ target }) => target)));
  let read: Set<Expr> | undefined;
  const isTally = ({ target, value }: Event['assignments'][number]) =>
    value === g.add(target, 1) && !(read ??= new Set(postOrder([...sides.values()]))).has(target);
  // A state that depends on itself alone moves one way for ever.
  const mayComeBack = (state: Expr) =>
    assigned.has(state) || symbolsIn([sides.get(state)!], CONTINUOUS | Role.held).some(other => other !== state);
  return ({ assignments, stops }, condition) =>
    !stops && assignments.every(isTally) && symbolsIn([condition], Role.state).some(mayComeBack);
}
