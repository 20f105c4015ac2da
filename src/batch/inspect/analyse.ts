import {
  ALREADY_REPORTED,
  ModelError,
  readExperiment,
  readModel,
  statementLatex,
  vocabulary,
  type Axis,
  type Data,
  type Diagnostic,
  type Experiment,
  type Model,
  type Range,
  type Span,
  type Word
} from '../../language';
import { calculate } from '../../ir';
import { remarksIn, type Remarks } from './comments';
import { valuesOf } from './describe';
import { CATALOG, lookupIn, readRequest } from '../plan/read-request';
import { Plan } from '../plan/plan';
import type { Request, Source } from '../request';

export interface NameInfo extends Remarks {
  name: string;
  role: 'state' | 'start' | 'parameter' | 'derived' | 'observable' | 'const' | 'function' | 'input';
  /** For a state, its start value. NaN if it is not known. */
  value?: number;
  unit?: string;
  range?: Range;
  /** The range that `@sweep` or `@sample` gives it. */
  swept?: Range;
  /** Set for a start value or a derived value that rests on other values. */
  hasFormula?: boolean;
  /** Where the text has this one value; null if it has none, and undefined if a `for` line shares it. */
  valueSpan?: Span | null;
}

/** What an editor can tell of a text, whatever is wrong with it. */
export interface Analysis {
  diagnostics: Diagnostic[];
  names: NameInfo[];
  /** The lines that are not plain values, as LaTeX. */
  equations: string[];
  /** The measures that the text asks for, each by its alias or its text, and the names that it sweeps. */
  measures: string[];
  aliases: string[];
  swept: string[];
  /** Whether there is a `@measure` line. */
  hasMeasures: boolean;
  /** The `@plot` lines. `logarithmic` are those of their columns that go on a log scale. */
  plots: { of: 'trajectories' | 'summary'; columns: string[]; versus: string[]; logarithmic: string[] }[];
  /** The start and the end of time, which are NaN if they are not known. */
  span: [number, number];
  hasSpanFormula: boolean;
  timeUnit?: string;
}

const MAX_EQUATIONS = 80;
const MAX_EQUATION_CHARACTERS = 2000;

export const words = (): Word[] => vocabulary(CATALOG);

type ValueOf = ReturnType<typeof valuesOf>;

function sweptRange(values: Axis['columns'][number]['values']): Range | undefined {
  if (values.kind === 'normal' || values.kind === 'lognormal') return undefined;
  const all = values.kind === 'list' ? Array.from(values.values) : [values.a, values.b];
  const [low, high] = [all.reduce((a, b) => Math.min(a, b), Infinity), all.reduce((a, b) => Math.max(a, b), -Infinity)];
  const isLog = (values.kind === 'geomspace' || values.kind === 'loguniform') && low > 0;
  return low < high && Number.isFinite(high - low) ? { low, high, isLog } : undefined;
}

/** The start and the end of time, and the values of parameters as a run starts. */
function startOf(model: Model, { start, end, values }: Experiment, source: Source) {
  const timeOf = valuesOf(model, source, values);
  const span: Analysis['span'] = [timeOf({ symbol: start.value }), timeOf({ symbol: end.value })];
  return { span, evaluate: valuesOf(model, source, values, span[0]) };
}

/** What the time span, and the start values and derived values that have formulas, come to, under a request's values. */
export function startsOf(request: Request): { starts: Record<string, number>; span: Analysis['span'] } {
  const { model, experiment } = readRequest(request);
  const { span, evaluate } = startOf(model, experiment, request);
  const derived = model.ordered.filter(({ formula }) => formula.op !== 'number');
  return { span, starts: Object.fromEntries(derived.map(parameter => [parameter.name, evaluate(parameter)])) };
}

