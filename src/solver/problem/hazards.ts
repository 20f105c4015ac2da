/**
 * A step sees only its stages, and its error estimate is 0 where all of them miss the action. This finds where the form
 * of the equations shows that they could.
 */
import { CONTINUOUS, costOf, isNumber, jacobian, postOrder, Role, type Expr, type Graph } from '../../symbolic';
import { components } from './components';
import type { Equation } from './problem';
import { signFinder, zeroFinder } from './zeros';

export interface Hazards {
  /** The arguments of waves. A step may not span half a period. */
  phases: Expr[];
  /** Linear arguments of pulses and ramps, which act within a few units of 0. A step may not leap over that. */
  flanks: Expr[];
  /** The same where the argument is curved: margins at whose zeros steps must end. */
  curvedFlanks: Expr[];
  /** What the solution cannot pass a zero of, such as a denominator. */
  poles: Expr[];
  /** The margins of switches that are not located. A step may pass one of them at a time. */
  edges: Expr[];
  /** Whether a pulse may have an algebraic shape in time, which nothing here places. */
  hasAlgebraicPulses: boolean;
}

const SIGMOIDS = new Set(['tanh', 'erf', 'erfc', 'atan', 'cosh']);
/** A power from this one up is a narrow pulse, as sin(t)^40 is. */
const SHARP_POWER = 8;
/** A denominator with a function in it is too dear to watch. */
const MAX_POLE_COST = 24;

/** For a small model, in which each is written out. */
const MAX_POLES = 256;

const moves = (node: Expr) => !!(node.roles & CONTINUOUS);
const movingUnder = (roots: readonly Expr[]) => postOrder(roots, node => !moves(node)).filter(moves);

/** `positions` numbers the states as `sides` does. */
export function hazardsOf(
  g: Graph,
  sides: readonly Expr[],
  positions: ReadonlyMap<Expr, number>,
  isLinear: (node: Expr) => boolean
): Omit<Hazards, 'edges'> {
  const [phases, flanks, curvedFlanks] = [0, 1, 2].map(() => new Set<Expr>());
  const { driven, forced } = drivenNodes(sides, positions);
  const nodes = movingUnder(sides);
  // The 1 + exp(...) of a logistic ramp.
  const growthIn = ({ op, args }: Expr) =>
    op === 'add' && !args.every(moves) ? args.find(arg => arg.op === 'exp' && moves(arg)) : undefined;
  const logistic = new Set(nodes.filter(node => !node.args.some(arg => arg.value < 0)).map(growthIn));
  for (const node of nodes) {
    const { op, args } = node;
    const [a, b] = args;
    if (op === 'sin' || op === 'cos' || op === 'tan') phases.add(a);
    const bells = op === 'exp' ? bellsIn(g, a) : op === 'div' ? bellsIn(g, b, true) : [];
    // A bell is blind to error control wherever it stands. A ramp is so only if it does not act on its own argument.
    for (const bell of bells) if (isLinear(bell)) flanks.add(bell);
    // A diode conducts for a moment of each cycle of its supply, though it does act on its own argument.
    const isDiode = op === 'exp' && forced.has(node) && !logistic.has(node);
    if (!(driven.has(node) || isDiode) || (bells.length && bells.every(isLinear))) continue;
    if (op === 'exp' || SIGMOIDS.has(op)) {
      if (isLinear(a)) flanks.add(a);
      else curvedFlanks.add(op === 'exp' ? g.add(a, 1) : a);
    } else if (op === 'pow' && !moves(b) && !(b.value < SHARP_POWER) && !isLinear(a)) {
      curvedFlanks.add(g.sub(node, 1 / Math.E));
    } else if (op === 'div') {
      for (const bell of bells) if (!isLinear(bell)) curvedFlanks.add(bell);
    }
    const growth = growthIn(node);
    if (growth && !isLinear(growth.args[0])) curvedFlanks.add(growth.args[0]);
  }
  const isAlgebraicInTime = ({ op, args }: Expr) => {
    const operand = op === 'div' ? args[1] : op === 'pow' && !(args[1].value > 0) ? args[0] : undefined;
    return !!operand && (operand.roles & CONTINUOUS) === Role.time;
  };
  return {
    phases: [...phases],
    flanks: [...flanks],
    curvedFlanks: [...curvedFlanks],
    poles: denominators(g, sides).slice(0, Math.max(MAX_POLES, 4 * sides.length)),
    hasAlgebraicPulses: nodes.some(isAlgebraicInTime)
  };
}

/**
 * `driven` nodes rest on time alone, or on states that they do not act back on. `forced` ones rest on such a node, and
 * perhaps on others.
 */
