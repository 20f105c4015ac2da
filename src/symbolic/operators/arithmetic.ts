import { INSTRUCTION_COST, type Family } from './rules';

const INFIX = { arity: 2, cost: INSTRUCTION_COST, shape: 'other', jumps: 'never', call: null } as const;

export const ARITHMETIC = {
  add: { ...INFIX, evaluate: (a, b) => a + b, slopes: [() => 1, () => 1], isSingular: false },
  sub: { ...INFIX, evaluate: (a, b) => a - b, slopes: [() => 1, () => -1], isSingular: false },
  mul: { ...INFIX, evaluate: (a, b) => a * b, slopes: [(_, { b }) => b, (_, { a }) => a], isSingular: false },
  div: {
    ...INFIX,
    evaluate: (a, b) => a / b,
    slopes: [(g, { b }) => g.div(1, b), (g, { y, b }) => g.neg(g.mul(y, g.div(1, b)))],
    isSingular: ([, divisor]) => divisor.varies
  },
  neg: { ...INFIX, arity: 1, evaluate: a => -a, slopes: [() => -1], isSingular: false }
} satisfies Family;
