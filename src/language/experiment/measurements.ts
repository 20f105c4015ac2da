/** Reads `@data`: measured values of states and observables. */
import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import type { Bindings } from '../model/definition';
import type { Model } from '../model/model';
import { entryOf, type Clock, type Table } from '../syntax/table';
import { isTable, type StatementOf } from '../syntax/terms';
import {
  clockAt,
  findTimes,
  isRemark,
  numbersAt,
  placeNamed,
  placesIn,
  TIME_WORD,
  type Place
} from '../syntax/time-column';

/** One table, a row at each position. Rows keep their order, and NaN stands for an empty cell. */
export interface Measurements<Times = Float64Array | Clock> {
  /** Durations and dates become numbers in the plan, which knows the inputs' calendar. */
  times: Times;
  /** By state or observable. A row without a time has no values. */
  values: Map<string, Float64Array>;
  /** The columns and index levels that are neither of those, as the table has them. */
  others: Place[];
  /** Where each row stands in its file. */
  lines?: ArrayLike<number>;
  span: Span;
}

/** Digits in brackets are part of a name, as in x[3]. */
const WITH_UNIT = /^(.{0,200}?\S)\s*(?:\((?![\d, ]+\))(.+)\)|\[(?![\d, ]+\])(.+)\]|\{(.+)\})$/;

function split(header: string): { bare: string; unit?: string } {
  const [, bare = header.trim(), ...units] = WITH_UNIT.exec(header.trim()) ?? [];
  return { bare, unit: units.find(Boolean) };
}

/** A file's headers come with their units taken off, and a DataFrame's with them on. */
function titleOf({ source, header }: Place): ReturnType<typeof split> {
  const unit = entryOf(source.units, header);
  return unit === undefined ? split(header) : { bare: header, unit };
}

export function readMeasurements(model: Model, line: StatementOf<'data'>, instances: Bindings[]): Measurements {
  const { span } = line.table;
  const table = model.scope.lowering.dataOf(line.table);
  if (table === undefined || !isTable(table)) {
    throw new Mistake(
      'Measurements are a table, with times and a column for each name, as in @data "conc.csv" or @data $frame.',
      span
    );
  }
  return new MeasurementReader(model, table, span).read(line, instances);
}

class MeasurementReader {
  private readonly columns: Place[];
  private readonly levels: Place[];
  private readonly names: string[];
  /** The column of each name, and of `t`. */
  private readonly taken = new Map<string, Place>();

  constructor(
    private readonly model: Model,
    private readonly table: Table,
    private readonly span: Span
  ) {
    [this.columns, this.levels] = [placesIn(table), placesIn(table.levels)];
    this.names = [...model.states.map(state => state.name), ...model.observables.keys()];
  }

  read({ items }: StatementOf<'data'>, instances: Bindings[]): Measurements {
    const { table, taken, span } = this;
    for (const bindings of instances) for (const item of items) this.map(item, bindings);
    this.matchHeaders();
    const measured = [...taken].filter(([name]) => name !== 't');
    if (!measured.length) this.refuseHeaders();
    const times = this.times();
    const known = 'microseconds' in times ? times.microseconds : times;
    const where = (row: number) => (table.lines ? `in row ${table.lines[row]}` : `at position ${row}`);
    const values = measured.map(([name, place]) => {
      const numbers = this.numbers(place, name);
      const infinite = numbers.findIndex(value => Math.abs(value) === Infinity);
      if (infinite >= 0) this.fail(`The column ${place.header} is infinite ${where(infinite)}. Leave the cell empty.`);
      const untimed = numbers.findIndex((value, row) => !Number.isNaN(value) && !Number.isFinite(known[row]));
      if (untimed >= 0) this.warn(`A value of ${name} has no time ${where(untimed)}. Such rows are skipped.`);
      if (numbers.every(Number.isNaN)) this.warn(`The column ${place.header} holds no measurements.`);
      return [name, numbers.map((value, row) => (Number.isFinite(known[row]) ? value : NaN))] as const;
    });
    const others = [...this.columns, ...this.levels].filter(place => this.isFree(place));
    this.warnOfNearMisses(others);
    return { times, values: new Map(values), others, lines: table.lines, span };
  }

  /** `C = "conc"` says where a name is, and `t = "hours"` where the times are. */
  private map({ left, right }: StatementOf<'data'>['items'][number], bindings: Bindings): void {
    const { scope } = this.model;
    const written = scope.lowering.referenceIn(left, bindings);
    if (written === undefined || (right?.kind !== 'string' && right?.kind !== 'name'))
      throw new Mistake('Give a name and the header of its column, as in C = "conc (mg/L)".', (right ?? left).span);
    const name = written === 'time' && !scope.definitions.has(written) ? 't' : written;
    if (name !== 't' && !this.names.includes(name)) {
      const isSwapped = this.names.includes(right.name);
      const cure = isSwapped
        ? `Write ${right.name} = "${name}".`
        : suggest(name, this.names, `Use ${listOf(this.names)}.`);
      throw new Mistake(`${name} is no state or observable. ${cure}`, left.span);
    }
    if (this.taken.has(name)) throw new Mistake(`${name} is given twice. Give each column a @data line.`, left.span);
    const all = [...this.columns, ...this.levels];
    const wanted = split(right.name);
    const isWanted = ({ bare, unit }: typeof wanted) =>
      bare.toLowerCase() === wanted.bare.toLowerCase() && (!unit || !wanted.unit || unit === wanted.unit);
    const place = placeNamed(right.name, all) ?? all.find(each => isWanted(titleOf(each)));
    if (!place)
      throw new Mistake(`The table has no column ${right.name}. Its columns are ${this.headers}.`, right.span);
    this.taken.set(name, place);
  }

