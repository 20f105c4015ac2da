import { tangent } from './derivative';
import { DYNAMIC, type Expr, type Graph } from './graph';
import type { Operator } from './operators';
import { foldOver, postOrder } from './traverse';

/** Rate laws are short; the bound keeps the search linear in the size of a model. */
const MAX_NODES = 120;
const ARITHMETIC = new Set(['add', 'sub', 'mul', 'div', 'neg']);

/** The factors above and below the line, or nothing if there are very many. */
function factorsOf(g: Graph, root: Expr): [Expr[], Expr[]] | undefined {
  const sides: [Expr[], Expr[]] = [[], []];
  const pending: [Expr, number][] = [[root, 0]];
  for (let visits = 0; pending.length; visits++) {
    if (visits > MAX_NODES) return undefined;
    const [node, side] = pending.pop()!;
    const [a, b] = node.args;
    if (node.op === 'mul') pending.push([a, side], [b, side]);
    else if (node.op === 'div') pending.push([a, side], [b, 1 - side]);
    else if (node.op === 'neg') pending.push([a, side], [g.number(-1), 0]);
    else if (node.op === 'pow' && b.value === -1) pending.push([a, 1 - side]);
    else if (node.op === 'pow' && b.value === 2) pending.push([a, side], [a, side]);
    else sides[side].push(node);
  }
  return sides;
}

/** Reads `node` as scale*(exp(power) - 1). */
function asExpm1(g: Graph, node: Expr): { scale: Expr; power: Expr } | undefined {
  if (node.op === 'expm1') return { scale: g.number(1), power: node.args[0] };
  if (node.op !== 'sub' && node.op !== 'add') return undefined;
  for (const i of [0, 1]) {
    const [term, other] = [node.args[i], node.args[1 - i]];
    const exponential = term.op === 'mul' ? term.args.find(arg => arg.op === 'exp') : term;
    if (exponential?.op !== 'exp') continue;
    const scale = term === exponential ? g.number(1) : term.args[1 - term.args.indexOf(exponential)];
    if (other !== (node.op === 'sub' ? scale : g.neg(scale))) continue;
    return { scale: node.op === 'sub' && i === 1 ? g.neg(scale) : scale, power: exponential.args[0] };
  }
  return undefined;
}

/** Evaluates the arithmetic of an expression with an arbitrary, repeatable number at each leaf. */
const probe = (g: Graph, seed: number) =>
  foldOver<number>(
    (node, args) => g.evaluate(node.op as Operator, args)!,
    node => {
      if (node.op === 'number') return node.value;
      return ARITHMETIC.has(node.op) ? undefined : 1.5 + Math.sin(seed * (node.id + 1));
    }
  );

/** factor/power without the zero that they share, if they share one. */
function cancelledRatio(g: Graph, factor: Expr, power: Expr, roles: number): Expr | undefined {
  let visits = 0;
  const isLeaf = (node: Expr) => ++visits > MAX_NODES || !ARITHMETIC.has(node.op);
  const leaves = postOrder([power], isLeaf).filter(node => !ARITHMETIC.has(node.op) && node.roles & roles);
  const inFactor = new Set(postOrder([factor], isLeaf));
  if (visits > MAX_NODES) return undefined;
  for (const leaf of leaves.filter(node => inFactor.has(node))) {
    // Where the ratio does not depend on a leaf, it equals the ratio of the slopes by that leaf.
    const [factorSlope, powerSlope] = [factor, power].map(arithmeticDerivative(g, leaf));
    const isConstantRatio = [1.1, 2.3].every(seed => {
      const at = probe(g, seed);
      const [left, right] = [at(factor) * at(powerSlope), at(power) * at(factorSlope)];
      return Math.abs(left - right) < 1e-12 * Math.abs(left);
    });
    if (isConstantRatio) return g.div(factorSlope, powerSlope);
  }
  return undefined;
}

const arithmeticDerivative = (g: Graph, leaf: Expr) =>
  tangent(g, node => (node === leaf ? 1 : ARITHMETIC.has(node.op) ? undefined : 0));

function cancelOnce(g: Graph, sides: [Expr[], Expr[]], roles: number): boolean {
  for (const side of [1, 0]) {
    for (const [i, candidate] of sides[side].entries()) {
      const match = asExpm1(g, candidate);
      if (!match) continue;
      const opposite = sides[1 - side];
      for (const [j, factor] of opposite.entries()) {
        const ratio = cancelledRatio(g, factor, match.power, roles);
        if (!ratio) continue;
        opposite[j] = ratio;
        sides[side].splice(i, 1, match.scale, g.apply('exprel', match.power));
        return true;
      }
    }
  }
  return false;
}

/** Rewrites u/(exp(u) - 1), however scaled or shifted, and its reciprocal, through exprel, which has no 0/0. */
export function singularityRemover(g: Graph): (root: Expr) => Expr {
  // Fixed factors first, so that their product can be worked out once per run.
  const product = (factors: Expr[]) =>
    factors.sort((a, b) => (a.roles & DYNAMIC) - (b.roles & DYNAMIC)).reduce(g.mul, g.number(1));
  const isProduct = (node: Expr) => node.op === 'mul' || node.op === 'div' || node.op === 'neg';
  const repair = (node: Expr) => {
    const sides = isProduct(node) ? factorsOf(g, node) : undefined;
    if (!sides?.[1].length) return node;
    // What varies comes first: cancelling a parameter would use up the exponential and keep the 0/0.
    let cancelled = false;
    while (cancelOnce(g, sides, DYNAMIC) || cancelOnce(g, sides, ~0)) cancelled = true;
    return cancelled ? g.div(product(sides[0]), product(sides[1])) : node;
  };
  const inside = foldOver<Expr>((node, args) => g.rebuild(node, isProduct(node) ? args : args.map(repair)));
  return root => repair(inside(root));
}
