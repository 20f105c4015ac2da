import {
  ALREADY_REPORTED,
  ModelError,
  readExperiment,
  readModel,
  statementLatex,
  vocabulary,
  type Data,
  type Diagnostic,
  type Model,
  type Range,
  type Span,
  type Word
} from '../../language';
import { calculate } from '../../ir';
import { valuesOf } from './describe';
import { CATALOG, lookupIn } from '../plan/read-request';
import { Plan } from '../plan/plan';
import type { Source } from '../request';

export interface NameInfo {
  name: string;
  role: 'state' | 'start' | 'parameter' | 'derived' | 'observable' | 'const' | 'function' | 'input';
  /** For a state, its start value. NaN if it is not known. */
  value?: number;
  unit?: string;
  range?: Range;
  /** Where the text has this one value; null if it has none, and undefined if a `for` line shares it. */
  valueSpan?: Span | null;
}

/** What an editor can tell of a text, whatever is wrong with it. */
export interface Analysis {
  diagnostics: Diagnostic[];
  names: NameInfo[];
  /** The lines that are not plain values, as LaTeX. */
  equations: string[];
  /** The measures that the text asks for, and the names that it sweeps. */
  measures: string[];
  swept: string[];
}

const MAX_EQUATIONS = 80;
const MAX_EQUATION_CHARACTERS = 2000;

export const words = (): Word[] => vocabulary(CATALOG);

function namesOf(model: Model, source: Source, isComplete: boolean): NameInfo[] {
  const { parameters, constants, observables, units, scope } = model;
  const valueOf = model.report.errors.length || !isComplete ? undefined : valuesOf(model, source);
  return [...scope.definitions.values()]
    .sort((a, b) => a.span.from - b.span.from)
    .flatMap(({ name, kind }): NameInfo[] => {
      const parameter = parameters.get(kind === 'state' ? `${name}(0)` : name);
      const value = parameter ? (valueOf?.(parameter) ?? parameter.formula.value) : constants.get(name);
      const role = kind === 'value' ? (parameter?.kind ?? (observables.has(name) ? 'observable' : 'derived')) : kind;
      const valueSpan = parameter?.valueSpan?.keyword === undefined ? parameter?.valueSpan : null;
      return role === 'rate'
        ? []
        : [{ name, role, value, valueSpan, range: parameter?.range, unit: units.labels.get(name) }];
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
  const analysis: Analysis = { diagnostics: [], names: [], equations: [], measures: [], swept: [] };
  try {
    const model = readModel({ ...source, variable, foldSpecial: calculate });
    const experiment = readExperiment(model, {}, CATALOG, variable);
    const values = new Set(
      [...model.scope.definitions.values()].flatMap(({ name, formula }) =>
        (model.parameters.get(name)?.kind ?? 'derived') === 'derived' ? [] : [formula]
      )
    );
    const shown = model.statements.filter(line => line.kind !== 'equation' || !values.has(line.right));
    Object.assign(analysis, {
      diagnostics: [...model.report.diagnostics, ...experiment.report.diagnostics],
      names: namesOf(model, source, isComplete),
      equations: shown
        .filter(({ span }) => span.to - span.from <= MAX_EQUATION_CHARACTERS)
        .slice(0, MAX_EQUATIONS)
        .flatMap(line => statementLatex(line) ?? []),
      measures: experiment.columns.flatMap(({ span }) =>
        span.keyword === undefined ? [source.text.slice(span.from, span.to)] : []
      ),
      swept: experiment.axes.flatMap(axis => axis.columns.map(column => column.name))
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
