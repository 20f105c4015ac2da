import { BACKEND_NAMES } from '../../backends/list';
import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import type { Term } from '../syntax/terms';

interface NumberOption {
  help: string;
  accepts: (value: number) => boolean;
  expected: string;
  /** Set if it may be left to the engine, with the word auto. */
  takesAuto?: true;
}
interface WordOption {
  help: string;
  /** Absent for `method`, whose names the solver knows. */
  choices?: readonly string[];
}

const positive = (help: string): NumberOption => ({ help, accepts: x => x > 0 && x < Infinity, expected: 'above 0' });
const atLeastZero = (help: string): NumberOption => ({
  help,
  accepts: x => x >= 0 && x < Infinity,
  expected: '0 or more'
});
const whole = (help: string, least: number, most: number): NumberOption => ({
  help,
  accepts: x => Number.isInteger(x) && x >= least && x <= most,
  expected: `a whole number from ${least} to ${most}`
});

export const NUMBER_OPTIONS = {
  rtol: {
    help: 'Error allowed in a step, relative to each state. Default 1e-6.',
    accepts: x => x >= 0 && x < 1,
    expected: 'from 0 to below 1'
  },
  atol: {
    ...atLeastZero(
      'Absolute error allowed in a step; atol(x) sets it for one state. Default auto, scaled to each state.'
    ),
    takesAuto: true
  },
  dt: positive('The step of a fixed method, else the first step.'),
  dt_min: atLeastZero('A step that fails at this size ends the run.'),
  dt_max: { help: 'The longest step.', accepts: x => x > 0, expected: 'above 0' },
  max_steps: whole('Steps after which an adaptive run gives up. Default 1e7.', 1, 2e9),
  safety: {
    help: 'The share of the estimated best step that is taken. Default 0.9.',
    accepts: x => x > 0 && x <= 1,
    expected: 'above 0 and at most 1'
  },
  min_gain: {
    help: 'The most that a step shrinks by. Default 0.2.',
    accepts: x => x > 0 && x < 1,
    expected: 'between 0 and 1'
  },
  max_gain: {
    help: 'The most that a step grows by. Default 10.',
    accepts: x => x >= 1 && x < 1e9,
    expected: '1 or more'
  },
  deadband: atLeastZero('The step is kept unless it would change by more than this share. Default 0.'),
  timeout: positive('Seconds after which unfinished runs get the status timeout.'),
  memory: positive('Bytes that the result may take.'),
  audit: { ...whole('Runs to check against a tighter solve; 0 for none. Default auto.', 0, 1e5), takesAuto: true },
  seed: whole('Seeds @sample. Default 0.', 0, 2 ** 32 - 1)
} satisfies Record<string, NumberOption>;

export const WORD_OPTIONS = {
  method: { help: 'The integration method. Default auto.', choices: undefined },
  controller: { help: 'How the next step size is chosen.', choices: ['fixed', 'i', 'pi', 'pid', 'gustafsson'] },
  linear: { help: 'How stiff methods solve their linear systems.', choices: ['auto', 'lu', 'krylov'] },
  precision: { help: 'Single or double precision.', choices: ['auto', 'f32', 'f64'] },
  backend: { help: 'The GPU or the CPU.', choices: ['auto', ...BACKEND_NAMES] },
  where: { help: 'In the browser, or beside the kernel.', choices: ['auto', 'browser', 'kernel'] }
} as const satisfies Record<string, WordOption>;

type Words = typeof WORD_OPTIONS;

type Numbers = typeof NUMBER_OPTIONS;

export type SolverOptions = {
  [K in keyof Numbers]?: Numbers[K] extends { takesAuto: true } ? number | 'auto' : number;
} & {
  -readonly [K in keyof Words]?: Words[K]['choices'] extends readonly (infer Choice)[] ? Choice : string;
};

export const OPTION_NAMES = [...Object.keys(WORD_OPTIONS), ...Object.keys(NUMBER_OPTIONS)];

/** An option as a client sees it, which makes its own flags and keywords from these. */
export interface OptionInfo {
  name: string;
  /** `span` is two numbers, `lines` is text as after the option's `@` word, and `data` is a record that no flag gives. */
  kind: 'word' | 'number' | 'numbers' | 'span' | 'lines' | 'data';
  help: string;
  /** For a number: the words that it takes too. */
  choices?: readonly string[];
}

