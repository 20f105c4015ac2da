import {
  isTable,
  keywordSpan,
  Mistake,
  suggest,
  type Model,
  type ModelInput,
  type Report,
  type Span,
  type Table
} from '../../language';
import { splineTables, type Setting } from '../../solver';
import type { Request } from '../request';
import { samplesOf, timesOf, type Samples } from './input-table';
import { lookupIn } from './read-request';

function checked(
  times: ArrayLike<number>,
  { values, lines }: Samples,
  input: ModelInput,
  span: Span
): [Float64Array, Float64Array] {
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
  /** The date of time 0, if any input has dates. */
  origin?: number;
}

function findSamples(model: Model, request: Request, lenient: boolean) {
  const given = request.options?.inputs ?? {};
  const names = model.inputs.map(input => input.name);
  for (const name of Object.keys(given).filter(key => !names.includes(key))) {
    throw new Mistake(
      `${name} is not an input. ${suggest(name, names, `Declare it with the line: input ${name}`)}`,
      keywordSpan('inputs')
    );
  }
  return model.inputs.flatMap(input => {
    const { name, source } = input;
    const isGiven = Object.hasOwn(given, name);
    if (
      !isGiven &&
      lenient &&
      !(source && lookupIn(request)(source.kind === 'string' ? `"${source.name}` : source.name, source.span))
    )
      return [];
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
    const samples: Samples = isPair
      ? { times: found[0], values: found[1] }
      : samplesOf(model, found as Table, input, span);
    return [{ input, span, samples }];
  });
}

/**
 * Finds each input's samples, and fits its spline. Doubts go to `report`. Without one the model is only being
 * described, and an input without samples is passed over.
 */
export function readInputs(model: Model, request: Request, report?: Report): InputData {
  const found = findSamples(model, request, !report);
  // All inputs share one calendar, so that they stay in step.
  const dated = found.flatMap(({ samples: { times } }) => ('origin' in times ? [times] : []));
  const origin = Math.min(...dated.map(clock => clock.origin!));
  const data: InputData = { tables: new Map(), extents: new Map(), origin: dated.length ? origin : undefined };
  for (const { input, span, samples } of found) {
    const { name } = input;
    const given = samples.times;
    if (samples.doubt) report?.add('warning', span, samples.doubt);
    if ('origin' in given && !given.isZoned && dated.some(clock => clock.isZoned))
      report?.add(
        'warning',
        span,
        `Other inputs have a time zone, so the dates of ${name} are taken as UTC. Give them one.`
      );
    const [times, values] = checked(
      'microseconds' in given ? timesOf(model, given, origin, `the input ${name}`, span) : given,
      samples,
      input,
      span
    );
    for (const [key, table] of splineTables(name, times, values, input)) data.tables.set(key, table);
    data.extents.set(`first ${name}`, times[0]).set(`last ${name}`, times[times.length - 1]);
  }
  return data;
}
