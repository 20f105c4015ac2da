import { DYNAMIC, Role, symbolsIn, type Expr } from '../../symbolic';
import { ALREADY_REPORTED, Mistake, type Span } from '../diagnostics';
import type { Statement, Term } from '../syntax/terms';
import { NO_BINDINGS, type Bindings } from './definition';
import type { ModelEvent } from './events';
import type { Scope } from './scope';

/** A floor or a ceiling. */
export interface ModelBound {
  state: Expr;
  end: 'low' | 'high';
  limit: Expr;
  span: Span;
}

const USAGE = 'Write it like this: bound x >= 0, or bound 0 <= p <= 1';

/** Reads the `bound` lines. The name of an array bounds all its elements. */
export function readBounds(
  scope: Scope,
  statements: readonly Statement[],
  events: readonly ModelEvent[]
): ModelBound[] {
  const { lowering, definitions, arrays } = scope;
  const assigned = new Set(events.flatMap(event => event.assignments.map(({ target }) => target)));
  const taken = new Set<string>();

  const read = (condition: Term, bindings: Bindings): ModelBound[] => {
    if (condition.kind !== 'chain' || condition.level !== 'compare')
      throw new Mistake(`A bound is a comparison. ${USAGE}`, condition.span);
    const { operands, operators, span } = condition;
    const statesIn = (term: Term) => {
      const name = lowering.referenceIn(term, bindings) ?? '';
      return (definitions.has(name) ? [name] : (arrays.get(name) ?? [])).filter(
        each => definitions.get(each)?.kind === 'state'
      );
    };
    return operators.flatMap((operator, k) => {
      if (operator !== '<=' && operator !== '>=')
        throw new Mistake(`A state stays on its bound, so compare with >= or <=. ${USAGE}`, span);
      const at = statesIn(operands[k]).length ? k : k + 1;
      const [names, other] = [statesIn(operands[at]), operands[2 * k + 1 - at]];
      const limit = lowering.lower(other, bindings);
      if (!names.length) {
        if (symbolsIn([limit, lowering.lower(operands[at], bindings)], ~0).some(({ name }) => name === '?'))
          throw ALREADY_REPORTED;
        throw new Mistake(`Only a state can be bounded, and it stands alone on its side. ${USAGE}`, span);
      }
      if (limit.roles & DYNAMIC || symbolsIn([limit], Role.parameter).some(symbol => assigned.has(symbol)))
        throw new Mistake(
          'A bound is a number or a parameter that no event sets. For one that moves, make the distance from it a state.',
          other.span
        );
      const end = (operator === '>=') === (at === k) ? 'low' : 'high';
      return names.map(name => {
        if (taken.has(`${end} ${name}`))
          throw new Mistake(`${name} has two ${end === 'low' ? 'floors' : 'ceilings'}. Remove one.`, span);
        taken.add(`${end} ${name}`);
        return { state: scope.resolve(definitions.get(name)!), end, limit, span };
      });
    });
  };
  return statements.flatMap(statement => {
    if (statement.kind !== 'bound') return [];
    const instances = scope.attempt(() => lowering.expand(statement.loops, NO_BINDINGS)) ?? [];
    return instances.flatMap(bindings => scope.attempt(() => read(statement.condition, bindings)) ?? []);
  });
}
