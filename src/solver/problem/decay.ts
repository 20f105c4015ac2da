import { isNumber, jacobian, postOrder, Role, type Expr, type Graph } from '../../symbolic';
import { onCycles } from './components';
import type { Problem } from './problem';
import { signFinder, termsOf, zeroFinder, zeroRule } from './zeros';

/**
 * What a state may do when it is far below its largest size.
 * - `settles`: it is then the small difference of larger things, and its own digits mean little.
 * - `decays`: all that drives it may fade with it, so it can be small and yet exact, as a drug's level is.
 * - `regrows`: it is also fed back, through other states, so an error made while it is small may grow with it.
 * - `multiplies`: the same by itself, as in x' = x*g.
 *
 * This only guides the tolerance. A wrong guess at a sign costs steps, or leaves a fault to the audit.
 */
export type Decay = 'settles' | 'decays' | 'regrows' | 'multiplies';

export function decaysOf({ graph: g, states, equations, rates }: Problem): Decay[] {
  const [zerosOf, signOf] = [zeroFinder(g), signFinder(1)];
  const positions = new Map(states.map(({ symbol }, i) => [symbol, i]));
  const sides = rates ?? equations.map(({ rhs }) => rhs);
  const rows = sides.map((side, i) => {
    const terms = termsOf(side, signOf).map(({ term, sign }) => ({ term, sign: sign * signOf(term) }));
    const isOwn = ({ term }: { term: Expr }) => zerosOf(term).has(states[i].symbol);
    const others = terms.filter(each => !isOwn(each));
    const inflows = others.map(({ term }) => term).filter(term => term.roles & Role.state);
    return {
      inflows,
      multiplies: terms.some(each => isOwn(each) && each.sign >= 0),
      // A source that the inflows can cancel, as in v' = g - k*x, does not fade.
      isBalanced:
        inflows.length > 0 && inflows.length < others.length && others.some(({ sign }) => sign !== others[0].sign)
    };
  });
  const fades = fading(g, positions, rows);
  const isFedBack = onCycles(
    rows.map(({ inflows }) => inflows.flatMap(term => [...zerosOf(term)].map(state => positions.get(state)!)))
  );
  const matter = digitsMatter(g, sides);
  const slopes = jacobian(
    g,
    sides.map((side, i) => (equations[i].mass.size ? g.number(0) : side)),
    [...positions.keys()]
  );
  const nonlinear = new Set(
    slopes.flatMap(row => [...row].flatMap(([j, slope]) => (slope.roles & Role.state ? j : [])))
  );
  return rows.map(({ multiplies }, i) => {
    const { symbol } = states[i];
    if (matter.has(symbol)) return 'regrows';
    // A root of a nonlinear equation may lie close to another.
    if (!equations[i].mass.size) return nonlinear.has(i) ? 'decays' : 'settles';
    if (!fades[i] || isNumber(sides[i], 0)) return 'settles';
    return multiplies ? 'multiplies' : isFedBack[i] ? 'regrows' : 'decays';
  });
}

/** The largest set of states whose inflows are all 0 when they are. What is known not to be 0 spreads upward. */
function fading(
  g: Graph,
  positions: ReadonlyMap<Expr, number>,
  rows: { inflows: Expr[]; isBalanced: boolean }[]
): boolean[] {
  const symbols = [...positions.keys()];
  const users = new Map<Expr, Expr[]>();
  const link = (from: Expr, to: Expr) => users.get(from)?.push(to) ?? users.set(from, [to]);
  /** How many more of its arguments must turn out to last before a node does. */
  const wanting = new Map<Expr, number>(symbols.map(symbol => [symbol, 1]));
  const lasting = symbols.filter((_, i) => rows[i].isBalanced);
  rows.forEach(({ inflows }, i) => inflows.forEach(term => link(term, symbols[i])));
  for (const node of postOrder(
    rows.flatMap(row => row.inflows),
    node => !(node.roles & Role.state)
  )) {
    if (positions.has(node) || isNumber(node, 0)) continue;
    const rule = node.roles & Role.state ? zeroRule(g, node) : undefined;
    if (!rule) lasting.push(node);
    wanting.set(node, rule?.needs === 'any' ? rule.args.length : 1);
    rule?.args.forEach(arg => link(arg, node));
  }
  for (const node of lasting) wanting.set(node, 0);
  for (const node of lasting)
    for (const user of users.get(node) ?? [])
      if (wanting.set(user, wanting.get(user)! - 1).get(user) === 0) lasting.push(user);
  return symbols.map(symbol => wanting.get(symbol)! > 0);
}

/** The states that are divided by, or whose logarithm is taken: the equations feel their relative error at any size. */
function digitsMatter(g: Graph, sides: readonly Expr[]): Set<Expr> {
  const zerosOf = zeroFinder(g);
  const operandOf = ({ op, args }: Expr) =>
    op === 'div' ? args[1] : /^log(2|10)?$/.test(op) || (op === 'pow' && args[1].value < 0) ? args[0] : undefined;
  const operands = postOrder(sides, node => !(node.roles & Role.state)).flatMap(node => operandOf(node) ?? []);
  return new Set(operands.flatMap(operand => [...zerosOf(operand)]));
}
