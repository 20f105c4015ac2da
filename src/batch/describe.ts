import type { Parameter } from '../language';
import { evaluator, type Expr } from '../symbolic';
import { formulasOf } from './formulas';
import { readInputs } from './inputs';
import { readRequest, reporting } from './models';
import type { Request } from './request';
import type { Description, NamedValue } from './result';

/** What a model holds, with the values that it has when nothing is swept. Throws the errors of its text. */
export function describe(request: Request): Description {
  const { model, experiment } = readRequest(request);
  const { initial } = formulasOf(model, experiment.values.keys());
  const { tables, extents } = reporting(model.text, () => readInputs(model, request, true));
  const valueOf = ({ name }: Expr): number => {
    if (name === '@start') return experiment.start.value.op === 'number' ? experiment.start.value.value : NaN;
    return (
      extents.get(name.slice(1)) ?? experiment.values.get(name) ?? model.parameters.get(name)?.formula.value ?? NaN
    );
  };
  const evaluate = evaluator(model.graph, valueOf, tables);
  const named = ({ name, symbol, range }: Parameter): NamedValue => ({
    name,
    range,
    value: evaluate(initial(symbol)) as number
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
    where: experiment.options.where ?? 'auto'
  };
}
