/** Finds an input's times and values in a table. */
import {
  entryOf,
  headersOf,
  listOf,
  Mistake,
  ratioBetween,
  type Clock,
  type Model,
  type ModelInput,
  type Span,
  type Table
} from '../../language';

export interface Samples {
  times: ArrayLike<number> | Clock;
  values: ArrayLike<number>;
  lines?: ArrayLike<number>;
  /** Set if another reading of the table is likely too. */
  doubt?: string;
}

/** A column of a table, or a level of its index. */
interface Place {
  source: Table;
  header: string;
}

const TIME_WORD =
  /(^|[^a-z])(t|time|timestamp|date|age|year|month|week|day|hour|hr|min|minute|sec|second)s?($|[^a-z])/i;

const placesIn = (source?: Table): Place[] => (source ? headersOf(source).map(header => ({ source, header })) : []);
const numbersAt = ({ source, header }: Place) => entryOf(source.columns, header);
const clockAt = ({ source, header }: Place) => entryOf(source.clocks, header);

/** Text, or nothing at all. Text that begins like numbers is more likely to be values or times with a slip. */
function isRemark(place: Place): boolean {
  const label = entryOf(place.source.labels, place.header);
  const numbers = numbersAt(place);
  if (numbers) return !!label && Array.from(numbers).every(Number.isNaN);
  return !!label && !label.looksNumeric && !clockAt(place);
}

function neverFalls(values: ArrayLike<number>): boolean {
  const present = Array.from(values).filter(value => !Number.isNaN(value));
  return (
    present.every((value, i) => !i || value >= present[i - 1]) && (present.length < 2 || present.at(-1)! > present[0])
  );
}

export function samplesOf(model: Model, table: Table, input: ModelInput, span: Span): Samples {
  const fail = (message: string): never => {
    throw new Mistake(message, span);
  };
  const [columns, levels] = [placesIn(table), placesIn(table.levels)];
  const find = (wanted: string, among = [...columns, ...levels]) =>
    among.find(({ header }) => header === wanted) ??
    among.find(({ header }) => header.toLowerCase() === wanted.toLowerCase());
  const require = (wanted: string) => {
    const headers = listOf(headersOf(table), 'and');
    return find(wanted) ?? fail(`The table for ${input.name} has no column ${wanted}. Its columns are ${headers}.`);
  };
  const read = (place: Place, name: string) => {
    const { source, header } = place;
    model.units.checkColumn(source, header, name, span);
    const subject = `The ${source === table ? 'column' : 'index'} ${header}`.trim();
    return numbersAt(place) ?? fail(`${subject} ${entryOf(source.faults, header)}`);
  };

  const asked = input.column === undefined ? find(input.name, columns) : require(input.column);
  const data = columns.filter(place => place === asked || !isRemark(place));
  const signals = model.inputs.map(({ name, column }) => find(column ?? name, columns));
  const [first] = data;
  const isFirstFree = data.length > 1 && !signals.includes(first);
  const isFirstTimely = isFirstFree && TIME_WORD.test(first.header);
  const mayFirstBeTime = isFirstTimely || (isFirstFree && neverFalls(numbersAt(first) ?? []));
  let doubt: string | undefined;

  /** An index of whole numbers may count the rows or the subjects, beside a column of times. */
  const levelOrFirst = (level: Place): Place => {
    const numbers = Array.from(numbersAt(level) ?? [NaN]);
    if (!level.header || !mayFirstBeTime || TIME_WORD.test(level.header) || !numbers.every(Number.isInteger))
      return level;
    if (isFirstTimely) return first;
    const [taken, other] = numbers.every((number, i) => number === i) ? [first, level] : [level, first];
    doubt = `The times of ${input.name} are taken from ${taken.header}, but may be in ${other.header}. Say which, as in time = "${taken.header}".`;
    return taken;
  };

  /** Undefined for an index without a name, or the row numbers. */
  const defaultTime = (): Place | undefined => {
    const named = find('t') ?? find('time');
    if (named) return named;
    const usable = levels.filter(place => !isRemark(place));
    const clocks = [...usable, ...columns].filter(clockAt);
    if (usable.length > 1 && usable.filter(clockAt).length !== 1) {
      const names = usable.map(place => place.header);
      fail(
        `The index for ${input.name} has the levels ${listOf(names, 'and')}. Add time = "${names.at(-1)}", or drop some.`
      );
    }
    if (usable.length) return usable.find(clockAt) ?? levelOrFirst(usable[0]);
    if (table.index && table.indexKind !== 'rows') return undefined;
    const rest = data.filter(place => !clockAt(place));
    if (clocks.length && rest.length === 1) return clocks[0];
    // An index of text holds no times. Reading it says so.
    if (data.length < 2) return levels[0];
    return !table.index || mayFirstBeTime ? first : undefined;
  };
  const time = input.time === undefined ? defaultTime() : require(input.time);
  const others = data.filter(place => place !== time && !clockAt(place));
  const value = (input.column === undefined && others.length === 1 ? others[0] : undefined) ?? asked;
  const noTimes = `The table for ${input.name} has no column of times. Name one t, or add time = "name".`;
  if (!value) {
    const [spare] = columns.filter(place => place !== time);
    if (!others.length && spare) read(spare, input.name);
    return fail(`Say which column holds ${input.name}: add column = "${others[0]?.header ?? 'name'}".`);
  }
  if (value === time) fail(noTimes);
  const values = read(value, input.name);
  if (time) return { values, doubt, lines: table.lines, times: clockAt(time) ?? read(time, 't') };

  // Text may be dates in a form that is not read.
  const [text] = columns.filter(place => place !== value && !numbersAt(place));
  if (table.lines) fail(`The file for ${input.name} needs a column of times.`);
  if (!table.index && text) fail(noTimes);
  const rival =
    table.indexKind === 'values' ? undefined : data.find(place => place !== value && !signals.includes(place));
  const cure = `If they are in a column, add time = "${rival?.header}". If not, name the index t.`;
  return {
    values,
    times: table.index ?? Array.from(values, (_, i) => i),
    doubt: rival && `The times of ${input.name} are taken from its table's index, which may be row numbers. ${cure}`
  };
}

/** Durations or dates in the model's unit of time. Dates count from `origin`. */
export function timesOf({ units }: Model, clock: Clock, origin: number, name: string, span: Span): Float64Array {
  const label = units.labels.get('t');
  const unit = ratioBetween(label ?? '', 'us');
  const offset = clock.origin === undefined ? 0 : clock.origin - origin;
  if (unit) return Float64Array.from(clock.microseconds, value => (value + offset) / unit);
  const what = clock.origin === undefined ? 'durations' : 'dates';
  const why = label ? `time's unit, ${label}, is not a length of time` : 'time has no unit';
  throw new Mistake(
    `The times of the input ${name} are ${what}, but ${why}. Write one, as in @time 0 to 48 {h}, or give numbers.`,
    span
  );
}
