import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import { spread } from '../model/events';
import type { Bindings } from '../model/definition';
import type { Model } from '../model/model';
import { isTable, type Item, type StatementOf, type Table, type Term } from '../syntax/terms';
import { headersOf, valueHeadersOf } from '../syntax/table';
import type { Expr } from '../../symbolic';
import { indexLabels, readSweepTable, sweptValues, type NamedLabel } from './sweep-table';

export const DESIGNS = ['random', 'lhs', 'sobol'] as const;
export const DISTRIBUTIONS = ['uniform', 'loguniform', 'normal', 'lognormal'] as const;
export const SPACINGS = ['linspace', 'geomspace'] as const;

/** How one name's values are found from a position on its axis. Only a list is ever written out. */
export type AxisValues =
  | { kind: 'list'; values: ArrayLike<number> }
  | { kind: (typeof SPACINGS)[number] | (typeof DISTRIBUTIONS)[number]; a: number; b: number };

/** One dimension of the grid. Its names move together. */
export interface Axis {
  length: number;
  columns: { name: string; values: AxisValues; span: Span }[];
  /** What a table says of its rows. They change no run. */
  labels?: NamedLabel[];
  design?: (typeof DESIGNS)[number];
  span: Span;
}

type Column = Axis['columns'][number] & { length?: number };

/** Checks that a name can be set or swept, and returns it. */
export function settable(model: Model, name: string, span: Span, verb: 'set' | 'swept'): string {
  const { parameters, constants, scope } = model;
  if (parameters.has(name) || (verb === 'set' && constants.has(name))) return name;
  const kind = scope.definitions.get(name)?.kind;
  if (kind === 'const')
    throw new Mistake(`${name} is a const, which is compiled in and cannot be swept. Remove const.`, span);
  if (kind === 'state') throw new Mistake(`${name} is a state. For its start value, write ${name}(0).`, span);
  if (kind) throw new Mistake(`${name} cannot be ${verb}: only parameters, derived values and start values can.`, span);
  const known = [...parameters.keys()];
  throw new Mistake(
    `${name} is not a parameter. ${suggest(name, known, known.length ? `Use ${listOf(known)}.` : '')}`.trim(),
    span
  );
}

export class AxisReader {
  constructor(
    private readonly model: Model,
    private readonly numberOf: (value: Expr, span: Span) => number
  ) {}

  sweep({ items, span }: StatementOf<'sweep'>, instances: Bindings[]): Axis {
    const all: NamedLabel[] = [];
    const columns = instances.flatMap(bindings => items.flatMap(item => this.columnsOf(item, bindings, all)));
    if (!columns.length) throw new Mistake('The axis is empty. Give it at least one name and value.', span);
    const sized = columns.filter(column => column.length !== undefined);
    const length = sized[0]?.length ?? 1;
    for (const column of sized) {
      if (column.length === length) continue;
      const lengths = `${column.name} has ${column.length} values and ${sized[0].name} has ${length}`;
      throw new Mistake(
        `${lengths}, but names on one axis move together. Make the lengths equal, or sweep them separately.`,
        column.span
      );
    }
    // Columns of one table each bring its index.
    const isSame = (a: NamedLabel, b: NamedLabel) =>
      a.name === b.name &&
      Array.from(a.codes).every((code, row) =>
        Object.is(a.texts?.[code] ?? code, b.texts?.[b.codes[row]] ?? b.codes[row])
      );
    const labels = all.filter((label, i) => !all.slice(0, i).some(earlier => isSame(earlier, label)));
    return { length, columns, labels, span };
  }

  sample({ count, design, items, span }: StatementOf<'sample'>, instances: Bindings[]): Axis {
    const kind = DESIGNS.find(known => known === design.name.toLowerCase());
    if (!kind) throw new Mistake(`Unknown design ${design.name}. Use ${listOf(DESIGNS)}.`, design.span);
    const draw = ({ left, right }: Item, bindings: Bindings): Column => {
      const name = this.target(left, bindings);
      const call = this.callOf(right!, DISTRIBUTIONS);
      if (call?.args.length !== 2) {
        const forms = 'uniform(low, high), loguniform(low, high), normal(mean, sd) or lognormal(mu, sigma)';
        throw new Mistake(`Draw ${name} from ${forms}. Those two are the mean and sd of log(${name}).`, right!.span);
      }
      const [a, b] = call.args.map(arg => this.finite(arg, bindings, name));
      const isBounded = call.kind.endsWith('uniform');
      const problem = isBounded
        ? a > b
          ? 'the lower end first'
          : call.kind === 'loguniform' && a <= 0 && 'ends above 0'
        : b < 0 && (call.kind === 'normal' ? 'a spread of 0 or more' : `a spread of 0 or more: the sd of log(${name})`);
      if (problem) throw new Mistake(`${call.kind} for ${name} needs ${problem}.`, right!.span);
      return { name, values: { kind: call.kind, a, b }, span: left.span };
    };
    const columns = instances.flatMap(bindings => items.map(item => draw(item, bindings)));
    return { length: this.count(count, instances[0] ?? new Map(), '@sample'), columns, design: kind, span };
  }

