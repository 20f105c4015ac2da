import { DESIGNS, DISTRIBUTIONS, SPACINGS } from '../experiment/axes';
import type { Catalog } from '../experiment/experiment';
import { usageOf } from '../experiment/measures';
import { NUMBER_OPTIONS, OPTIONS, WORD_OPTIONS } from '../experiment/options';
import { BUILTINS } from '../model/builtins';
import { INPUT_OPTIONS } from '../model/inputs';
import { DIRECTIVES } from '../syntax/syntax-errors';

/** A word of the language, for completion and help. */
export interface Word {
  name: string;
  kind: 'function' | 'measure' | 'option' | 'choice' | 'line' | 'keyword';
  help: string;
  /** The line that it belongs on, such as `@solver`; and the option that it is a value of. */
  line?: string;
  option?: string;
}

export function vocabulary({ measures, groups, methods }: Catalog): Word[] {
  const choices = (line: string, option: string | undefined, names: Iterable<string>) =>
    [...names].map((name): Word => ({ name, kind: 'choice', help: '', line, option }));
  return [
    ...[...BUILTINS].map(([name, { signature }]): Word => ({ name, kind: 'function', help: signature })),
    { name: 'sum', kind: 'function', help: 'sum(x[i] for i in 1..N)' },
    ...[...measures.values()].map((measure): Word => ({
      name: measure.name,
      kind: 'measure',
      help: `${usageOf(measure)}: ${measure.help}`,
      line: '@measure'
    })),
    ...[...groups].map(([name, members]): Word => ({
      name,
      kind: 'measure',
      help: `Short for ${members.join(', ')}.`,
      line: '@measure'
    })),
    ...Object.entries({ ...WORD_OPTIONS, ...NUMBER_OPTIONS }).map(([name, { help }]): Word => ({
      name,
      kind: 'option',
      help,
      line: '@solver'
    })),
    ...Object.entries(WORD_OPTIONS).flatMap(([option, { choices: names }]) =>
      choices('@solver', option, names ?? new Set(methods.values()))
    ),
    ...OPTIONS.flatMap(({ name, kind, choices: names = [] }) =>
      kind === 'number' ? choices('@solver', name, names) : []
    ),
    ...Object.entries(INPUT_OPTIONS).flatMap(([option, names]) => [
      { name: option, kind: 'option', help: names.join(', '), line: 'input' } as const,
      ...choices('input', option, names)
    ]),
    { name: 'log', kind: 'keyword', help: 'log x puts x on a log scale. log(x) is the function.', line: '@plot' },
    { name: 'vs', kind: 'keyword', help: 'y vs x, or z vs y vs x', line: '@plot' },
    ...choices('@sweep', undefined, SPACINGS),
    ...choices('@sample', undefined, [...DESIGNS, ...DISTRIBUTIONS]),
    ...Object.entries(DIRECTIVES).map(([name, help]): Word => ({ name, kind: 'line', help })),
    ...'const input bound when at every stop for if else and or not'
      .split(' ')
      .map((name): Word => ({ name, kind: 'keyword', help: '' }))
  ];
}
