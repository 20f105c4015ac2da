/**
 * Butcher's order conditions: to check a tableau, and to derive an interpolant where none is published.
 *
 * Weights b reach the share s of a step with order p if sum(b[i]*W(T)[i]) = s^|T|/density(T) for every rooted tree T of
 * up to p vertices. For the tree with branches T1..Tm at its root, W(T) = (A W(T1))*...*(A W(Tm)), entry by entry, and
 * density(T) = |T|*density(T1)*...*density(Tm).
 */
import { dot, orthonormal, shortestSolution, type Matrix } from './matrices';

/** sum(b[i]*weights[i]) must be share^order/density, for weights b that reach that share of the step. */
export interface Condition {
  order: number;
  density: number;
  weights: number[];
}

/** One condition for each rooted tree with up to `most` vertices. */
export function conditionsOf(a: Matrix, most: number): Condition[] {
  // A tree is a smaller tree with one more branch at its root; ordering the branches makes each arise once.
  const trees = [{ order: 1, density: 1, weights: a.map(() => 1), lastBranch: Infinity }];
  for (let order = 2; order <= most; order++) {
    const known = [...trees];
    known.forEach((branch, index) => {
      const carried = a.map(row => dot(row, branch.weights));
      for (const stem of known.filter(tree => tree.order + branch.order === order && index <= tree.lastBranch)) {
        const density = (stem.density / stem.order) * branch.density * order;
        trees.push({
          order,
          density,
          weights: stem.weights.map((weight, i) => weight * carried[i]),
          lastBranch: index
        });
      }
    });
  }
  return trees;
}

const MAX_ORDER = 9;

/** The order to which weights `b` reach a share of the step. */
export function orderOf(a: Matrix, b: readonly number[], share = 1, tolerance = 1e-9): number {
  const unmet = conditionsOf(a, MAX_ORDER).find(
    c => !(Math.abs(dot(b, c.weights) - share ** c.order / c.density) <= tolerance)
  );
  return unmet ? unmet.order - 1 : MAX_ORDER;
}

export interface Interpolant {
  order: number;
  /** Row k holds the stages' weights in the term of power k + 1. */
  terms: number[][];
}

/**
 * The interpolant of the highest order, up to `most`, that the stages allow and that ends on the step's result.
 * Each of `wishes` that can be met as well is met; so is a slope at either end equal to the stage named in `slopes`.
 */
export function deriveInterpolant(
  a: Matrix,
  b: readonly number[],
  most: number,
  slopes: { start?: number; end?: number } = {},
  wishes: readonly Condition[] = []
): Interpolant {
  const size = a.length;
  for (let order = Math.max(1, most); ; order--) {
    const degree = Math.max(
      order,
      ...wishes.map(wish => wish.order),
      slopes.end === undefined ? 1 : Math.min(3, most + 1)
    );
    const powers = Array.from({ length: degree }, (_, k) => k + 1);
    const equation = (entry: (power: number, stage: number) => number, value: number): [number[], number] => [
      powers.flatMap(power => a.map((_, stage) => entry(power, stage))),
      value
    ];
    const meet = (c: Condition) =>
      powers.map(k =>
        equation((power, stage) => (power === k ? c.weights[stage] : 0), k === c.order ? 1 / c.density : 0)
      );
    const perStage = (factor: (power: number) => number, value: (stage: number) => number) =>
      a.map((_, j) => equation((power, stage) => (stage === j ? factor(power) : 0), value(j)));

    const equations = [
      ...perStage(
        () => 1,
        j => b[j] ?? 0
      ),
      ...conditionsOf(a, order).flatMap(meet)
    ];
    let basis = orthonormal(equations, size * degree);
    if (!basis && order > 1) continue;
    const extras = wishes.map(meet);
    if (slopes.start !== undefined)
      extras.push(
        perStage(
          power => +(power === 1),
          j => +(j === slopes.start)
        )
      );
    if (slopes.end !== undefined)
      extras.push(
        perStage(
          power => power,
          j => +(j === slopes.end)
        )
      );
    for (const extra of extras) basis = orthonormal(extra, size * degree, basis!) ?? basis;
    const tidy = shortestSolution(basis!, size * degree).map(weight => (Math.abs(weight) < 1e-11 ? 0 : weight));
    return { order, terms: powers.map((_, k) => tidy.slice(k * size, (k + 1) * size)) };
  }
}
