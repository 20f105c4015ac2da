import { CONTINUOUS, type Expr } from './graph';
import { foldOver } from './traverse';

/** Tells whether an expression is linear in time and the states, with coefficients that hold for a whole step. */
export function linearity(): (node: Expr) => boolean {
  const isSteady = (node: Expr) => !(node.roles & CONTINUOUS);
  return foldOver<boolean>(
    ({ op, args }, linear) => {
      if (!linear.every(Boolean)) return false;
      if (op === 'mul') return args.some(isSteady);
      if (op === 'div') return isSteady(args[1]);
      return op === 'select' ? isSteady(args[0]) : op === 'add' || op === 'sub' || op === 'neg';
    },
    node => (isSteady(node) || node.op === 'symbol' ? true : undefined)
  );
}
