import { oncePerObject } from '../../ir';
import { Mistake, type Experiment } from '../../language';
import { countersOf, STATUSES, type Counter } from '../../solver';
import { methodNames } from '../plan/choose-method';
import type { Plan } from '../plan/plan';
import type { AxisInfo, ColumnInfo, Layout } from '../result';

export const countersIn = ({ model, methods }: Plan): Counter[] =>
  countersOf({ events: model.events.length > 0, implicit: methods.chain.some(({ method }) => method.isImplicit) });

const describeMeasures = oncePerObject((columns: Experiment['columns']) => ({
  measures: columns.map(({ name, unit }): ColumnInfo => ({ name, unit, role: 'measure', type: 'real' })),
  names: new Set(columns.map(({ name }) => name))
}));

/** Names the columns of a plan's tables, and counts their rows. */
export function layoutOf(plan: Plan): Layout {
  const { model, experiment, design, methods, part } = plan;
  const { measures, names } = describeMeasures(experiment.columns);
  const clash = design.names.some(name => names.has(name)) && experiment.columns.find(({ name }) => design.has(name));
  if (clash)
    throw new Mistake(`${clash.name} is swept, and has a column already. Give the measure another name.`, clash.span);
  const isTaken = (name: string) => model.scope.definitions.has(name) || names.has(name);
  const free = (name: string): string => (isTaken(name) ? free(`${name}_`) : name);
  const own = (name: string, role: ColumnInfo['role'], type: ColumnInfo['type'], rest?: Partial<ColumnInfo>) => ({
    name: free(name),
    role,
    type,
    ...rest
  });
  const named =
    (role: ColumnInfo['role']) =>
    (name: string): ColumnInfo => ({ name, role, type: 'real', unit: model.units.labels.get(name) });
  const inTime = { unit: model.units.labels.get('t') };
  const run = own('run', 'run', 'int');

  const hasWindows = !!experiment.window;
  const contents = [
    ...design.names.map(named('swept')),
    ...(hasWindows ? ['window_start', 'window_end'].map(name => own(name, 'window', 'real', inTime)) : []),
    ...measures,
    own('status', 'status', 'category', { categories: STATUSES })
  ];
  const stats = [
    own('t_end', 'stat', 'real', inTime),
    ...countersIn(plan).map(name => own(name, 'stat', 'int')),
    own('method', 'stat', 'category', { categories: methodNames(methods) }),
    own('precision', 'stat', 'category', { categories: ['f32', 'f64'] })
  ];
  // A label gives way to every other name, so that a program finds its columns whatever a table brings.
  const taken = new Set([run, ...contents.filter(({ role }) => role !== 'measure')].map(({ name }) => name)).add(
    free('t')
  );
  const labels = design.axes.map(axis =>
    (axis.labels ?? []).map(({ name, texts, kind }): ColumnInfo => {
      while (taken.has(name) || isTaken(name)) name += '_';
      taken.add(name);
      return { name, kind, role: 'label', type: texts ? 'category' : 'real', categories: texts };
    })
  );
  const summary = [...(hasWindows ? [run] : []), ...labels.flat(), ...contents];
  const tables = {
    summary: { rows: plan.windows.total, columns: summary },
    trajectories: {
      rows: plan.samples.total,
      columns: [run, own('t', 'time', 'real', inTime), ...[...plan.saved.keys()].map(named('saved'))]
    },
    stats: { rows: part.count, columns: stats }
  };
  const measured = [...new Set(plan.measurements.flatMap(({ values }) => [...values.keys()]))];
  const widthOf = ({ type, role }: ColumnInfo) =>
    type === 'category' ? (role === 'label' ? 4 : 1) : role === 'stat' && type === 'int' ? 4 : 8;
  return {
    part,
    tables,
    runs: design.size,
    runName: run.name,
    startsOn: methods.start,
    timeout: experiment.options.timeout,
    hasOwnMeasures: experiment.columns.some(({ span }) => span.keyword !== ''),
    states: model.states.length,
    bytes: Object.values(tables).reduce(
      (sum, { rows, columns }) => sum + rows * columns.reduce((width, column) => width + widthOf(column), 0),
      0
    ),
    plots: experiment.plots.map(({ of, columns, versus, logs, formulas }) => ({ of, columns, versus, logs, formulas })),
    measured: measured.length ? measured.map(name => ({ name, unit: model.units.labels.get(name) })) : undefined,
    axes: design.axes.map(({ columns, length, design: drawn }, k): AxisInfo => ({
      length,
      names: columns.map(column => column.name),
      labels: labels[k].length ? labels[k].map(label => label.name) : undefined,
      kind: drawn ? 'sample' : (columns[0].values.kind as AxisInfo['kind']),
      logarithmic: columns.filter(({ values }) => /^(geom|log)/.test(values.kind)).map(column => column.name)
    }))
  };
}
