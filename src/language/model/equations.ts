import { isNumber, Role, symbolsIn, type Expr } from '../../symbolic';
import type { Declarations } from './declare';
import { listOf, Mistake, type Span } from '../diagnostics';
import { splitByRates } from './mass';
import type { Scope } from './scope';

/** sum(mass[j] * derivative of state j) = rhs. An algebraic equation has no mass. */
export interface Equation {
  mass: Map<number, Expr>;
  rhs: Expr;
  span: Span;
}

/** One equation for each state. A state's own equation, if it has one, is at its position. */
export function readEquations(scope: Scope, { states, balances }: Declarations): Equation[] {
  const { graph, lowering, definitions } = scope;
  const positions = new Map(states.map(({ name }, i) => [`${name}'`, i]));
  const row = (residual: Expr, span: Span): Equation => {
    const { coefficients, rest } = splitByRates(graph, residual, symbolsIn([residual], Role.rate), span);
    const entries = [...coefficients].map(([rate, coefficient]) => [positions.get(rate.name)!, coefficient] as const);
    return { mass: new Map(entries), rhs: rest, span };
  };

  const unmatched: string[] = [];
  const own = states.map(({ name }, i) => {
    const rate = definitions.get(`${name}'`);
    if (!rate || (rate.kind === 'rate' && !rate.formula)) return void unmatched.push(name);
    const { span } = rate;
    const equation = scope.attempt((): Equation => {
      const explicit = scope.resolve(rate);
      const [lead, rhs] = [scope.leads.get(rate) ?? graph.number(1), scope.formulas.get(rate) ?? explicit];
      if (rhs.roles & Role.rate) return row(graph.sub(graph.mul(lead, graph.symbol(rate.name, Role.rate)), rhs), span);
      return { mass: new Map(isNumber(lead, 0) ? [] : [[i, lead]]), rhs, span };
    });
    return equation ?? null;
  });
  const shared = balances.map(({ left, right, bindings, span }) =>
    scope.attempt(() => row(graph.sub(lowering.lower(left, bindings), lowering.lower(right, bindings)), span))
  );

  if (unmatched.length !== balances.length && !scope.report.errors.length) {
    const count = (n: number, noun: string) => `${n} ${noun}${n === 1 ? '' : 's'}`;
    const unknowns = count(unmatched.length, 'unknown') + (unmatched.length ? ` (${listOf(unmatched, 'and')})` : '');
    const cure =
      unmatched.length < balances.length
        ? 'Give each unknown a start value as a guess, as in z(0) = 1, or remove an equation.'
        : 'Add an equation, or remove a start value.';
    const problem = `The counts do not match: ${count(balances.length, 'algebraic or mass-matrix equation')} for ${unknowns}.`;
    scope.attempt(() => {
      throw new Mistake(`${problem} ${cure}`, balances[balances.length - 1].span);
    });
  }
  let next = 0;
  return own.flatMap(equation => (equation === undefined ? shared[next++] : equation) ?? []);
}
