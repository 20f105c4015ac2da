import type { Model, Parameter } from '../../language';
import { settingOf } from '../../solver';
import { evaluator, type Expr } from '../../symbolic';
import { formulasOf } from '../plan/formulas';
import { readInputs } from '../plan/inputs';
import { readRequest, reporting } from '../plan/read-request';
import type { Request } from '../request';
import type { Description, NamedValue } from '../result';

/** The value that each parameter has when nothing is swept. */
export function valuesOf(
  model: Model,
  request: Request,
  values: ReadonlyMap<string, number> = new Map(),
  start = 0
): (parameter: Pick<Parameter, 'symbol'>) => number {
  const { initial } = formulasOf(model, values.keys());
  const { tables, extents } = reporting(model, () => readInputs(model, request));
  const valueOf = (symbol: Expr): number => {
    const [{ name }, setting] = [symbol, settingOf(symbol)];
    if (setting) return setting === 'start' ? start : (extents.get(setting) ?? NaN);
    return values.get(name) ?? model.parameters.get(name)?.formula.value ?? NaN;
  };
  const evaluate = evaluator(model.graph, valueOf, tables);
  return ({ symbol }) => evaluate(initial(symbol)) as number;
}

/** What a model holds. Throws the errors of its text. */
export function describe(request: Request): Description {
  const { model, experiment } = readRequest(request);
  const valueOf = valuesOf(model, request, experiment.values, experiment.start.value.value);
  const named = (parameter: Parameter): NamedValue => ({
    name: parameter.name,
    range: parameter.range,
    value: valueOf(parameter)
  });
  const ofKind = (kind: Parameter['kind']) =>
    [...model.parameters.values()].filter(parameter => parameter.kind === kind).map(named);
  return {
    states: model.states.map(({ name, start }) => ({ ...named(start), name })),
    parameters: ofKind('parameter'),
    derived: ofKind('derived'),
    constants: [...model.constants].map(([name, value]) => ({ name, value })),
    observables: [...model.observables.keys()],
    inputs: model.inputs.map(input => input.name),
    units: [...model.units.labels].filter(([name]) => !name.endsWith('(0)')),
    warnings: [...model.report.warnings, ...experiment.report.warnings],
    savesNames: !!experiment.save?.names?.size,
    backend: experiment.options.backend ?? 'auto',
    where: experiment.options.where ?? 'auto'
  };
}
