/** Small dense matrices of plain numbers, for work on tableaus before any kernel is built. */

export type Matrix = readonly (readonly number[])[];

/** `b` may be the shorter. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0, length = Math.min(a.length, b.length); i < length; i++) sum += a[i] * b[i];
  return sum;
}

function addMultiple(sum: Float64Array, factor: number, row: Float64Array): void {
  for (let i = 0; i < sum.length; i++) sum[i] += factor * row[i];
}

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
  const basis: { unit: Float64Array; along: number }[] = [];
  for (const equation of equations) {
    const row = new Float64Array(size);
    row.set(equation[0]);
    let value = equation[1];
    // Gram-Schmidt, twice over, since the rows are nearly dependent.
    for (const { unit, along } of [...basis, ...basis]) {
      const overlap = dot(row, unit);
      addMultiple(row, -overlap, unit);
      value -= overlap * along;
    }
    const length = Math.sqrt(dot(row, row));
    if (length > 1e-9) basis.push({ unit: row.map(x => x / length), along: value / length });
    else if (Math.abs(value) > 1e-7) return undefined;
  }
  const x = new Float64Array(size);
  for (const { unit, along } of basis) addMultiple(x, along, unit);
  return [...x];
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
