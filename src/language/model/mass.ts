import { DYNAMIC, isNumber, jacobian, rewriter, Role, symbolsIn, type Expr, type Graph } from '../../symbolic';
import { Mistake, type Span } from '../diagnostics';

/** Writes `residual = 0` as sum(coefficient*rate) = rest, for the given derivatives. */
export function splitByRates(
  graph: Graph,
  residual: Expr,
  rates: readonly Expr[],
  span: Span
): { coefficients: Map<Expr, Expr>; rest: Expr } {
  const coefficients = new Map<Expr, Expr>();
  for (const [column, coefficient] of jacobian(graph, [residual], rates)[0]) {
    const { name } = rates[column];
    if (coefficient.roles & Role.rate) {
      throw new Mistake(`The equation must be linear in ${name}. Solve it for ${name}.`, span);
    }
    if (coefficient.roles & DYNAMIC) {
      throw new Mistake(`The coefficient of ${name} must be a number or a parameter. Divide the equation by it.`, span);
    }
    coefficients.set(rates[column], coefficient);
  }
  const dropRates = rewriter(graph, node => {
    const vanishes =
      node.op === 'mul' ? node.args.some(arg => isNumber(arg, 0)) : node.op === 'div' && isNumber(node.args[0], 0);
    return vanishes || coefficients.has(node) ? graph.number(0) : undefined;
  });
  const rest = dropRates(residual);
  const [stray] = symbolsIn([rest], Role.rate).filter(rate => rates.includes(rate));
  if (stray) throw new Mistake(`The equation must be linear in ${stray.name}. Solve it for ${stray.name}.`, span);
  return { coefficients, rest: rest.op === 'sub' ? graph.sub(rest.args[1], rest.args[0]) : graph.neg(rest) };
}

export function solveForRate(graph: Graph, residual: Expr, rate: Expr, span: Span): { lead: Expr; rest: Expr } {
  const { coefficients, rest } = splitByRates(graph, residual, [rate], span);
  return { lead: coefficients.get(rate) ?? graph.number(0), rest };
}
