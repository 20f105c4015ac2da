/**
 * Turns dense output in the nested form of Hairer's codes, s*(r0 + (1 - s)*(r1 + s*(r2 + (1 - s)*(...)))),
 * into terms of powers of s.
 */
export function fromNested(rows: readonly (readonly number[])[], firstFactors: ('s' | '1 - s')[] = []): number[][] {
  const width = Math.max(...rows.map(row => row.length));
  const terms = rows.map(() => new Array<number>(width).fill(0));
  let factor = [1];
  rows.forEach((row, depth) => {
    const isPlain = (firstFactors[depth] ?? (depth % 2 ? '1 - s' : 's')) === 's';
    factor = [...factor, 0].map((c, power) => (isPlain ? (factor[power - 1] ?? 0) : c - (factor[power - 1] ?? 0)));
    factor.slice(1).forEach((c, k) => row.forEach((weight, j) => (terms[k][j] += c * weight)));
  });
  return terms;
}

/** The first three rows, which give the cubic through the values and slopes at both ends. */
export function hermiteRows(b: readonly number[]): number[][] {
  const weights = [...b, 0];
  return [
    weights,
    weights.map((w, j) => +(j === 0) - w),
    weights.map((w, j) => 2 * w - +(j === 0) - +(j === b.length))
  ];
}