  /** A header may differ in case, unless it is a name of its own. Exact ones go first. */
  private matchHeaders(): void {
    const { names, taken, model } = this;
    const mapped = new Set(taken.keys());
    const alike = (header: string) => names.filter(name => name.toLowerCase() === header.toLowerCase());
    const exactly = (place: Place) => [place.header, titleOf(place).bare].find(header => names.includes(header));
    const loosely = (place: Place) => {
      const { bare } = titleOf(place);
      const [name, ...rivals] = /^t$/i.test(bare) || model.scope.definitions.has(bare) ? [] : alike(bare);
      if (rivals.length) this.fail(`The header ${bare} could mean ${listOf([name, ...rivals])}. Spell it exactly.`);
      return taken.has(name) ? undefined : name;
    };
    for (const nameOf of [exactly, loosely]) {
      for (const place of this.columns.filter(each => this.isFree(each))) {
        const name = nameOf(place);
        if (name === undefined || mapped.has(name)) continue;
        if (taken.has(name))
          this.fail(`Two columns are named for ${name}. Say which is meant, as in ${name} = "${place.header}".`);
        taken.set(name, place);
      }
    }
  }

  private refuseHeaders(): never {
    const spare = this.columns.filter(place => !isRemark(place) && !TIME_WORD.test(place.header));
    const hints = spare.map(place => ({ place, name: this.nearest(place) }));
    const { place, name = this.names[0] ?? 'x' } = hints.find(hint => hint.name) ?? hints.at(-1) ?? {};
    this.fail(
      `No column is named as a state or an observable: the table has ${this.headers}. Say which is which, as in @data …: ${name} = "${place?.header ?? 'header'}".`
    );
  }

  private times(): Float64Array | Clock {
    const { table, taken, span } = this;
    const time = taken.get('t') ?? this.unnamedTime();
    if (time) taken.set('t', time);
    if (time) return clockAt(time) ?? this.numbers(time, 't');
    if (table.index && table.indexKind === 'rows')
      this.warn("The measurements' times are taken from the index, which may be row numbers. If not, name it t.");
    if (table.index) return Float64Array.from(table.index);
    throw new Mistake(`The measurements have no column of times. Name one t, or add t = "header".`, span);
  }

  /** As for an input. But measurements need not begin with their times, and their first column often counts subjects. */
  private unnamedTime(): Place | undefined {
    const { table, levels, span } = this;
    const columns = this.columns.filter(place => this.isFree(place));
    const titled = [...columns, ...levels].find(place => /^(t|time)$/i.test(titleOf(place).bare));
    if (titled) return placeNamed('t', [...columns, ...levels]) ?? titled;
    const free = columns.filter(place => !isRemark(place));
    const timely = [...free, ...levels].filter(place => clockAt(place) ?? TIME_WORD.test(titleOf(place).bare));
    const hasIndex = levels.some(level => !isRemark(level)) || table.indexKind === 'values';
    if (timely.length === 1 && (!hasIndex || levels.includes(timely[0]))) return timely[0];
    const signals = [...this.taken.values()];
    const data = [...timely.filter(place => free.includes(place)), ...free.filter(place => !timely.includes(place))];
    const search = { table, columns, levels, signals, span, subject: 'the measurements', option: 't' };
    const { time, doubt } = findTimes({ ...search, data: [...data, ...signals] });
    if (!time || !this.isFree(time)) return undefined;
    const rival = free.includes(time) ? data.find(place => place !== time) : undefined;
    const cure = `Say which, as in t = "${time.header}".`;
    if (doubt) this.warn(doubt);
    else if (rival)
      this.warn(`The times of the measurements are taken from ${time.header}, but may be in ${rival.header}. ${cure}`);
    return time;
  }

  private numbers(place: Place, name: string): Float64Array {
    const { source, header } = place;
    const { unit } = titleOf(place);
    if (unit) this.model.units.checkColumn({ columns: {}, units: { [header]: unit } }, header, name, this.span);
    const subject = `The ${source === this.table ? 'column' : 'index'} ${header}`.trim();
    return Float64Array.from(numbersAt(place) ?? this.fail(`${subject} ${entryOf(source.faults, header)}`));
  }

  private warnOfNearMisses(others: Place[]): void {
    for (const place of others.filter(each => numbersAt(each) && !isRemark(each))) {
      const name = this.nearest(place);
      if (name)
        this.warn(
          `The column ${place.header} names no state or observable, and is ignored. If it is ${name}, add ${name} = "${place.header}".`
        );
    }
  }

  /** The name without a column that a header may be a slip for. Short words are all near to each other. */
  private nearest(place: Place): string | undefined {
    const { bare } = titleOf(place);
    if (this.model.scope.definitions.has(bare)) return undefined;
    const words = bare.split(/[\s_.-]+/);
    return this.names
      .filter(name => !this.taken.has(name))
      .find(name => words.includes(name) || (Math.min(bare.length, name.length) > 3 && suggest(bare, [name])));
  }

  private isFree(place: Place): boolean {
    return ![...this.taken.values()].includes(place);
  }

  private get headers(): string {
    const headers = [...this.levels, ...this.columns].map(place => place.header).filter(Boolean);
    return listOf(headers, 'and') || 'none';
  }

  private warn(message: string): void {
    this.model.scope.report.add('warning', this.span, message);
  }

  private fail(message: string): never {
    throw new Mistake(message, this.span);
  }
}
