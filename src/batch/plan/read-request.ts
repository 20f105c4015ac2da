import { calculate, RecentCache } from '../../ir';
import {
  keywordSpan,
  ModelError,
  Mistake,
  readExperiment,
  readModel,
  type Catalog,
  type Data,
  type Experiment,
  type Listing,
  type Model,
  type Span
} from '../../language';
import { MEASURE_GROUPS, MEASURES, METHODS } from '../../solver';
import type { Request, Source } from '../request';

export const CATALOG: Catalog = {
  measures: MEASURES,
  groups: MEASURE_GROUPS,
  methods: new Map([
    ['auto', 'auto'],
    ...[...METHODS.values()].flatMap(({ name, aliases }) => [name, ...aliases].map(alias => [alias, name] as const))
  ])
};

export function lookupIn({ variables = {}, files = {} }: Source): (name: string, span: Span) => Data | undefined {
  return (name, span) => {
    const [values, key] = name[0] === '"' ? [files, name.slice(1)] : [variables, name];
    const value = Object.hasOwn(values, key) ? values[key] : undefined;
    if (typeof value === 'object' && 'fault' in value) throw new Mistake(value.fault, span);
    return value;
  };
}

const models = new RecentCache<{ model: Model; used: Map<string, string> }>(16);
const fingerprint = (data: unknown) =>
  JSON.stringify(data, (_, value) => (ArrayBuffer.isView(value) ? String(value) : value));

/** Reads a model, or finds it read. Its errors are in its report. */
export function loadModel(source: Source): Model {
  const { text, firstLine, states, parameters, constants } = source;
  const key = JSON.stringify([firstLine, states, parameters, constants]) + text;
  const current = (name: string) =>
    fingerprint(name[0] === '"' ? source.files?.[name.slice(1)] : source.variables?.[name]);
  const read = () => {
    const used = new Map<string, string>();
    const lookup = lookupIn(source);
    const variable = (name: string, span: Span) => {
      if (!used.has(name)) used.set(name, current(name));
      return lookup(name, span);
    };
    return {
      used,
      model: readModel({ text, firstLine, states, parameters, constants, variable, foldSpecial: calculate })
    };
  };
  const entry = models.obtain(key, read);
  if ([...entry.used].some(([name, value]) => current(name) !== value)) Object.assign(entry, read());
  return entry.model;
}

/** The model and experiment of a request. Throws all of their errors at once. */
export function readRequest(request: Request): { model: Model; experiment: Experiment } {
  const { method, ...options } = request.options ?? {};
  const keywords = { ...options, inputs: undefined, method: typeof method === 'object' ? undefined : method };
  let model = loadModel(request);
  // Setting a const means reading the text again.
  const fixed = Object.entries(keywords.values ?? {}).filter(([name]) => model.constants.has(name));
  if (fixed.length)
    model = loadModel({ ...request, constants: { ...request.constants, ...Object.fromEntries(fixed) } });
  const experiment = readExperiment(model, keywords, CATALOG, lookupIn(request));
  const errors = [...model.report.errors, ...experiment.report.errors];
  if (!errors.length && !model.states.length && !model.observables.size && !model.parameters.size) {
    throw ModelError.at(model, { from: 0, to: 0 }, "The model is empty. Write an equation, such as x' = -k*x.");
  }
  const position = ({ span }: { span: Span }) => (span.keyword === undefined ? span.from : Infinity);
  if (errors.length)
    throw new ModelError(
      model,
      errors.sort((a, b) => position(a) - position(b) || 0)
    );
  return { model, experiment };
}

/** Where an option was written, for a message about it. */
export const spanOfOption = ({ optionSpans }: Experiment, ...names: string[]): Span =>
  names.map(name => optionSpans.get(name)).find(span => span) ?? keywordSpan(names[0]);

/** Runs `work`, and turns its problem into the error that users see. */
export function reporting<T>(listing: Listing, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Mistake ? ModelError.at(listing, error.span, error.message) : error;
  }
}
