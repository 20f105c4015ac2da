/** What the operators' rules say of whole expressions. What is fixed for a run is no work for the kernel. */
import { DYNAMIC, type Expr } from './graph';
import { isOperator, OPERATORS, type Argument, type Rules } from './operators';
import { postOrder } from './traverse';

const varies = (node: Expr) => !!(node.roles & DYNAMIC);

function varyingOperations(roots: readonly Expr[]): { rules: Rules; args: Argument[] }[] {
  return postOrder(roots, node => !varies(node)).flatMap(node =>
    varies(node) && isOperator(node.op)
      ? { rules: OPERATORS[node.op], args: node.args.map(arg => ({ value: arg.value, varies: varies(arg) })) }
      : []
  );
}

/** Roughly how many operations the expressions take. */
export const costOf = (roots: readonly Expr[]): number =>
  varyingOperations(roots).reduce(
    (sum, { rules: { cost }, args }) => sum + (typeof cost === 'number' ? cost : cost(args)),
    0
  );

/** Whether a derivative of the expressions may be infinite somewhere. */
export const mayBeSingular = (roots: readonly Expr[]): boolean =>
  varyingOperations(roots).some(({ rules: { isSingular }, args }) =>
    typeof isSingular === 'boolean' ? isSingular : isSingular(args)
  );
