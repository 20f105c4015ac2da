import { keywordSpan, listOf, Mistake, Report, suggest } from '../diagnostics';
import { OPTION_NAMES, OPTIONS, type SolverOptions } from './options';
import { parseStatement } from '../syntax/parse';
import { splitStatements } from '../syntax/statements';
import { DIRECTIVES } from '../syntax/syntax-errors';
import { RESERVED } from '../syntax/tokens';
import type { Data, Item, Statement, Table, Term } from '../syntax/terms';

/** A number, or a formula in the model's language. */
type Amount = number | string;
type SweepValues = Record<string, Amount | ArrayLike<number> | Table>;

/** Text as after `@data`, or a table. `headers` says where names are, as a record or as the text after the colon. */
type Measured = string | Table | { table: Table; headers: string | Record<string, string> };

/** What can be given beside the text. Each replaces its `@` line. */
export interface Keywords extends Omit<SolverOptions, 'atol'> {
  values?: Record<string, number>;
  time?: ArrayLike<Amount>;
  settle?: Amount;
  window?: Amount;
  /** A record is a grid with an axis for each name. A table is one axis. A list combines them. */
  sweep?: SweepValues | Table | (SweepValues | Table)[];
  /** As after `@sample`. */
  sample?: string | string[];
  measure?: string | string[];
  /** Names; `none` or false for no trajectories; true for all names. */
  save?: string | string[] | boolean;
  every?: Amount;
  at?: Amount | ArrayLike<number>;
  plot?: string | string[];
  data?: Measured | Measured[];
  atol?: number | 'auto' | ArrayLike<number> | Record<string, number | 'auto'>;
}

/** A statement, and the text that its spans point into. */
export type Line = Statement & { source: string };

const DIRECTIVE_KINDS = new Set(Object.keys(DIRECTIVES).map(word => word.slice(1)));

const listed = <T>(value: T | T[]): T[] => (Array.isArray(value) ? value : [value]);
const isNumbers = (value: unknown): value is ArrayLike<number> =>
  ArrayBuffer.isView(value) || (Array.isArray(value) && value.every(item => typeof item === 'number'));
/** A parameter may be named `columns`. */
const isSweepTable = (value: unknown): value is Table => {
  const { columns } = (value ?? {}) as Table;
  return typeof columns === 'object' && !isNumbers(columns) && !isSweepTable(columns);
};

/** Turns one keyword into the lines that it stands for, so that text and keywords are read by the same code. */
class KeywordReader {
  private readonly span;

  constructor(
    private readonly keyword: string,
    private readonly states: readonly string[]
  ) {
    this.span = keywordSpan(keyword);
  }

  lines(value: unknown): Line[] {
    const { keyword } = this;
    switch (keyword) {
      case 'values':
        return [];
      case 'time': {
        const ends = Array.isArray(value) || isNumbers(value) ? Array.from<unknown>(value) : [];
        if (ends.length !== 2) this.fail('Give the start and the end, as in time=(0, 40).');
        return [this.line({ kind: 'time', start: this.term(ends[0]), end: this.term(ends[1]) })];
      }
      case 'settle':
      case 'window':
        return [this.line({ kind: keyword, length: this.term(value) })];
      case 'sweep':
        return listed(value).flatMap(part => this.sweep(part));
      case 'sample':
      case 'measure':
      case 'plot':
        return listed(value).map(text => this.parse(`@${keyword} `, text));
      case 'data':
        return listed(value).map(part => this.data(part));
      case 'save':
        if (value === true) return [this.line({ kind: 'save', names: [] })];
        return (value === false || !listed(value).length ? ['none'] : listed(value)).map(text => this.save(text));
      case 'every':
        return [this.line({ kind: 'save', names: [], every: this.term(value) })];
      case 'at':
        return [this.line({ kind: 'save', names: [], times: [this.term(value)] })];
      default:
        if (OPTION_NAMES.includes(keyword)) return [this.line({ kind: 'solver', items: this.options(value) })];
    }
    const known = OPTIONS.map(({ name }) => name);
    return this.fail(
      `Unknown option. ${suggest(keyword, known, `Use ${listOf(known)}. Set parameters with values=.`)}`
    );
  }

  private fail(message: string): never {
    throw new Mistake(message, this.span);
  }

  private line(parts: object): Line {
    return { span: this.span, loops: [], source: '', ...parts } as unknown as Line;
  }

  private name(name: string): Term {
    return { kind: 'name', name, span: this.span };
  }

