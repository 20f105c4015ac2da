import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import type { Definition } from './definition';
import type { StatementOf, TermOf } from '../syntax/terms';

/** The first of each list is the default. */
export const INPUT_OPTIONS = {
  kind: ['cubic', 'linear', 'hold'],
  ends: ['not_a_knot', 'natural', 'clamped', 'periodic'],
  outside: ['hold', 'zero', 'wrap']
} as const;

export type InputShape = { [K in keyof typeof INPUT_OPTIONS]: (typeof INPUT_OPTIONS)[K][number] };

export interface ModelInput extends InputShape {
  name: string;
  span: Span;
  source?: TermOf<'variable' | 'string'>;
  /** The headers of the values and of the times, in a table. */
  column?: string;
  time?: string;
}

export function readInput({ name, span }: Definition, { origin: source, items }: StatementOf<'input'>): ModelInput {
  if (source && source.kind !== 'variable' && source.kind !== 'string') {
    throw new Mistake(
      `An input comes from a "file.csv", a $variable or inputs=. For a formula, write ${name} = ...`,
      source.span
    );
  }
  const input: ModelInput = { name, span, source, kind: 'cubic', ends: 'not_a_knot', outside: 'hold' };
  const keys = ['column', 'time', ...Object.keys(INPUT_OPTIONS)];
  for (const { left, right } of items) {
    const key = left.kind === 'name' ? left.name : '';
    if (!keys.includes(key))
      throw new Mistake(`Unknown input option. ${suggest(key, keys, `Use ${listOf(keys)}.`)}`, left.span);
    const value = right?.kind === 'name' || right?.kind === 'string' ? right.name : '';
    const choices: readonly string[] | undefined = INPUT_OPTIONS[key as keyof InputShape];
    if (choices ? !choices.includes(value) : !value) {
      throw new Mistake(`${key} must be ${choices ? listOf(choices) : 'a header in quotes'}.`, (right ?? left).span);
    }
    Object.assign(input, { [key]: value });
  }
  return input;
}
