export const LIMITS = {
  characters: 5 * 2 ** 20,
  states: 5000,
  /** Brackets inside brackets. */
  nesting: 200,
  /** Operations inside operations, through function calls too. It bounds the recursion. */
  depth: 1400,
  /** Operations that `for`, `sum` and functions may add to those written out. */
  expansion: 2_000_000,
  /** Operations that a kernel must write out. */
  operations: 250_000
} as const;
