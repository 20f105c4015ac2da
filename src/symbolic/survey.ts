/** What the operators' rules say of whole expressions. What is fixed for a run is no work for the kernel. */
import { DYNAMIC, type Expr } from './graph';
import { isOperator, OPERATORS, type Argument } from './operators';
import { postOrder } from './traverse';

const varies = (node: Expr) => !!(node.roles & DYNAMIC);
const argumentsOf = ({ args }: Expr): Argument[] => args.map(arg => ({ value: arg.value, varies: varies(arg) }));
const varyingUnder = (roots: readonly Expr[]) => postOrder(roots, node => !varies(node)).filter(varies);

/** Roughly how many operations a node takes, beyond those of its arguments. */
export function costOfNode(node: Expr): number {
  const cost = isOperator(node.op) ? OPERATORS[node.op].cost : 0;
  return typeof cost === 'number' ? cost : cost(argumentsOf(node));
}

/** Roughly how many operations the expressions take. */
export const costOf = (roots: readonly Expr[]): number =>
  varyingUnder(roots).reduce((sum, node) => sum + costOfNode(node), 0);

/** Whether a derivative of the expressions may be infinite somewhere. */
export const mayBeSingular = (roots: readonly Expr[]): boolean =>
  varyingUnder(roots).some(node => {
    const isSingular = isOperator(node.op) && OPERATORS[node.op].isSingular;
    return typeof isSingular === 'boolean' ? isSingular : isSingular(argumentsOf(node));
  });
