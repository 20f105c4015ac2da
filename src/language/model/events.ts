import { CONTINUOUS, postOrder, Role, type Expr } from '../../symbolic';
import { keywordSpan, Mistake, Report, type Span } from '../diagnostics';
import { NO_BINDINGS, type Bindings } from './definition';
import { parseStatement } from '../syntax/parse';
import type { Scope } from './scope';
import { valueHeadersOf } from '../syntax/table';
import { isTable, type Item, type Statement, type Term } from '../syntax/terms';

export interface ModelEvent {
  trigger: { condition: Expr } | { times: Expr[]; every?: Expr; until?: Expr };
  /** Each target is the symbol of a state or a parameter. */
  assignments: { target: Expr; value: Expr }[];
  stops: boolean;
  /** Set where a comment says that a `when` is not meant to fire at the start. */
  sparesStart?: boolean;
  span: Span;
}

/** The numbers that a term stands for: itself, or the elements of a list or `$array`. */
export function spread(scope: Scope, term: Term, bindings: Bindings): Expr[] {
  if (term.kind === 'list') return term.items.flatMap(item => spread(scope, item, bindings));
  const data = scope.lowering.dataOf(term);
  if (typeof data !== 'object') return [scope.lowering.lower(term, bindings)];
  const columns = isTable(data) ? Object.values(data.columns) : [data];
  if (columns.length !== 1 || (isTable(data) && valueHeadersOf(data).length > 1))
    throw new Mistake('One column is needed here, but this table has several. Pick one.', term.span);
  return Array.from(columns[0], value => scope.graph.number(value));
}

function actions(scope: Scope, items: Item[], bindings: Bindings): Pick<ModelEvent, 'assignments' | 'stops'> {
  const { lowering, definitions } = scope;
  const assignments: ModelEvent['assignments'] = [];
  let stops = false;
  for (const { left, right } of items) {
    const name = lowering.referenceIn(left, bindings);
    if (name === 'stop' && !right) {
      stops = true;
      continue;
    }
    if (name === undefined || !right) throw new Mistake('An action is name = value, or stop.', left.span);
    const definition = definitions.get(name);
    if (!definition) throw lowering.unknownName(name, left.span);
    const target = definition.kind === 'state' || definition.kind === 'value' ? scope.resolve(definition) : undefined;
    if (target?.op !== 'symbol' || target.name !== name) {
      throw new Mistake(`An event can set states and parameters, and ${name} is neither.`, left.span);
    }
    if (assignments.some(earlier => earlier.target === target)) {
      throw new Mistake(`This event sets ${name} twice. Remove one of the actions.`, left.span);
    }
    assignments.push({ target, value: lowering.lower(right, bindings) });
  }
  return { assignments, stops };
}

function condition(scope: Scope, term: Term, bindings: Bindings): Expr {
  const test = scope.lowering.lower(term, bindings);
  const isMoving = (node: Expr) =>
    postOrder([node], inner => inner.op === 'floor' || inner.op === 'input').some(inner => {
      const rate = inner.roles === Role.state && scope.definitions.get(`${inner.name}'`);
      return inner === scope.graph.time || (rate && scope.resolve(rate).value !== 0);
    });
  // Equality holds for an instant only, and a computed solution passes it without ever meeting it.
  if (
    postOrder([test]).some(node => (node.op === 'eq' || node.op === 'ne') && node.roles & CONTINUOUS && isMoving(node))
  ) {
    throw new Mistake(
      'A changing value is never exactly equal to another. Compare with > or <, or use at for a time.',
      term.span
    );
  }
  if (test.roles & CONTINUOUS && /^(symbol|add|sub|neg|div)$/.test(test.op) && isMoving(test)) {
    throw new Mistake('This is a value, not a condition. Compare it, as in when x > 0.', term.span);
  }
  return test;
}

/** The words, in a comment on a `when` line, that silence the warning for one that is true at the start. */
export const SPARES_START = 'not at the start';

function commentAfter(text: string, { to }: Span): string {
  const restOfLine = /[^\r\n#]*(#[^\r\n]*)?/y;
  restOfLine.lastIndex = to;
  return restOfLine.exec(text)?.[1]?.toLowerCase() ?? '';
}

export function readEvents(scope: Scope, statements: readonly Statement[]): ModelEvent[] {
  return statements.flatMap(statement => {
    if (statement.kind !== 'when' && statement.kind !== 'at') return [];
    const sparesStart = commentAfter(scope.report.text, statement.span).includes(SPARES_START);
    const read = (bindings: Bindings): ModelEvent => {
      const common = { ...actions(scope, statement.items, bindings), span: statement.span };
      if (statement.kind === 'when')
        return { ...common, sparesStart, trigger: { condition: condition(scope, statement.condition, bindings) } };
      const times = (term: Term) => {
        const values = spread(scope, term, bindings);
        if (values.some(value => value.roles & CONTINUOUS)) {
          throw new Mistake('The time of an event may use parameters only. Use when for a condition.', term.span);
        }
        if (values.some(value => value.op === 'number' && Number.isNaN(value.value))) {
          throw new Mistake('A time is not a number (NaN). Remove it.', term.span);
        }
        return values;
      };
      const [every, until] = [statement.every, statement.until].map(term => term && times(term)[0]);
      return { ...common, trigger: { times: statement.times.flatMap(times), every, until } };
    };
    const instances = scope.attempt(() => scope.lowering.expand(statement.loops, NO_BINDINGS)) ?? [];
    return instances.flatMap(bindings => scope.attempt(() => read(bindings)) ?? []);
  });
}

/** Reads a condition that is given as a keyword argument. */
export function readCondition({ scope, text }: { scope: Scope; text: string }, source: string, keyword: string): Expr {
  const report = new Report(text);
  scope.begin(report, scope.variable);
  const test = scope.attempt(() => {
    const statement = parseStatement(`when ${source}: stop`, () => keywordSpan(keyword));
    if (statement.kind !== 'when') throw new Mistake('Expected a condition, such as x < 0.', keywordSpan(keyword));
    return condition(scope, statement.condition, NO_BINDINGS);
  });
  report.throwErrors();
  return test!;
}