  private target(term: Term, bindings: Bindings): string {
    const name = this.model.scope.lowering.referenceIn(term, bindings);
    if (name === undefined)
      throw new Mistake('Expected the name of a parameter, or a start value such as x(0).', term.span);
    return settable(this.model, name, term.span, 'swept');
  }

  private callOf<K extends string>(term: Term, kinds: readonly K[]): { kind: K; args: Term[] } | undefined {
    if (term.kind !== 'call' || term.callee.kind !== 'name') return undefined;
    const { name } = term.callee;
    const kind = kinds.find(known => known === name);
    return kind && { kind, args: term.args };
  }

  private finite(term: Term, bindings: Bindings, name: string): number {
    const value = this.numberOf(this.model.scope.lowering.lower(term, bindings), term.span);
    if (Number.isFinite(value)) return value;
    throw new Mistake(`The axis ${name} has a value that is ${value}. Make it a finite number.`, term.span);
  }

  private count(term: Term, bindings: Bindings, name: string): number {
    const count = this.finite(term, bindings, name);
    if (Number.isInteger(count) && count >= 1 && count <= 2 ** 32) return count;
    const problem = count === 0 ? 'is empty' : `cannot have ${count} values`;
    throw new Mistake(`The axis ${name} ${problem}. Give a whole number from 1 to 2^32.`, term.span);
  }

  private listed(name: string, values: ArrayLike<number>, span: Span, table?: Table): Column {
    if (!values.length) throw new Mistake(`The axis ${name} is empty. Give it at least one value.`, span);
    for (let i = 0; i < values.length; i++) {
      if (Number.isFinite(values[i])) continue;
      const where = table?.lines ? `in row ${table.lines[i]}` : `at position ${i}`;
      const what = Number.isNaN(values[i]) ? 'a missing value (NaN)' : `the value ${values[i]}`;
      throw new Mistake(`The axis ${name} has ${what} ${where}. Remove or replace it.`, span);
    }
    return { name, values: { kind: 'list', values }, length: values.length, span };
  }

  private table(term: Term, labels: NamedLabel[]): Column[] {
    const { model } = this;
    const { span } = term;
    const table = model.scope.lowering.dataOf(term);
    if (table === undefined || !isTable(table)) {
      throw new Mistake('Write a sweep as name = values, or give a table with a column for each name.', span);
    }
    const found = readSweepTable(model, table, span);
    labels.push(...found.labels);
    return found.swept.map(({ header, name, source }) =>
      this.listed(settable(model, name, span, 'swept'), sweptValues(model, source, header, name, span), span, table)
    );
  }

  /** The one column of a table that is meant for `name`. The index goes along. */
  private pick(name: string, table: Table, span: Span, labels: NamedLabel[]): Column {
    const headers = headersOf(table);
    const numeric = valueHeadersOf(table);
    const header = headers.includes(name) ? name : numeric.length === 1 ? numeric[0] : undefined;
    if (header === undefined) throw new Mistake(`The table has no column ${name}. Pick one column for the axis.`, span);
    labels.push(...indexLabels(table, span, level => level === header));
    return this.listed(name, sweptValues(this.model, table, header, name, span), span, table);
  }

  /** Adds to `labels` those that come with the columns. */
  private columnsOf({ left, right }: Item, bindings: Bindings, labels: NamedLabel[]): Column[] {
    if (!right) return this.table(left, labels);
    const { scope } = this.model;
    const { span } = right;
    const name = this.target(left, bindings);
    const spacing = this.callOf(right, SPACINGS);
    if (spacing) {
      const { kind, args } = spacing;
      if (args.length !== 3) throw new Mistake(`Write ${name} = ${kind}(first, last, count).`, span);
      const [a, b] = args.slice(0, 2).map(arg => this.finite(arg, bindings, name));
      if (kind === 'geomspace' && !(Math.sign(a) * Math.sign(b) > 0)) {
        throw new Mistake(`geomspace for ${name} cannot reach or cross 0. Use linspace, or ends of one sign.`, span);
      }
      return [{ name, values: { kind, a, b }, length: this.count(args[2], bindings, name), span }];
    }
    if (this.callOf(right, ['range', 'arange', 'logspace']) && !scope.definitions.has('range')) {
      throw new Mistake(
        `Write ${name} = linspace(first, last, count), geomspace(first, last, count), a list or a $variable.`,
        span
      );
    }
    const data = scope.lowering.dataOf(right);
    if (typeof data === 'object')
      return [isTable(data) ? this.pick(name, data, span, labels) : this.listed(name, data, span)];
    const column = this.listed(
      name,
      spread(scope, right, bindings).map(value => this.numberOf(value, span)),
      span
    );
    return [right.kind === 'list' ? column : { ...column, length: undefined }];
  }
}
