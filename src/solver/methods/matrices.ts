/** Small dense matrices of plain numbers, for work on tableaus before any kernel is built. */

export type Matrix = readonly (readonly number[])[];

export const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, x, i) => sum + x * (b[i] ?? 0), 0);
export const rowSums = (a: Matrix): number[] => a.map(row => row.reduce((sum, x) => sum + x, 0));

export const product = (left: Matrix, right: Matrix): number[][] =>
  left.map(row =>
    right[0].map((_, j) =>
      dot(
        row,
        right.map(entries => entries[j])
      )
    )
  );

/** The shortest x with row . x = value for each equation, or undefined if they contradict each other. */
export function leastNorm(equations: readonly [row: number[], value: number][], size: number): number[] | undefined {
  const basis: [number[], number][] = [];
  for (let [row, value] of equations) {
    // Gram-Schmidt, twice over, since the rows are nearly dependent.
    for (const [unit, along] of [...basis, ...basis]) {
      const overlap = dot(row, unit);
      [row, value] = [row.map((x, i) => x - overlap * unit[i]), value - overlap * along];
    }
    const length = Math.sqrt(dot(row, row));
    if (length > 1e-9) basis.push([row.map(x => x / length), value / length]);
    else if (Math.abs(value) > 1e-7) return undefined;
  }
  return basis.reduce(
    (x, [unit, along]) => x.map((entry, i) => entry + along * unit[i]),
    new Array<number>(size).fill(0)
  );
}

export function inverse(a: Matrix): number[][] | undefined {
  const rows = a.map(row => a.map((_, j) => row[j] ?? 0));
  const columns = a.map((_, j) =>
    leastNorm(
      rows.map((row, i) => [row, +(i === j)]),
      a.length
    )
  );
  return columns.every(column => column) ? a.map((_, i) => columns.map(column => column![i])) : undefined;
}
