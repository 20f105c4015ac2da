/** The tableaus as numbers. `methods.test.ts` measures the orders of the kernels that are made from them. */
import { METHODS } from '../../solver';
import { EXPLICIT_TABLEAUS } from '../../solver/methods';
import { interpolantOf, stageMatrix } from '../../solver/methods/explicit/explicit';
import {
  DIAGONAL_TABLEAUS,
  FULL_TABLEAUS,
  implicitInterpolant,
  weightsOf
} from '../../solver/methods/implicit/implicit-tableaus';
import type { RosenbrockTableau } from '../../solver/methods/implicit/rosenbrock';
import * as rosenbrock from '../../solver/methods/implicit/rosenbrock-tableaus';
import { conditionsOf, type Interpolant } from '../../solver/methods/order-conditions';
import { expectClose, range } from '../support/numbers';
import { EMBEDDED_ORDERS, ORDERS } from '../support/orders';
import { densityOf, orderMet, orderOfTree, stageWeights, weigh, type Tree } from '../support/trees';

/** A method of any family, in the form to which order conditions apply. */
interface Weights {
  name: string;
  ofTree(tree: Tree): number[];
  b: readonly number[];
  /** The differences between two results that the error estimate is made of. */
  estimates: (readonly number[])[];
  /** The order that step-size control takes the estimate to have. */
  estimateOrder?: number;
  /** Set if the tableau brings an interpolant. One that is derived from the order conditions meets them anyway. */
  terms?: Interpolant['terms'];
}

/** Undoes the change of variables u = G k, where the inverse of G is I/gamma - c. */
function standardForm({ a, c, gamma }: RosenbrockTableau) {
  const g: number[][] = [];
  const convert = (row: readonly number[]) =>
    a.map((_, j) => g.reduce((sum, known, k) => sum + (row[k] ?? 0) * known[j], 0));
  c.forEach((row, i) => g.push(convert(row).map((entry, j) => gamma * (entry + +(i === j)))));
  return { g, alpha: a.map(convert), convert };
}

const IMPLICIT_TABLEAUS = [...DIAGONAL_TABLEAUS, ...FULL_TABLEAUS];
const ROSENBROCK_TABLEAUS = Object.values(rosenbrock);

const ALL: Weights[] = [
  ...EXPLICIT_TABLEAUS.map(tableau => {
    const { name, b, error, interpolant } = tableau;
    const estimates = [error?.weights, error?.rough].filter(weights => !!weights);
    const ofTree = (tree: Tree) => stageWeights(tree, stageMatrix(tableau));
    return { name, b, ofTree, estimates, estimateOrder: error?.order, terms: interpolant?.terms };
  }),
  ...IMPLICIT_TABLEAUS.map(tableau => {
    const [{ name, a, error }, b] = [tableau, weightsOf(tableau)];
    const estimates = error ? [b.map((weight, j) => weight - (error.embedded[j] ?? 0))] : [];
    return { name, b, ofTree: (tree: Tree) => stageWeights(tree, a), estimates, estimateOrder: error?.order };
  }),
  ...ROSENBROCK_TABLEAUS.map(tableau => {
    const { name, b, error, interpolant } = tableau;
    const { g, alpha, convert } = standardForm(tableau);
    const beta = alpha.map((row, i) => row.map((entry, j) => entry + g[i][j]));
    return {
      name,
      b: convert(b),
      ofTree: (tree: Tree) => stageWeights(tree, alpha, beta),
      estimates: [convert(error.weights)],
      estimateOrder: error.order,
      // That of ros3p is derived.
      terms: name === 'ros3p' ? undefined : interpolant.terms.map(convert)
    };
  })
];

const weightsAt = (terms: Interpolant['terms'], share: number, stages: number) =>
  range(stages).map(j => terms.reduce((sum, row, k) => sum + (row[j] ?? 0) * share ** (k + 1), 0));

const orderReached = ({ ofTree }: Weights, weights: readonly number[], share: number, tolerance: number) =>
  orderMet(tree => weigh(weights, ofTree(tree)) - share ** orderOfTree(tree) / densityOf(tree), tolerance);

test('there are as many order conditions as rooted trees', () =>
  expect(range(8).map(k => conditionsOf([[]], k + 1).length)).toEqual([1, 2, 4, 8, 17, 37, 85, 200]));

test('every method has its tableau checked', () =>
  expect(ALL.map(({ name }) => name).sort()).toEqual([...METHODS.keys()].filter(name => name !== 'taylor').sort()));

test.each(ALL)('$name meets the conditions of its order, and no more', method =>
  expect(orderReached(method, method.b, 1, 1e-12)).toBe(ORDERS[method.name][0])
);

test.each(ALL)('$name has the error estimate of its paper, or none', ({ name, ofTree, estimates, estimateOrder }) => {
  const orders = estimates.map(weights => orderMet(tree => weigh(weights, ofTree(tree)), 1e-12));
  expect(orders).toEqual(EMBEDDED_ORDERS[name] ?? []);
  // Two estimates are combined as fine^2/rough.
  const [fine, rough = fine] = orders;
  expect(estimateOrder).toBe(fine && 2 * fine - rough);
});

test.each(ALL.filter(({ terms }) => terms))('the interpolant that comes with $name has its order', method => {
  const weights = weightsAt(method.terms!, 0.37, method.ofTree([]).length);
  expect(orderReached(method, weights, 0.37, 1e-11)).toBe(ORDERS[method.name][1]);
});

test.each(ROSENBROCK_TABLEAUS)('$name treats time as it would a state', tableau => {
  const { g, alpha } = standardForm(tableau);
  const sums = (matrix: number[][]) => matrix.map(row => row.reduce((sum, entry) => sum + entry));
  expectClose([...tableau.shares, ...tableau.timeWeights], [...sums(alpha), ...sums(g)], 1e-12);
});

describe('a derived interpolant is the known one', () => {
  const s = 0.37;
  const [rise, start, end] = [s * s * (3 - 2 * s), s * (1 - s) ** 2, s * s * (s - 1)];

  test.each([
    ['euler', 'a straight line', [s, 0]],
    ['bs3', "Hermite's cubic", [(2 / 9) * rise + start, rise / 3, (4 / 9) * rise, end]]
  ])('for %s: %s', (name, _, weights) => {
    const { terms } = interpolantOf(EXPLICIT_TABLEAUS.find(tableau => tableau.name === name)!);
    expectClose(weightsAt(terms, s, weights.length), weights, 1e-12);
  });

  test.each([
    ['crank_nicolson', [0, 1]],
    ['gauss4', [1 / 2 - Math.sqrt(3) / 6, 1 / 2 + Math.sqrt(3) / 6]],
    ['radau5', [(4 - Math.sqrt(6)) / 10, (4 + Math.sqrt(6)) / 10, 1]]
  ])('for %s: the collocation polynomial', (name, nodes) => {
    const lagrange = (own: number, x: number) =>
      nodes.reduce((all, node) => (node === own ? all : (all * (x - node)) / (own - node)), 1);
    // Simpson's rule is exact for these degrees.
    const integrals = nodes.map(own => (s / 6) * (lagrange(own, 0) + 4 * lagrange(own, s / 2) + lagrange(own, s)));
    const { terms } = implicitInterpolant(IMPLICIT_TABLEAUS.find(tableau => tableau.name === name)!);
    expectClose(weightsAt(terms, s, nodes.length), integrals, 1e-12);
  });
});
