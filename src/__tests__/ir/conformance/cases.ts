import fc from 'fast-check';
import type { Case } from './case';
import { onConstants, onVariables, type Arithmetic } from './operations';
import { choices, randomCase, rebuilt } from './random';
import { STATEMENT_CASES } from './statements';

const RANDOM_PROGRAMS = 8;

type Make = (arithmetic: Arithmetic) => Case;

/** The test and each back end's process make these for themselves, so only results cross between them. */
export const CASES: [string, Make][] = [
  ['operations on edge values', onVariables],
  ['operations with a constant operand', onConstants],
  ...Object.entries(STATEMENT_CASES).map(([name, make]): [string, Make] => [name, ({ precision }) => make(precision)]),
  ...fc.sample(choices(900), { seed: 1, numRuns: RANDOM_PROGRAMS }).map((made, i): [string, Make] => [
    `random program ${i}`,
    ({ precision }) => {
      const plain = randomCase(made, precision, true);
      return { ...plain, program: rebuilt(plain.program) };
    }
  ])
];
