import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import { spread } from '../model/events';
import type { Bindings } from '../model/definition';
import type { Model } from '../model/model';
import { isTable, type Item, type StatementOf, type Table, type Term } from '../syntax/terms';
import type { Expr } from '../../symbolic';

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
    const columns = instances.flatMap(bindings => items.flatMap(item => this.columnsOf(item, bindings)));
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
    return { length, columns, span };
  }

  sample({ count, design, items, span }: StatementOf<'sample'>, instances: Bindings[]): Axis {
    const kind = DESIGNS.find(known => known === design.name.toLowerCase());
    if (!kind) throw new Mistake(`Unknown design ${design.name}. Use ${listOf(DESIGNS)}.`, design.span);
    const draw = ({ left, right }: Item, bindings: Bindings): Column => {
      const name = this.target(left, bindings);
      const call = this.callOf(right!, DISTRIBUTIONS);
      if (call?.args.length !== 2) {
        const forms = 'uniform(low, high), loguniform(low, high), normal(mean, sd) or lognormal(mean, sd)';
        throw new Mistake(`Draw ${name} from ${forms}.`, right!.span);
      }
      const [a, b] = call.args.map(arg => this.finite(arg, bindings, name));
      const isBounded = call.kind.endsWith('uniform');
      const problem = isBounded
        ? a > b
          ? 'the lower end first'
          : call.kind === 'loguniform' && a <= 0 && 'ends above 0'
        : b < 0 && 'a spread of 0 or more';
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

  private table(term: Term): Column[] {
    const { span } = term;
    const table = this.model.scope.lowering.dataOf(term);
    if (table === undefined || !isTable(table)) {
      throw new Mistake('Write a sweep as name = values, or give a table with a column for each name.', span);
    }
    const known = [...this.model.parameters.keys()];
    const nameOf = (header: string) => {
      // A file's header may differ in case, where that leaves no doubt.
      const alike =
        table.lines && !known.includes(header) ? known.filter(name => name.toLowerCase() === header.toLowerCase()) : [];
      if (alike.length > 1)
        throw new Mistake(`The header ${header} could mean ${listOf(alike)}. Spell it exactly.`, span);
      return settable(this.model, alike[0] ?? header, span, 'swept');
    };
    for (const [header, fault] of Object.entries(table.faults ?? {}))
      throw new Mistake(`The axis ${header} ${fault}`, span);
    return Object.entries(table.columns).map(([header, values]) => {
      this.model.units.checkColumn(table, header, nameOf(header), span);
      return this.listed(nameOf(header), values, span, table);
    });
  }

  private columnsOf({ left, right }: Item, bindings: Bindings): Column[] {
    if (!right) return this.table(left);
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
    if (typeof data === 'object') {
      const columns = isTable(data) ? Object.values(data.columns) : [data];
      const values =
        isTable(data) && Object.hasOwn(data.columns, name) ? data.columns[name] : columns.length === 1 && columns[0];
      if (!values) throw new Mistake(`The table has no column ${name}. Pick one column for the axis.`, span);
      return [this.listed(name, values, span, isTable(data) ? data : undefined)];
    }
    const column = this.listed(
      name,
      spread(scope, right, bindings).map(value => this.numberOf(value, span)),
      span
    );
    return [right.kind === 'list' ? column : { ...column, length: undefined }];
  }
}