function drivenNodes(
  sides: readonly Expr[],
  positions: ReadonlyMap<Expr, number>
): Record<'driven' | 'forced', Set<Expr>> {
  const nodes = movingUnder(sides);
  const numbers = new Map(nodes.map((node, k) => [node, k]));
  const inputsOf = (node: Expr) => (positions.has(node) ? [sides[positions.get(node)!]] : node.args);
  const component = components(nodes.map(node => inputsOf(node).flatMap(input => numbers.get(input) ?? [])));
  const [driven, forced] = [new Set<Expr>(), new Set<Expr>()];
  nodes.forEach((node, k) => {
    // A node is in the component of an argument exactly if it is part of a loop.
    const args = node.args.filter(moves);
    const isOutside = (arg: Expr) => component[numbers.get(arg)!] !== component[k];
    if (args.every(isOutside)) driven.add(node);
    if (args.some(arg => isOutside(arg) || forced.has(arg))) forced.add(node);
  });
  return { driven, forced };
}

/**
 * For a sum of powers c*u^n, such as the exponent of a Gaussian: each u, in units of the width that makes its term 1.
 * If it `isRelative`, the sum must have a steady term too, as K^n + u^n has, and widths are taken against that.
 */
function bellsIn(g: Graph, sum: Expr, isRelative = false): Expr[] {
  const powers: { base: Expr; exponent: Expr; factor: Expr }[] = [];
  let steady: Expr | undefined;
  const waiting = [{ node: sum, factor: g.number(1) }];
  for (let visits = 0; waiting.length && visits < 32; visits++) {
    const { node, factor } = waiting.pop()!;
    const { op, args } = node;
    const [a, b] = args;
    const fixed = args.findIndex(arg => !moves(arg));
    if (!moves(node)) steady = g.mul(factor, node);
    else if (op === 'add' || op === 'sub' || op === 'neg') waiting.push(...args.map(arg => ({ node: arg, factor })));
    else if (op === 'mul' && fixed >= 0) waiting.push({ node: args[1 - fixed], factor: g.mul(factor, args[fixed]) });
    else if (op === 'div' && fixed === 1) waiting.push({ node: a, factor: g.div(factor, b) });
    else if (op === 'mul' && a === b) powers.push({ base: a, exponent: g.number(2), factor });
    else if (op === 'pow' && fixed === 1 && !(b.value <= 1)) powers.push({ base: a, exponent: b, factor });
    else if (op === 'abs') powers.push({ base: a, exponent: g.number(1), factor });
  }
  if (isRelative && !steady) return [];
  return powers.map(({ base, exponent, factor }) => {
    const strength = g.apply('abs', isRelative ? g.div(factor, steady!) : factor);
    return g.mul(base, g.apply('pow', strength, g.div(1, exponent)));
  });
}

/** The denominators whose zeros are poles of a right side. A branch of `if` or a function may hide one, and is left out. */
function denominators(g: Graph, sides: readonly Expr[]): Expr[] {
  const [zerosOf, signOf] = [zeroFinder(g), signFinder(0)];
  const isOpaque = (node: Expr) => !moves(node) || !/^(add|sub|mul|div|neg)$/.test(node.op);
  const found = postOrder(sides, isOpaque).flatMap(({ op, args: [above, below] }) => {
    if (op === 'pow' && below.value < 0) return [above];
    if (op !== 'div' || !moves(below) || costOf([below]) > MAX_POLE_COST) return [];
    const isRemovable =
      [...zerosOf(below)].some(state => zerosOf(above).has(state)) || movingUnder([above]).includes(below);
    return isRemovable ? [] : [below];
  });
  // An even power never changes sign, and its base does.
  const baseOf = (node: Expr) => (node.op === 'pow' && Number.isInteger(node.args[1].value) ? node.args[0] : node);
  return [...new Set(found.map(baseOf))].filter(
    node => moves(node) && !signOf(node) && costOf([node]) <= MAX_POLE_COST
  );
}

/** Larger blocks of algebraic equations would have too long a determinant. */
const MAX_BLOCK = 5;

/** The determinants of the blocks of algebraic equations. Where one changes sign, a step has jumped to another root. */
export function algebraicDeterminants(g: Graph, equations: readonly Equation[], states: readonly Expr[]): Expr[] {
  const unknowns = equations.flatMap(({ mass }, i) => (mass.size ? [] : [i]));
  const slopes = jacobian(
    g,
    unknowns.map(i => equations[i].rhs),
    unknowns.map(i => states[i])
  );
  const blocks = new Map<number, number[]>();
  components(slopes.map(row => [...row.keys()])).forEach(
    (block, i) => blocks.get(block)?.push(i) ?? blocks.set(block, [i])
  );
  const determinant = ([row, ...rows]: number[], columns: number[]): Expr =>
    columns.reduce((sum, column, k) => {
      const minor = !slopes[row].has(column)
        ? g.number(0)
        : rows.length
          ? determinant(rows, columns.toSpliced(k, 1))
          : g.number(1);
      return isNumber(minor, 0) ? sum : g[k % 2 ? 'sub' : 'add'](sum, g.mul(slopes[row].get(column)!, minor));
    }, g.number(0));
  return [...blocks.values()]
    .flatMap(block => (block.length <= MAX_BLOCK ? determinant(block, block) : []))
    .filter(moves);
}
