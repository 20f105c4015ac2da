/** Functions with corners or jumps. */
import { flat, FUNCTION_COST, INSTRUCTION_COST, type Family } from './rules';

/** With the sign of the divisor. */
function mod(a: number, b: number): number {
  const remainder = a % b;
  return remainder !== 0 && remainder < 0 !== b < 0 ? remainder + b : remainder;
}

const CORNERED = { cost: INSTRUCTION_COST, jumps: 'never', isSingular: false } as const;
const STEPPED = { cost: FUNCTION_COST, jumps: 'threshold', isSingular: false } as const;
const EXTREME = { ...CORNERED, arity: 2, shape: 'other', call: { parameters: 'x, y, ...', unit: 'kept' } } as const;

export const PIECEWISE = {
  abs: {
    ...CORNERED,
    arity: 1,
    evaluate: Math.abs,
    slopes: [(g, { a }) => g.apply('sign', a)],
    shape: 'valley',
    call: { parameters: 'x', unit: 'kept' }
  },
  sign: {
    ...STEPPED,
    arity: 1,
    evaluate: Math.sign,
    slopes: [flat],
    shape: 'rising',
    call: { parameters: 'x', unit: 'dropped' }
  },
  floor: {
    ...STEPPED,
    arity: 1,
    evaluate: Math.floor,
    slopes: [flat],
    shape: 'rising',
    call: { parameters: 'x', unit: 'kept' }
  },
  mod: {
    ...STEPPED,
    arity: 2,
    evaluate: mod,
    slopes: [() => 1, (g, { a, b }) => g.neg(g.apply('floor', g.div(a, b)))],
    shape: 'other',
    call: { parameters: 'x, y', unit: 'kept' }
  },
  min: {
    ...EXTREME,
    evaluate: (a, b) => Math.min(a, b),
    slopes: { test: (g, a, b) => g.apply('le', a, b), yes: 0, no: 1 }
  },
  max: {
    ...EXTREME,
    evaluate: (a, b) => Math.max(a, b),
    slopes: { test: (g, a, b) => g.apply('le', b, a), yes: 0, no: 1 }
  }
} satisfies Family;
