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

/** A function, an event, or a measure that follows the run takes about as much code as this many operations. */
export const WEIGHTS = { function: 20, measure: 20, when: 20, at: 5 } as const;

export const TOO_MANY_OPERATIONS =
  `With this the model has more than ${LIMITS.operations.toLocaleString('en')} operations to compile, which is the limit. ` +
  'Use fewer terms, events or measures, or put data in an input.';
