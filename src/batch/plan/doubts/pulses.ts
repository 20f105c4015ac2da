import { settingSymbol } from '../../../solver';
import { CONTINUOUS, postOrder, substituter, type Expr } from '../../../symbolic';
import type { Doubt, Subject } from './doubt';

/** A width this share above the period is rounding. */
const SLIVER = 1e-9;

/** Calls of `pulse` that are on for good or never, with their first numbers or with those that an event sets. */
export function pulseDoubts({ model, formulas, problem, end }: Subject): Doubt[] {
  const { graph: g, variables, events } = problem;
  const { pulses } = model.scope.lowering;
  if (!pulses.size) return [];
  const assignments = events.flatMap(event => event.assignments);
  const used = new Set(
    postOrder([
      ...problem.equations.map(({ rhs }) => rhs),
      ...problem.saved,
      ...problem.measures.flatMap(({ signal }) => signal ?? []),
      ...assignments.map(({ value }) => value),
      ...events.flatMap(({ trigger }) => ('condition' in trigger ? trigger.condition : []))
    ])
  );
  const starts = new Map(variables.map(({ symbol, start }) => [symbol, start]));
  const atStart = substituter(g, starts);
  const latest = g.apply('max', settingSymbol(g, 'start'), end);
  const below = (a: Expr | number, b: Expr | number) => g.apply('lt', a, b);

  return [...pulses].flatMap(([value, { args, span }]) => {
    if (args.some(arg => arg.roles & CONTINUOUS) || !used.has(formulas.running(value))) return [];
    const running = args.map(formulas.running);
    const parts = new Set(postOrder(running));
    const changes = events
      .map(event => event.assignments.filter(({ target }) => parts.has(target)))
      .filter(
        sets => sets.length && sets.every(({ value }) => atStart(value) === value && !(value.roles & CONTINUOUS))
      );
    // After several events the numbers depend on their order, which only the run knows.
    const later = changes.length === 1 ? changes : [];
    const cases = [[], ...later].map(sets =>
      running.map(substituter(g, new Map([...starts, ...sets.map(({ target, value }) => [target, value] as const)])))
    );
    return cases.flatMap(([start, width, period]): Doubt[] => {
      const negative = {
        applies: below(width, 0),
        problem: 'This pulse has a negative width, so it is never on',
        cure: 'Write pulse(start, width), with a width of 0 or more.'
      };
      const periodic = period && [
        {
          applies: g.apply('le', period, 0),
          problem: 'The period of this pulse is not above 0, so it does not repeat as written',
          cure: 'Raise it, or leave it out for a single pulse.'
        },
        {
          applies: g.apply('and', below(g.mul(period, 1 + SLIVER), width), below(g.add(start, period), latest)),
          problem: 'This pulse is wider than its period, so it stays at 1: pulses that overlap do not add up',
          cure: 'To add them, write sum(pulse(start + i*period, width) for i in 0..N). Otherwise lower the width: the order is pulse(start, width, period).'
        }
      ];
      return [negative, ...(periodic ?? [])].map(doubt => ({ ...doubt, span }));
    });
  });
}
