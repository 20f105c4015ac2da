import {
  isTable,
  keywordSpan,
  listOf,
  Mistake,
  suggest,
  type Model,
  type ModelInput,
  type Span,
  type Table
} from '../../language';
import { splineTables, type Setting } from '../../solver';
import type { Request } from '../request';
import { lookupIn } from './read-request';

interface Samples {
  times: ArrayLike<number>;
  values: ArrayLike<number>;
  lines?: ArrayLike<number>;
}

function samplesOf({ units }: Model, table: Table, input: ModelInput, span: Span): Samples {
  const headers = [...Object.keys(table.columns), ...Object.keys(table.faults ?? {})];
  const find = (wanted: string) =>
    headers.find(header => header === wanted) ?? headers.find(header => header.toLowerCase() === wanted.toLowerCase());
  const require = (wanted: string) => {
    const header = find(wanted);
    if (header !== undefined) return header;
    throw new Mistake(
      `The table for ${input.name} has no column ${wanted}. Its columns are ${listOf(headers, 'and')}.`,
      span
    );
  };
  const column = (header: string) => {
    if (Object.hasOwn(table.columns, header)) return table.columns[header];
    throw new Mistake(`The column ${header} ${table.faults![header]}`, span);
  };
  const asked = input.column === undefined ? undefined : require(input.column);
  const time =
    input.time === undefined
      ? (find('t') ?? find('time') ?? (table.index || headers.length < 2 ? undefined : headers[0]))
      : require(input.time);
  const others = headers.filter(header => header !== time);
  const value = asked ?? (others.length === 1 ? others[0] : find(input.name));
  if (value === undefined)
    throw new Mistake(`Say which column holds ${input.name}: add column = "${others[0] ?? 'name'}".`, span);
  if (value === time)
    throw new Mistake(`The table for ${input.name} has no column of times. Name one t, or add time = "name".`, span);
  if (time === undefined && table.lines) throw new Mistake(`The file for ${input.name} needs a column of times.`, span);
  units.checkColumn(table, value, input.name, span);
  if (time !== undefined) units.checkColumn(table, time, 't', span);
  const values = column(value);
  return {
    values,
    lines: table.lines,
    times: time === undefined ? (table.index ?? Array.from(values, (_, i) => i)) : column(time)
  };
}

function checked({ times, values, lines }: Samples, input: ModelInput, span: Span): [Float64Array, Float64Array] {
  const fail = (message: string): never => {
    throw new Mistake(`The input ${input.name} ${message}`, span);
  };
  const where = (i: number) => (lines ? `in row ${lines[i]}` : `at position ${i}`);
  if (times.length !== values.length)
    fail(`has ${times.length} times and ${values.length} samples. Give one sample for each time.`);
  if (times.length < (input.outside === 'wrap' ? 2 : 1)) fail('has too few samples.');
  for (let i = 0; i < times.length; i++) {
    if (!Number.isFinite(times[i])) fail(`has a missing time ${where(i)}. Fill it in, or remove the row.`);
    if (!Number.isFinite(values[i])) fail(`has a missing value ${where(i)}. Fill it in, or remove the row.`);
    if (i && times[i] === times[i - 1]) fail(`repeats the time ${times[i]} ${where(i)}. For a jump, use kind = hold.`);
    if (i && times[i] < times[i - 1]) fail(`goes back in time ${where(i)}. Sort the samples by time.`);
  }
  const samples = Float64Array.from(values);
  if (input.kind === 'cubic' && input.ends === 'periodic') {
    const size = samples.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    if (Math.abs(samples[0] - samples.at(-1)!) > 1e-9 * size)
      fail('has ends = periodic, so its first and last samples must be equal.');
    samples[samples.length - 1] = samples[0];
  }
  return [Float64Array.from(times), samples];
}

export interface InputData {
  tables: Map<string, Float64Array>;
  /** The settings `first` and `last` of each input. */
  extents: Map<Setting, number>;
}

/** Finds each input's samples, and fits its spline. With `lenient`, an input without samples is passed over. */
export function readInputs(model: Model, request: Request, lenient = false): InputData {
  const given = request.options?.inputs ?? {};
  const names = model.inputs.map(input => input.name);
  for (const name of Object.keys(given).filter(key => !names.includes(key))) {
    throw new Mistake(
      `${name} is not an input. ${suggest(name, names, `Declare it with the line: input ${name}`)}`,
      keywordSpan('inputs')
    );
  }
  const data: InputData = { tables: new Map(), extents: new Map() };
  for (const input of model.inputs) {
    const { name, source } = input;
    const isGiven = Object.hasOwn(given, name);
    if (
      !isGiven &&
      lenient &&
      !(source && lookupIn(request)(source.kind === 'string' ? `"${source.name}` : source.name, source.span))
    )
      continue;
    const span = isGiven ? keywordSpan('inputs') : (source ?? input).span;
    const found: unknown = isGiven ? given[name] : source && model.scope.lowering.dataOf(source);
    const isPair =
      Array.isArray(found) &&
      found.length === 2 &&
      found.every(part => typeof part?.length === 'number' && typeof part !== 'string');
    if (!isPair && !(found && isTable(found as Table))) {
      const cure = `Give it as inputs={"${name}": (times, samples)}, or write input ${name} = "file.csv" or $series.`;
      throw new Mistake(`The input ${name} has no ${found ? 'times' : 'samples'}. ${cure}`, span);
    }
    const [times, values] = checked(
      isPair ? { times: found[0], values: found[1] } : samplesOf(model, found as Table, input, span),
      input,
      span
    );
    for (const [key, table] of splineTables(name, times, values, input)) data.tables.set(key, table);
    data.extents.set(`first ${name}`, times[0]).set(`last ${name}`, times[times.length - 1]);
  }
  return data;
}