  private parse(opener: string, text: unknown): Line {
    if (typeof text !== 'string') this.fail(`Expected text, as after ${opener.trim()}.`);
    const source = opener + text;
    const brackets = new Report(source);
    splitStatements(source, brackets);
    if (brackets.errors.length) this.fail(`In ${text.slice(0, 80)}: ${brackets.errors[0].message}`);
    return { ...parseStatement(source, (from, to) => ({ from, to, keyword: this.keyword })), source };
  }

  /** A list may hold thousands of bare names, which need no parser. */
  private save(text: unknown): Line {
    const opener = '@save ';
    if (
      typeof text !== 'string' ||
      !/^[a-z]\w*$/i.test(text) ||
      RESERVED.has(text) ||
      text === 'every' ||
      text === 'at'
    )
      return this.parse(opener, text);
    const span = { from: opener.length, to: opener.length + text.length, keyword: this.keyword };
    return { kind: 'save', names: [{ kind: 'name', name: text, span }], loops: [], span, source: opener + text };
  }

  private term(value: unknown): Term {
    if (typeof value === 'string') return (this.parse('@settle ', value) as Line & { kind: 'settle' }).length;
    if (typeof value === 'number' || isNumbers(value)) return { kind: 'data', data: value as Data, span: this.span };
    return this.fail('Expected numbers.');
  }

  private sweep(part: unknown): Line[] {
    if (typeof part === 'string') return [this.parse('@sweep ', part)];
    if (typeof part !== 'object' || !part || isNumbers(part))
      this.fail('Give a dict of names and values, a table, or a list of those.');
    if (isSweepTable(part))
      return [this.line({ kind: 'sweep', items: [{ left: { kind: 'data', data: part, span: this.span } }] })];
    return Object.entries(part).map(([name, values]) => {
      if (isSweepTable(values)) {
        const right: Term = { kind: 'data', data: values, span: this.span };
        return this.line({ kind: 'sweep', items: [{ left: this.name(name), right }] });
      }
      if (typeof values !== 'string' && typeof values !== 'number' && !isNumbers(values)) {
        this.fail(`The axis ${name} must be a number, or one row of numbers.`);
      }
      return this.line({ kind: 'sweep', items: [{ left: this.name(name), right: this.term(values) }] });
    });
  }

  private data(part: unknown): Line {
    if (typeof part === 'string') return this.parse('@data ', part);
    const { span } = this;
    const { table, headers = {} } = (isSweepTable(part) ? { table: part } : Object(part)) as Partial<
      Extract<Measured, { table: Table }>
    >;
    if (!isSweepTable(table)) this.fail('Give a table with times and a column for each name, or the path of one.');
    const line =
      typeof headers === 'string'
        ? this.parse('@data $table: ', headers)
        : this.line({
            kind: 'data',
            items: Object.entries(headers).map(([name, header]) => ({
              left: this.name(name),
              right: { kind: 'string', name: header, span }
            }))
          });
    return { ...line, table: { kind: 'data', data: table, span } } as Line;
  }

  private options(value: unknown): Item[] {
    const { keyword, span, states } = this;
    if (keyword !== 'atol' || typeof value !== 'object' || !value) {
      return [
        {
          left: this.name(keyword),
          right: typeof value === 'string' ? { kind: 'string', name: value, span } : this.term(value)
        }
      ];
    }
    if (isNumbers(value) && value.length !== states.length)
      this.fail(`Give one number, or one for each of the ${states.length} states.`);
    const entries = isNumbers(value) ? states.map((state, i) => [state, value[i]] as const) : Object.entries(value);
    return entries.map(([state, tolerance]) => ({
      left: { kind: 'call', callee: this.name('atol'), args: [this.name(state)], loops: [], span },
      right: this.term(tolerance)
    }));
  }
}

/** The text's experiment lines, with those that keywords replace left out, and then the keywords as lines. */
export function withKeywords(
  statements: readonly Statement[],
  keywords: Keywords,
  states: readonly string[],
  report: Report
): Line[] {
  const given = Object.entries(keywords).filter(([, value]) => value !== undefined && value !== null);
  const has = (keyword: string) => given.some(([name]) => name === keyword);
  const directives = statements.filter(({ kind }) => DIRECTIVE_KINDS.has(kind));
  const kept = directives.flatMap((statement): Line[] => {
    const line = { ...statement, source: report.text };
    if (line.kind === 'save') {
      const isNone = line.names.length === 1 && line.names[0].kind === 'name' && line.names[0].name === 'none';
      const retimed = has('every') || has('at');
      if (retimed) line.every = line.times = undefined;
      if (has('save') || (isNone && retimed)) line.names = [];
      return [line];
    }
    return has(line.kind) ? [] : [line];
  });
  const added = given.flatMap(
    ([keyword, value]) => report.attempt(() => new KeywordReader(keyword, states).lines(value)) ?? []
  );
  return [...kept, ...added];
}
