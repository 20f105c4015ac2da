/** Up to `count` positions from 0 to length - 1, evenly spread, with both ends. */
export function evenly(length: number, count: number): number[] {
  const kept = Math.min(length, Math.max(2, Math.floor(count)));
  return Array.from({ length: kept }, (_, i) => (i ? Math.round((i * (length - 1)) / (kept - 1)) : 0));
}

/** Up to about `count` positions, in order, among them each bucket's least and greatest value, so that spikes survive. */
export function keepExtremes(values: ArrayLike<number>, count: number): number[] {
  if (values.length <= count) return evenly(values.length, count);
  const edges = evenly(values.length, count / 2);
  const kept = [0];
  for (let bucket = 1; bucket < edges.length; bucket++) {
    let [least, greatest] = [edges[bucket], edges[bucket]];
    for (let i = edges[bucket - 1] + 1; i < edges[bucket]; i++) {
      if (values[i] < values[least]) least = i;
      if (values[i] > values[greatest]) greatest = i;
    }
    kept.push(...new Set([Math.min(least, greatest), Math.max(least, greatest)]));
  }
  if (kept.at(-1) !== values.length - 1) kept.push(values.length - 1);
  return kept;
}

export const at = (values: ArrayLike<number>, positions: readonly number[]): number[] => positions.map(i => values[i]);
