/** Rooted trees and their elementary weights, by plain recursion and apart from the solver's order conditions. */

type Matrix = readonly (readonly number[])[];
/** A tree is the list of the branches at its root. */
export type Tree = Tree[];

export const orderOfTree = (tree: Tree): number => tree.reduce((sum, branch) => sum + orderOfTree(branch), 1);
export const densityOf = (tree: Tree): number =>
  tree.reduce((all, branch) => all * densityOf(branch), orderOfTree(tree));

/** With their branches in every order, which only repeats conditions. */
export function treesOf(order: number): Tree[] {
  if (order === 1) return [[]];
  return Array.from({ length: order - 1 }, (_, k) => k + 1).flatMap(size =>
    treesOf(size).flatMap(branch => treesOf(order - size).map(rest => [branch, ...rest]))
  );
}

export const weigh = (row: readonly number[], values: readonly number[]): number =>
  row.reduce((sum, entry, j) => sum + entry * values[j], 0);

/**
 * The elementary weight of each stage. A Rosenbrock method has a second matrix, which holds the Jacobian's weights too,
 * for vertices with a single branch (Hairer and Wanner, Solving ODEs II, IV.7).
 */
export function stageWeights(tree: Tree, a: Matrix, single: Matrix = a): number[] {
  const branches = tree.map(branch => stageWeights(branch, a, single));
  return (tree.length === 1 ? single : a).map(row => branches.reduce((all, branch) => all * weigh(row, branch), 1));
}

/** The highest order up to which `defect` vanishes for every tree. */
export function orderMet(defect: (tree: Tree) => number, tolerance: number): number {
  let order = 0;
  while (order < 9 && treesOf(order + 1).every(tree => Math.abs(defect(tree)) <= tolerance)) order++;
  return order;
}
