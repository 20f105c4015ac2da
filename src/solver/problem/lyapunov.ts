import {
  CONTINUOUS,
  DYNAMIC,
  isComparison,
  isNumber,
  postOrder,
  Role,
  substituter,
  tangent,
  type Expr
} from '../../symbolic';
import type { Problem, ProblemEvent } from './problem';

/**
 * Adds a small displacement that follows the linearised flow, kept at length one, and the logarithm of how much it
 * would have grown. At an event the displacement jumps by the saltation matrix (Müller 1995).
 */
export function withDisplacement(problem: Problem): { problem: Problem; signal: Expr } | string {
  const { graph: g, states, rates } = problem;
  if (!rates || !states.length) return 'lyapunov() needs equations that are solved for their derivatives.';
  // A state that only events change, such as a counter, would add an exponent of 0.
  const moves = rates.map(rate => !isNumber(rate, 0));
  const offsets = states.map((_, i) => g.symbol(`@displacement ${i}`, Role.state));
  const growth = g.symbol('@growth', Role.state);
  const positions = new Map(states.map(({ symbol }, i) => [symbol, i]));
  const along = (velocity: (i: number) => Expr | number, time: number) =>
    tangent(g, node =>
      node === g.time
        ? time
        : positions.has(node)
          ? velocity(positions.get(node)!)
          : node.roles & CONTINUOUS
            ? undefined
            : 0
    );
  const displaced = along(i => (moves[i] ? offsets[i] : 0), 0);
  const flowed = along(i => rates[i], 1);
  const dot = (a: Expr[], b: Expr[]) =>
    a.reduce((sum, x, i) => (moves[i] ? g.add(sum, g.mul(x, b[i])) : sum), g.number(0));

  const pushed = rates.map(displaced);
  const stretching = g.div(dot(offsets, pushed), dot(offsets, offsets));
  const added = [
    ...offsets.map((offset, i) => (moves[i] ? g.sub(pushed[i], g.mul(stretching, offset)) : g.number(0))),
    stretching
  ];
  const starts = [...states.map((_, i) => Math.sin(1 + 2.4 * i) / Math.sqrt(states.length)), 0];

  const used = new Set(
    postOrder([
      ...rates,
      ...problem.events.flatMap(({ trigger }) => ('condition' in trigger ? [trigger.condition] : []))
    ])
  );
  const jump = (event: ProblemEvent): ProblemEvent | string => {
    const { trigger } = event;
    const changes = event.assignments.filter(({ target }) => used.has(target) || moves[positions.get(target) ?? -1]);
    if (!changes.length) return event;
    if (changes.some(({ target, value }) => !moves[positions.get(target) ?? -1] && value.roles & CONTINUOUS)) {
      return 'lyapunov() cannot follow an event that stores a changing value in a parameter.';
    }
    let delay = g.number(0);
    if ('condition' in trigger && trigger.condition.roles & Role.state) {
      const { op, args } = trigger.condition;
      if (!isComparison(op)) return 'lyapunov() can follow an event only if its condition is one comparison.';
      const margin = g.sub(args[0], args[1]);
      if (!isNumber(displaced(margin), 0)) delay = g.neg(g.div(displaced(margin), flowed(margin)));
    }
    const after = substituter(g, new Map(changes.map(({ target, value }) => [target, value])));
    const jumped = states.map(({ symbol }, i) => {
      const reset = after(symbol);
      return isNumber(delay, 0)
        ? displaced(reset)
        : g.add(displaced(reset), g.mul(g.sub(flowed(reset), after(rates[i])), delay));
    });
    const length = g.apply('sqrt', g.apply('max', dot(jumped, jumped), 1e-30));
    const factor = g.div(length, g.apply('sqrt', dot(offsets, offsets)));
    const assignments = [
      ...event.assignments,
      ...offsets.flatMap((target, i) => (moves[i] ? [{ target, value: g.div(jumped[i], length) }] : [])),
      { target: growth, value: g.add(growth, g.apply('log', factor)) }
    ];
    return { ...event, assignments };
  };
  const events = problem.events.map(jump);
  const refusal = events.find(event => typeof event === 'string');
  if (refusal) return refusal;
  if (!(stretching.roles & DYNAMIC)) return 'lyapunov() needs a state that changes.';

  return {
    signal: growth,
    problem: {
      ...problem,
      states: [...states, ...[...offsets, growth].map((symbol, i) => ({ symbol, start: g.number(starts[i]) }))],
      rates: [...rates, ...added],
      equations: [...rates, ...added].map((rhs, i) => ({ mass: new Map([[i, g.number(1)]]), rhs })),
      events: events as ProblemEvent[]
    }
  };
}
