import { Role, singularityRemover, substituter, symbolsIn, type Expr, type Graph } from '../../symbolic';
import { Mistake, type Span } from '../diagnostics';
import type { Definition } from './definition';
import { circle, type Scope } from './scope';
import { childrenOf, type Term } from '../syntax/terms';

export interface Range {
  low: number;
  high: number;
  isLog: boolean;
}

/** Something that has one value in each run, and can be set or swept. */
export interface Parameter {
  name: string;
  kind: 'parameter' | 'derived' | 'start';
  symbol: Expr;
  /** Only that of a start value may hold `t`, which is then the start time. */
  formula: Expr;
  range?: Range;
  span: Span;
  /** Where the text has this one value, and no other. */
  valueSpan?: Span;
}

function readRange(scope: Scope, term: Term, { bindings }: Definition): Range {
  const isLog = term.kind === 'index' && term.base.kind === 'name' && term.base.name === 'log';
  const ends = term.kind === 'list' ? term.items : isLog ? term.indices : [];
  if (ends.length !== 2) throw new Mistake('Write a range as in [0, 1], or in log[1e-3, 10].', term.span);
  const [low, high] = ends.map(end => scope.lowering.constant(end, bindings, 'The end of a range'));
  if (!(low < high) || !Number.isFinite(high - low))
    throw new Mistake('A range runs from a lower to a higher number.', term.span);
  if (isLog && low <= 0)
    throw new Mistake('A log range must be above 0. Raise its lower end, or remove log.', term.span);
  return { low, high, isLog };
}

export function readParameter(scope: Scope, definition: Definition, formula: Expr): Parameter {
  const { name, span, range, bindings } = definition;
  const isNumbersOnly = (term: Term): boolean =>
    term.kind === 'name'
      ? !scope.definitions.has(term.name) && !scope.arrays.has(term.name)
      : childrenOf(term).every(isNumbersOnly);
  const kind = definition.kind === 'start' ? 'start' : isNumbersOnly(definition.formula!) ? 'parameter' : 'derived';
  if (formula.op === 'number' && !Number.isFinite(formula.value)) {
    throw new Mistake(`${name} comes out as ${formula.value}. Give it a finite value.`, definition.formula!.span);
  }
  return {
    name,
    kind,
    formula,
    span,
    symbol: scope.graph.symbol(name, Role.parameter),
    range: range && readRange(scope, range, definition),
    valueSpan: bindings.size ? undefined : definition.formula?.span
  };
}

/** The parameters, each after those that it rests on. Only start values can still form a circle here. */
export function inDependencyOrder(parameters: ReadonlyMap<string, Parameter>): Parameter[] {
  const order: Parameter[] = [];
  const done = new Set<Parameter>();
  const path = new Map<Parameter, Expr[]>();
  const stack: Parameter[] = [];
  const enter = (parameter?: Parameter) => {
    if (!parameter || done.has(parameter)) return;
    if (path.has(parameter))
      throw new Mistake(circle(stack.slice(stack.indexOf(parameter)).map(p => p.name)), parameter.span);
    path.set(parameter, symbolsIn([parameter.formula], Role.parameter));
    stack.push(parameter);
  };
  for (const root of parameters.values()) {
    for (enter(root); stack.length;) {
      const top = stack[stack.length - 1];
      const next = path.get(top)!.pop();
      if (next) {
        enter(parameters.get(next.name));
      } else {
        done.add(top);
        order.push(stack.pop()!);
      }
    }
  }
  return order;
}

/**
 * Writes formulas out, so that only parameters with plain values remain, and takes the 0/0 out of rate laws.
 * A parameter in `kept` stands for itself; `replaced` swaps any symbol for something else.
 */
export function inliner(
  graph: Graph,
  ordered: readonly Parameter[],
  kept: ReadonlySet<string>,
  replaced: ReadonlyMap<Expr, Expr> = new Map()
): (root: Expr) => Expr {
  const replacements = new Map(replaced);
  const substitute = substituter(graph, replacements);
  for (const { name, symbol, formula } of ordered) {
    if (formula.op !== 'number' && !kept.has(name) && !replacements.has(symbol)) {
      replacements.set(symbol, substitute(formula));
    }
  }
  const repair = singularityRemover(graph);
  return root => repair(substitute(root));
}
