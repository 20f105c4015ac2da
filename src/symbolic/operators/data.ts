/** Operators that read the data which their node names. */
import { flat, FUNCTION_COST, type Family } from './rules';

const READER = {
  arity: 1,
  evaluate: 'data',
  cost: FUNCTION_COST,
  shape: 'other',
  isSingular: false,
  call: null
} as const;

export const DATA = {
  /** A sampled signal at a time. It is expanded into the other two before anything differentiates it. */
  input: { ...READER, slopes: [() => NaN], jumps: 'never' },
  /** An entry of a table. */
  lookup: { ...READER, slopes: [flat], jumps: 'never' },
  /** How many entries of a sorted table do not exceed a value. */
  search: { ...READER, slopes: [flat], jumps: 'threshold' }
} satisfies Family;
