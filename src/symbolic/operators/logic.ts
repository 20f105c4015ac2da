/** Every value is a number: true is 1, and anything but 0 is true. */
import { flat, INSTRUCTION_COST, type Family } from './rules';

const TEST = {
  arity: 2,
  slopes: [flat, flat],
  cost: INSTRUCTION_COST,
  shape: 'other',
  isSingular: false,
  call: null
} as const;

export const COMPARISONS = {
  lt: { ...TEST, evaluate: (a, b) => +(a < b), jumps: 'threshold' },
  le: { ...TEST, evaluate: (a, b) => +(a <= b), jumps: 'threshold' },
  eq: { ...TEST, evaluate: (a, b) => +(a === b), jumps: 'threshold' },
  ne: { ...TEST, evaluate: (a, b) => +(a !== b), jumps: 'threshold' }
} satisfies Family;

export const LOGIC = {
  and: { ...TEST, evaluate: (a, b) => +(a !== 0 && b !== 0), jumps: 'logic' },
  or: { ...TEST, evaluate: (a, b) => +(a !== 0 || b !== 0), jumps: 'logic' },
  not: { ...TEST, arity: 1, evaluate: a => +(a === 0), slopes: [flat], jumps: 'logic' },
  select: {
    ...TEST,
    arity: 3,
    evaluate: (test, yes, no) => (test !== 0 ? yes : no),
    slopes: { test: (_, test) => test, yes: 1, no: 2 },
    // Its test does.
    jumps: 'never'
  }
} satisfies Family;