/** The keywords that are not on the `@solver` line. */
const LINE_KEYWORDS = {
  values: { kind: 'data', help: 'Parameters and start values, by name.' },
  time: { kind: 'span', help: 'The start and the end of each run.' },
  settle: { kind: 'number', help: 'How long to run before measuring and saving.' },
  window: { kind: 'number', help: 'Measures are taken in each window of this length.' },
  sweep: { kind: 'lines', help: 'An axis of the grid, such as "k = linspace(0, 1, 11)".' },
  sample: { kind: 'lines', help: 'Drawn values, such as "4096 sobol: k ~ uniform(0, 1)".' },
  measure: { kind: 'lines', help: 'Columns of the summary, such as "max(x), period(x)".' },
  save: { kind: 'lines', help: 'The names whose trajectories are kept, or "none".' },
  every: { kind: 'number', help: 'The time between saved points.' },
  at: { kind: 'numbers', help: 'The times of the saved points.' },
  plot: { kind: 'lines', help: 'What a notebook draws, such as "v vs x" or "log x".' },
  data: { kind: 'lines', help: 'A table of measurements, such as conc.csv or \'conc.csv: C = "conc (mg/L)"\'.' },
  inputs: { kind: 'data', help: 'The times and samples of each input, by name.' }
} as const satisfies Record<string, Omit<OptionInfo, 'name'>>;

/** Everything that can be given beside the text. */
export const OPTIONS: readonly OptionInfo[] = [
  ...Object.entries(LINE_KEYWORDS).map(([name, info]) => ({ name, ...info })),
  ...Object.entries(WORD_OPTIONS).map(([name, info]) => ({ name, kind: 'word' as const, ...info })),
  ...Object.entries<NumberOption>(NUMBER_OPTIONS).map(([name, { help, takesAuto }]) => ({
    name,
    kind: 'number' as const,
    help,
    choices: takesAuto && ['auto']
  }))
];

/** How an option's value is read. */
export interface ValueReader {
  numberOf(term: Term): number;
  /** Whether the model has a name of its own, which then keeps its meaning. */
  defines(name: string): boolean;
}

export function readNumberOption(name: keyof Numbers, term: Term, { numberOf, defines }: ValueReader): number | 'auto' {
  const { accepts, expected, takesAuto }: NumberOption = NUMBER_OPTIONS[name];
  const word = term.kind === 'string' || (term.kind === 'name' && !defines(term.name)) ? term.name : '';
  if (takesAuto && word.toLowerCase() === 'auto') return 'auto';
  if (term.kind === 'string') throw new Mistake(`${name} must be a number${takesAuto ? ', or auto' : ''}.`, term.span);
  const value = numberOf(term);
  if (accepts(value)) return value;
  throw new Mistake(`${name} must be ${expected}, but is ${value}.`, term.span);
}

/** Checks one option. `methods` maps each lower-case name and alias to its method. */
export function readOption(
  name: string,
  nameSpan: Span,
  value: Term,
  reader: ValueReader,
  methods: ReadonlyMap<string, string>
): number | string {
  const word = value.kind === 'name' || value.kind === 'string' ? value.name : undefined;
  if (Object.hasOwn(NUMBER_OPTIONS, name)) return readNumberOption(name as keyof Numbers, value, reader);
  if (!Object.hasOwn(WORD_OPTIONS, name)) {
    throw new Mistake(
      `Unknown option ${name}. ${suggest(name, OPTION_NAMES, `Use ${listOf(OPTION_NAMES)}.`)}`,
      nameSpan
    );
  }
  const choices: readonly string[] = WORD_OPTIONS[name as keyof Words].choices ?? [...new Set(methods.values())];
  const lower = word?.toLowerCase() ?? '';
  const choice = name === 'method' ? methods.get(lower) : choices.find(known => known === lower);
  if (choice) return choice;
  const hint = suggest(lower, choices);
  throw new Mistake(
    `Unknown ${name}${word ? ` ${word}` : ''}. ${hint ? `${hint} ` : ''}Use ${listOf(choices)}.`,
    value.span
  );
}
