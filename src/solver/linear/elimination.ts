/** Gaussian elimination on a pattern alone: which entry meets which, in what order. */

/** Row `row` is reduced by row `pivot`. If `maySwap`, the one with the larger leading entry becomes the pivot first. */
export interface Reduction {
  row: number;
  pivot: number;
  maySwap: boolean;
}

export interface Elimination {
  /** The row and column of each entry: first those of the matrix, then the fill. */
  entries: [number, number][];
  diagonal: number[];
  reductions: Reduction[];
  /** One for each column that a reduction changes, by entries. The leading column comes last. */
  updates: { reduction: number[]; upper: number[]; lower: number[]; upperLead: number[]; lowerLead: number[] };
  /** The entries above the diagonal, in the order of back substitution. */
  upper: number[];
}

/**
 * With more rows than this, ties go to the pivot that waits for the fewest others. A band is then worked from both ends,
 * in two chains of operations that a CPU overlaps. A shorter system's code is reordered by its compiler.
 */
const MOST_IN_ANY_ORDER = 64;

/**
 * Pivots are taken on the diagonal, in the order that makes least fill (Markowitz). `swappable` rows may exchange
 * places with each other, so each two that meet get the union of their patterns. Gives up past `maxUpdates`.
 */
export function planElimination(
  pattern: readonly (readonly number[])[],
  swappable: readonly boolean[],
  maxUpdates: number
): Elimination | undefined {
  const entries: Elimination['entries'] = [];
  const rows = pattern.map(() => new Map<number, number>());
  const columns = pattern.map(() => new Set<number>());
  const entryAt = (row: number, column: number) => {
    if (!rows[row].has(column)) {
      rows[row].set(column, entries.push([row, column]) - 1);
      columns[column].add(row);
    }
    return rows[row].get(column)!;
  };
  pattern.forEach((row, i) => row.forEach(j => entryAt(i, j)));
  const plan: Elimination = {
    entries,
    diagonal: pattern.map((_, i) => entryAt(i, i)),
    reductions: [],
    updates: { reduction: [], upper: [], lower: [], upperLead: [], lowerLead: [] },
    upper: []
  };
  const { reductions, updates } = plan;

  const left = new Set(pattern.keys());
  const order: number[] = [];
  // How many pivots a row waits for, one after another.
  const depths = pattern.map(() => 0);
  const isLong = pattern.length > MOST_IN_ANY_ORDER;
  const above = pattern.map((): number[] => []);
  while (left.size) {
    let [pivot, least] = [-1, Infinity];
    for (const i of left) {
      const fill = (rows[i].size - 1) * (columns[i].size - 1);
      if (fill < least || (isLong && fill === least && depths[i] < depths[pivot])) [pivot, least] = [i, fill];
      if (!least) break;
    }
    left.delete(pivot);
    order.push(pivot);
    const maySwap = (row: number) => swappable[pivot] && swappable[row];
    for (const row of [...columns[pivot]].filter(i => i !== pivot).sort((a, b) => +maySwap(b) - +maySwap(a))) {
      if (maySwap(row)) for (const column of rows[row].keys()) entryAt(pivot, column);
      for (const column of [...[...rows[pivot].keys()].filter(j => j !== pivot), pivot]) {
        updates.reduction.push(reductions.length);
        updates.upper.push(entryAt(pivot, column));
        updates.lower.push(entryAt(row, column));
        updates.upperLead.push(entryAt(pivot, pivot));
        updates.lowerLead.push(entryAt(row, pivot));
      }
      reductions.push({ row, pivot, maySwap: maySwap(row) });
      rows[row].delete(pivot);
      depths[row] = Math.max(depths[row], depths[pivot] + 1);
      if (updates.upper.length > maxUpdates) return undefined;
    }
    for (const [column, entry] of rows[pivot]) {
      columns[column].delete(pivot);
      if (column !== pivot) above[column].push(entry);
    }
  }
  plan.upper = order.reverse().flatMap(column => above[column]);
  return plan;
}
