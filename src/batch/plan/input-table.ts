/** Finds an input's times and values in a table. */
import {
  clockAt,
  entryOf,
  findTimes,
  headersOf,
  isRemark,
  listOf,
  Mistake,
  numbersAt,
  placeNamed,
  placesIn,
  ratioBetween,
  type Clock,
  type Model,
  type ModelInput,
  type Place,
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

export function samplesOf(model: Model, table: Table, input: ModelInput, span: Span): Samples {
  const fail = (message: string): never => {
    throw new Mistake(message, span);
  };
  const [columns, levels] = [placesIn(table), placesIn(table.levels)];
  const find = (wanted: string, among = [...columns, ...levels]) => placeNamed(wanted, among);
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
  const search = { table, columns, levels, data, signals, span, subject: input.name, option: 'time' };
  const { time, doubt } =
    input.time === undefined ? findTimes(search) : { time: require(input.time), doubt: undefined };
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
export function timesOf({ units }: Model, clock: Clock, origin: number, subject: string, span: Span): Float64Array {
  const label = units.labels.get('t');
  const unit = ratioBetween(label ?? '', 'us');
  const offset = clock.origin === undefined ? 0 : clock.origin - origin;
  if (unit) return Float64Array.from(clock.microseconds, value => (value + offset) / unit);
  const what = clock.origin === undefined ? 'durations' : 'dates';
  const why = label ? `time's unit, ${label}, is not a length of time` : 'time has no unit';
  throw new Mistake(
    `The times of ${subject} are ${what}, but ${why}. Write one, as in @time 0 to 48 {h}, or give numbers.`,
    span
  );
}