/** How the experiment would be asked for by keywords. */
function experimentOf({ columns, plots, axes, start, end }: Experiment, { text, statements, units }: Model) {
  const written = columns.filter(({ span }) => span.keyword === undefined);
  // One item, such as peaks(x, 3), can stand for several numbered columns.
  const items = new Map(
    written.map(({ name, span }) => [name, /^\w+_\d+\(/.test(name) ? text.slice(span.from, span.to) : name])
  );
  const asItems = (names: string[]) => [...new Set(names.map(name => items.get(name) ?? name))];
  return {
    measures: [...new Set(items.values())],
    aliases: [...items.keys()].filter(name => !name.includes('(')),
    swept: axes.flatMap(axis => axis.columns.map(column => column.name)),
    hasMeasures: statements.some(line => line.kind === 'measure'),
    plots: plots.map(({ of, columns: shown, versus, logs }) => ({
      of,
      versus,
      columns: asItems(shown),
      logarithmic: asItems([...logs.columns, ...logs.versus])
    })),
    hasSpanFormula: [start, end].some(({ value }) => value.op !== 'number'),
    timeUnit: units.labels.get('t')
  };
}

function namesOf(model: Model, { axes }: Experiment, valueOf?: ValueOf): NameInfo[] {
  const { parameters, constants, observables, units, scope } = model;
  const remarksAt = remarksIn(model.text);
  const swept = new Map(axes.flatMap(axis => axis.columns.map(({ name, values }) => [name, sweptRange(values)])));
  return [...scope.definitions.values()]
    .sort((a, b) => a.span.from - b.span.from)
    .flatMap(({ name, kind, span }): NameInfo[] => {
      const parameter = parameters.get(kind === 'state' ? `${name}(0)` : name);
      const value = parameter ? (valueOf?.(parameter) ?? parameter.formula.value) : constants.get(name);
      const role = kind === 'value' ? (parameter?.kind ?? (observables.has(name) ? 'observable' : 'derived')) : kind;
      const valueSpan = parameter?.valueSpan?.keyword === undefined ? parameter?.valueSpan : null;
      if (role === 'rate') return [];
      const hasFormula = (parameter && parameter.formula.op !== 'number') || undefined;
      const remarks = span.keyword === undefined ? remarksAt(span.from) : {};
      const ranges = { range: parameter?.range, swept: swept.get(name) };
      return [{ name, role, value, valueSpan, hasFormula, unit: units.labels.get(name), ...ranges, ...remarks }];
    });
}

export function analyse(source: Source): Analysis {
  let isComplete = true;
  // What only the kernel knows is no mistake of the text's.
  const variable = (name: string, span: Span): Data => {
    const value = lookupIn(source)(name, span);
    if (value !== undefined) return value;
    isComplete = false;
    throw ALREADY_REPORTED;
  };
  const analysis: Analysis = {
    diagnostics: [],
    names: [],
    equations: [],
    measures: [],
    aliases: [],
    swept: [],
    hasMeasures: false,
    plots: [],
    span: [NaN, NaN],
    hasSpanFormula: false
  };
  try {
    const model = readModel({ ...source, variable, foldSpecial: calculate });
    const experiment = readExperiment(model, {}, CATALOG, variable);
    const values = new Set(
      [...model.scope.definitions.values()].flatMap(({ name, formula }) =>
        (model.parameters.get(name)?.kind ?? 'derived') === 'derived' ? [] : [formula]
      )
    );
    const shown = model.statements.filter(line => line.kind !== 'equation' || !values.has(line.right));
    const start = model.report.errors.length || !isComplete ? undefined : startOf(model, experiment, source);
    Object.assign(analysis, {
      ...experimentOf(experiment, model),
      span: start?.span ?? [experiment.start.value.value, experiment.end.value.value],
      diagnostics: [...model.report.diagnostics, ...experiment.report.diagnostics],
      names: namesOf(model, experiment, start?.evaluate),
      equations: shown
        .filter(({ span }) => span.to - span.from <= MAX_EQUATION_CHARACTERS)
        .slice(0, MAX_EQUATIONS)
        .flatMap(line => statementLatex(line) ?? [])
    });
    const isSound =
      isComplete &&
      model.states.length &&
      !model.inputs.length &&
      !analysis.diagnostics.some(({ severity }) => severity === 'error');
    if (isSound) {
      const { report } = Plan.of({ ...source, part: { first: 0, count: 1 } }).experiment;
      analysis.diagnostics = [...model.report.diagnostics, ...report.diagnostics];
    }
  } catch (error) {
    if (!(error instanceof ModelError)) throw error;
    analysis.diagnostics.push(...error.diagnostics);
  }
  return analysis;
}
