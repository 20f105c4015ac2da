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

export type LinearEquation = [row: number[], value: number];

/** Equations with orthonormal rows: unit . x = along. */
export type Orthonormal = readonly { unit: Float64Array; along: number }[];

/** Takes from a row its part along a unit vector, and returns the size of that part. */
function removePart(row: Float64Array, unit: Float64Array): number {
  let overlap = 0;
  for (let i = 0; i < row.length; i++) overlap += row[i] * unit[i];
  for (let i = 0; i < row.length; i++) row[i] -= overlap * unit[i];
  return overlap;
}

/** The equations together with those of `known`, or undefined if they contradict each other. */
export function orthonormal(
  equations: readonly LinearEquation[],
  size: number,
  known: Orthonormal = []
): Orthonormal | undefined {
  const basis = [...known];
  for (const equation of equations) {
    const row = new Float64Array(size);
    row.set(equation[0]);
    let value = equation[1];
    // Gram-Schmidt, twice over, since the rows are nearly dependent.
    for (let pass = 0; pass < 2; pass++) for (const { unit, along } of basis) value -= removePart(row, unit) * along;
    const length = Math.sqrt(row.reduce((sum, x) => sum + x * x, 0));
    if (length > 1e-9) basis.push({ unit: row.map(x => x / length), along: value / length });
    else if (Math.abs(value) > 1e-7) return undefined;
  }
  return basis;
}

export const shortestSolution = (basis: Orthonormal, size: number): number[] =>
  Array.from({ length: size }, (_, i) => basis.reduce((sum, { unit, along }) => sum + along * unit[i], 0));

/** The shortest x with row . x = value for each equation, or undefined if they contradict each other. */
export function leastNorm(equations: readonly LinearEquation[], size: number): number[] | undefined {
  const basis = orthonormal(equations, size);
  return basis && shortestSolution(basis, size);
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
