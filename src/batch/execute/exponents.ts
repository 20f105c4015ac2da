import { oncePerObject } from '../../ir';
import type { KernelOptions, Problem } from '../../solver';
import { DYNAMIC, postOrder, Role, symbolsIn } from '../../symbolic';
import type { Evaluate } from '../plan/plan';

/** The largest power that the maths library writes as products. */
const MOST = 8;

/** The exponents in the equations that are formulas over parameters, each with the names of those. */
const exponentsIn = oncePerObject((equations: Problem['equations']) => {
  const isFixed = ({ roles }: { roles: number }) => !(roles & DYNAMIC);
  const roots = equations.map(({ rhs }) => rhs);
  const powers = postOrder(roots, isFixed).filter(node => node.op === 'pow' && !isFixed(node));
  return [...new Set(powers.map(({ args }) => args[1]))]
    .filter(exponent => isFixed(exponent) && exponent.op !== 'number')
    .map(exponent => ({ exponent, names: symbolsIn([exponent], Role.parameter).map(({ name }) => name) }));
});

/**
 * An exponent, such as Hill's, is often a parameter and yet a small whole number. Compiled in, it turns some hundred
 * instructions into two or three, at each use.
 */
export function wholeExponents(
  { equations }: Problem,
  varying: ReadonlySet<string>,
  evaluate: Evaluate
): KernelOptions['wholeExponents'] {
  const found: Record<number, number> = {};
  for (const { exponent, names } of exponentsIn(equations)) {
    const value = names.some(name => varying.has(name)) ? NaN : (evaluate(exponent) as number);
    if (Number.isInteger(value) && value >= 1 && value <= MOST) found[exponent.id] = value;
  }
  return found;
}
