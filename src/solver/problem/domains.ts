/** Keeps right sides finite at the edges of their functions' domains, where the solution is valid. */
import {
  CONTINUOUS,
  errorBound,
  mayBeSingular,
  rewriter,
  Role,
  substituter,
  type Expr,
  type Graph,
  type Operand
} from '../../symbolic';
import { signFinder } from './zeros';

/** How many times its slack a value may lie below 0 and still count as 0. */
const LENIENCE = 10;

/**
 * A root of what the solver cannot tell from 0, as the level of an empty tank, is taken as that of 0. Further below it
 * stays NaN. `slackOf` is the seed of `errorBound`.
 */
export function rootSoftener(g: Graph, slackOf: (node: Expr) => Operand | undefined): (root: Expr) => Expr {
  const [slack, signOf] = [errorBound(g, slackOf, 0), signFinder(0)];
  return rewriter(g, ({ op, args: [base, exponent] }) => {
    const isRoot =
      op === 'sqrt' ||
      (op === 'pow' && !Number.isInteger(exponent.value) && !(exponent.value < 0) && !(exponent.roles & CONTINUOUS));
    if (!isRoot || !(base.roles & Role.state) || signOf(base) > 0) return undefined;
    const softened = g.select(g.apply('lt', base, g.mul(-LENIENCE, slack(base))), base, g.apply('max', base, 0));
    return op === 'sqrt' ? g.apply(op, softened) : g.apply('pow', softened, exponent);
  });
}

/**
 * A frozen `if` keeps its branch up to the very switch and a little past it, where the branch may be 0/0, as in
 * `sin(t)/t if t > 0 else 1`. There the test is made afresh. `live` gives each frozen symbol's formula.
 */
export function branchRescuer(g: Graph, live: ReadonlyMap<Expr, Expr>): (root: Expr) => Expr {
  const thaw = substituter(g, live);
  return rewriter(g, node => {
    const [test, ...branches] = node.args;
    if (node.op !== 'select' || test.roles & CONTINUOUS || thaw(test) === test || !mayBeSingular(branches))
      return undefined;
    return g.select(
      g.apply('lt', g.apply('abs', node), Infinity),
      node,
      g.select(thaw(test), branches[0], branches[1])
    );
  });
}
