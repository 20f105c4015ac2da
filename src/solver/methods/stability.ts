/** How far along the negative axis h times an eigenvalue may lie, before the `growth` of a step there exceeds 1. */
export function stabilityLimit(growth: (z: number) => number): number {
  let limit = 0.05;
  while (Math.abs(growth(-limit)) <= 1 && limit < 1000) limit += 0.05;
  return limit;
}
