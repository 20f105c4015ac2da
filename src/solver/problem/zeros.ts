/** What the form of an expression says of its zeros and its sign. */
import {
  foldOver,
  foldOverChains,
  isComparison,
  isLogical,
  isNumber,
  isOperator,
  OPERATORS,
  Role,
  type Expr,
  type Graph
} from '../../symbolic';

/** A node is 0 if `any` of these arguments is, or if `all` of them are. */
export function zeroRule(g: Graph, { op, args }: Expr): { needs: 'any' | 'all'; args: readonly Expr[] } | undefined {
  if (op === 'mul') return { needs: 'any', args };
  if (op === 'div' || (op === 'pow' && !(args[1].value <= 0))) return { needs: 'any', args: [args[0]] };
  if (op === 'select') return { needs: 'all', args: args.slice(1) };
  if (!isOperator(op) || OPERATORS[op].jumps !== 'never' || OPERATORS[op].evaluate === 'data') return undefined;
  return g.evaluate(op, [0, 0]) === 0 ? { needs: 'all', args } : undefined;
}

/** For an expression, the states of which any one makes it 0 by being 0. */
export function zeroFinder(g: Graph): (root: Expr) => ReadonlySet<Expr> {
  const none = new Set<Expr>();
  return foldOverChains<ReadonlySet<Expr>>(
    g,
    Role.state,
    (node, found) => {
      const rule = zeroRule(g, node);
      const sets = (rule?.args ?? []).filter(arg => !isNumber(arg, 0)).map(arg => found[node.args.indexOf(arg)]);
      const [first = none, second = first] = sets;
      if (node.op === 'div') return found[1].size ? new Set([...first].filter(state => !found[1].has(state))) : first;
      if (first === second) return first;
      return new Set(rule!.needs === 'any' ? [...first, ...second] : [...first].filter(state => second.has(state)));
    },
    node => (!(node.roles & Role.state) ? none : node.op === 'symbol' ? new Set([node]) : undefined),
    ({ op }, found) => (op === 'mul' ? new Set(found.flatMap(states => [...states])) : undefined)
  );
}

/** 1, -1, or 0 for unknown. `ofSymbols` is what to assume of names: 1 takes them all as positive. */
export function signFinder(ofSymbols: 0 | 1): (root: Expr) => number {
  return foldOver<number>(({ op, args, value }, [a, b, c]) => {
    if (op === 'number') return value < 0 ? -1 : 1;
    if (op === 'symbol') return ofSymbols;
    if (op === 'mul' && args[0] === args[1]) return 1;
    if (op === 'mul' || op === 'div') return a * b;
    if (op === 'neg') return -a;
    if (op === 'add' || op === 'min') return a === b ? a : 0;
    if (op === 'sub') return a === -b ? a : 0;
    if (op === 'max') return a > 0 || b > 0 ? 1 : 0;
    if (op === 'select') return b === c ? b : 0;
    if (op === 'pow') return +(a > 0 || args[1].value % 2 === 0);
    return +(isComparison(op) || isLogical(op) || /^(exp|exprel|bernoulli|sqrt|abs|cosh|hypot|erfc)$/.test(op));
  });
}

/** A sum that many equations share is not taken apart again for each. */
const MAX_PARTS = 200;

/** The terms of a sum, without factors that hold no state. `sign` is what they were multiplied by, 0 if unknown. */
export function termsOf(root: Expr, signOf: (node: Expr) => number): { term: Expr; sign: number }[] {
  const [waiting, terms] = [[{ term: root, sign: 1 }], [] as { term: Expr; sign: number }[]];
  for (let parts = 0; waiting.length; parts++) {
    const { term, sign } = waiting.pop()!;
    const { op, args } = term;
    const factor = args.findIndex(arg => !(arg.roles & Role.state));
    if (parts > MAX_PARTS || !(term.roles & Role.state)) terms.push({ term, sign });
    else if (op === 'add' || op === 'sub')
      waiting.push({ term: args[0], sign }, { term: args[1], sign: op === 'add' ? sign : -sign });
    else if (op === 'neg') waiting.push({ term: args[0], sign: -sign });
    else if (factor >= 0 && (op === 'mul' || (op === 'div' && factor)))
      waiting.push({ term: args[1 - factor], sign: sign * signOf(args[factor]) });
    else terms.push({ term, sign });
  }
  return terms;
}
