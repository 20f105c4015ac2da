import { Mistake } from '../../language';
import { countersOf, MEASURES, STATUSES, type Counter } from '../../solver';
import { numberAt, type Expr, type Numbers } from '../../symbolic';
import { troubled, type Solved } from '../execute/chunk-solver';
import type { Evaluate, Plan } from '../plan/plan';
import type { AxisInfo, Chunk, ColumnInfo, Layout, Values } from '../result';

/** Turns what the kernels wrote into the columns that users see. */
export class Tabulator {
  readonly layout: Layout;
  private readonly counters: Counter[];
  private readonly hasWindows: boolean;

  constructor(private readonly plan: Plan) {
    const { model, experiment, design, methods, part } = plan;
    const measures = experiment.columns.map(({ name, unit }): ColumnInfo => ({
      name,
      unit,
      role: 'measure',
      type: 'real'
    }));
    const clash = experiment.columns.find(({ name }) => design.has(name));
    if (clash)
      throw new Mistake(`${clash.name} is swept, and has a column already. Give the measure another name.`, clash.span);
    const isTaken = (name: string) =>
      model.scope.definitions.has(name) || measures.some(measure => measure.name === name);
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

    this.hasWindows = !!experiment.window;
    const isImplicit = methods.chain.some(({ method }) => method.isImplicit);
    this.counters = countersOf({ events: model.events.length > 0, implicit: isImplicit });
    const contents = [
      ...design.names.map(named('swept')),
      ...(this.hasWindows ? ['window_start', 'window_end'].map(name => own(name, 'window', 'real', inTime)) : []),
      ...measures,
      own('status', 'status', 'category', { categories: STATUSES })
    ];
    const stats = [
      own('t_end', 'stat', 'real', inTime),
      ...this.counters.map(name => own(name, 'stat', 'int')),
      own('method', 'stat', 'category', { categories: methods.chain.map(({ method }) => method.name) }),
      own('precision', 'stat', 'category', { categories: ['f32', 'f64'] })
    ];
    // A label gives way to every other name, so that a program finds its columns whatever a table brings.
    const taken = new Set([run, ...contents].map(column => column.name).concat(free('t')));
    const labels = design.axes.map(axis =>
      (axis.labels ?? []).map(({ name, texts, kind }): ColumnInfo => {
        while (taken.has(name) || isTaken(name)) name += '_';
        taken.add(name);
        return { name, kind, role: 'label', type: texts ? 'category' : 'real', categories: texts };
      })
    );
    const summary = [...(this.hasWindows ? [run] : []), ...labels.flat(), ...contents];
    const tables = {
      summary: { rows: plan.windows.total, columns: summary },
      trajectories: {
        rows: plan.samples.total,
        columns: [run, own('t', 'time', 'real', inTime), ...[...plan.saved.keys()].map(named('saved'))]
      },
      stats: { rows: part.count, columns: stats }
    };
    const widthOf = ({ type, role }: ColumnInfo) =>
      type === 'category' ? (role === 'label' ? 4 : 1) : role === 'stat' && type === 'int' ? 4 : 8;
    this.layout = {
      part,
      tables,
      runs: design.size,
      runName: run.name,
      timeout: experiment.options.timeout,
      hasOwnMeasures: experiment.columns.some(({ span }) => span.keyword !== ''),
      states: model.states.length,
      bytes: Object.values(tables).reduce(
        (sum, { rows, columns }) => sum + rows * columns.reduce((width, column) => width + widthOf(column), 0),
        0
      ),
      plots: experiment.plots.map(({ of, columns, versus }) => ({ of, columns, versus })),
      axes: design.axes.map(({ columns, length, design: drawn }, k): AxisInfo => ({
        length,
        names: columns.map(column => column.name),
        labels: labels[k].length ? labels[k].map(label => label.name) : undefined,
        kind: drawn ? 'sample' : (columns[0].values.kind as AxisInfo['kind']),
        logarithmic: columns.filter(({ values }) => /^(geom|log)/.test(values.kind)).map(column => column.name)
      }))
    };
  }

  chunk(solved: Solved): Chunk {
    const { runs } = solved;
    const evaluate = this.plan.evaluator(runs);
    return {
      first: runs[0],
      count: runs.length,
      summary: this.summary(solved, evaluate),
      trajectories: this.trajectories(solved, evaluate),
      stats: [
        this.endTimes(solved, evaluate),
        ...this.counters.map(name => solved.counters.get(name) ?? new Int32Array(runs.length)),
        solved.link,
        solved.isDouble
      ]
    };
  }

  /** For each row of the summary: the position of its run, and its window. Undefined if a row is a run. */
  rowsOf({ runs }: Solved, evaluate = this.plan.evaluator(runs)) {
    return this.hasWindows ? expand(evaluate('windows'), runs.length) : undefined;
  }

  /** What the kernel wrote for one of its measures, in each row of the summary. */
  callValues(solved: Solved, index: number, rows = this.rowsOf(solved)): Float64Array {
    const { output, layout } = solved;
    const [room, offset] = [layout.length, layout.offset('measures', index)];
    const values = new Float64Array(rows?.owners.length ?? solved.runs.length);
    const { length } = values;
    if (rows)
      for (let row = 0; row < length; row++) values[row] = output[rows.owners[row] * room + offset + rows.ranks[row]];
    else for (let row = 0, at = offset; row < length; row++, at += room) values[row] = output[at];
    return values;
  }

  /** Works out formulas over the measures, for each row of the summary. */
  measuresOf(solved: Solved, rows = this.rowsOf(solved), extra: [Expr, Numbers][] = []): (value: Expr) => Float64Array {
    const { plan } = this;
    const known = new Map<Expr, Numbers>(extra);
    const length = rows?.owners.length ?? solved.runs.length;
    const evaluate = plan.evaluator(rows ? gather(solved.runs, rows.owners) : solved.runs, undefined, known);
    plan.experiment.calls.forEach(({ symbol, name }, index) => {
      const values = this.callValues(solved, index, rows);
      if (MEASURES.get(name)!.isTime) toModelTime(values, evaluate);
      known.set(symbol, values);
    });
    // A comparison would turn the NaN of an unfinished window into a number.
    const unfinished: number[] = [];
    for (let row = 0; row < length; row++)
      if (rows ? rows.ranks[row] >= solved.windows[rows.owners[row]] : !solved.windows[row]) unfinished.push(row);
    return value => {
      const result = evaluate(plan.formulas.initial(value));
      if (typeof result !== 'number' && !unfinished.length) return result;
      const values = typeof result === 'number' ? new Float64Array(length).fill(result) : result.slice();
      for (const row of unfinished) values[row] = NaN;
      return values;
    };
  }

  private summary(solved: Solved, evaluate: Evaluate): Values[] {
    const { design, experiment, model } = this.plan;
    const rows = this.rowsOf(solved, evaluate);
    const perRow = (values: Numbers) => (rows ? gather(values, rows.owners) : (values as Float64Array));
    const measure = this.measuresOf(solved, rows);
    const status = new Uint8Array(rows?.owners.length ?? solved.runs.length);
    for (let row = 0; row < status.length; row++) status[row] = solved.status[rows ? rows.owners[row] : row] - 1;

    const edges: Float64Array[] = [];
    if (rows) {
      const inRow = this.plan.evaluator(perRow(solved.runs));
      const [settle, window, count] = [inRow('settle'), inRow('window'), inRow('windows')];
      const end = inRow(this.plan.end);
      for (const side of [0, 1]) {
        const times = toModelTime(
          Float64Array.from(rows.ranks, (rank, row) => numberAt(settle, row) + (rank + side) * numberAt(window, row)),
          inRow
        );
        edges.push(
          times.map((time, row) => (rows.ranks[row] + side === numberAt(count, row) ? numberAt(end, row) : time))
        );
      }
    }
    const runs = perRow(solved.runs);
    return [
      ...(rows ? [runs] : []),
      ...design.axes.flatMap(({ labels = [] }, axis) => labels.map(({ codes }) => design.codes(axis, codes, runs))),
      ...design.names.map(name => perRow(evaluate(model.parameters.get(name)!.symbol))),
      ...edges,
      ...experiment.columns.map(({ value }) => measure(value)),
      status
    ];
  }

  private trajectories({ runs, saved, output, layout }: Solved, evaluate: Evaluate): Values[] {
    const { plan } = this;
    if (!plan.saved.size) return [new Float64Array(0), new Float64Array(0)];
    const { owners, ranks } = expand(saved, runs.length);
    const [start, direction, first, every, samples, end] = [
      ...(['start', 'direction', 'firstSample', 'every', 'samples'] as const),
      plan.end
    ].map(evaluate);
    const listed = plan.tables.get('@times');
    const times = new Float64Array(owners.length);
    for (let row = 0; row < times.length; row++) {
      const [i, rank] = [owners[row], ranks[row]];
      if (listed) times[row] = listed[numberAt(first, i) + rank * numberAt(direction, i)];
      else if (rank + 1 === numberAt(samples, i)) times[row] = numberAt(end, i);
      else times[row] = numberAt(start, i) + numberAt(direction, i) * (numberAt(first, i) + rank * numberAt(every, i));
    }
    const columns = plan.problem.saved.map((_, k) => {
      const column = output instanceof Float32Array ? new Float32Array(owners.length) : new Float64Array(owners.length);
      const [room, offset] = [layout.length, layout.offset('samples', k)];
      for (let i = 0, row = 0; i < runs.length; row += saved[i++])
        column.set(output.subarray(i * room + offset, i * room + offset + saved[i]), row);
      return column;
    });
    return [gather(runs, owners), times, ...columns];
  }

  private endTimes({ elapsed, status }: Solved, evaluate: Evaluate): Float64Array {
    const end = evaluate(this.plan.end);
    const times = typeof end === 'number' ? new Float64Array(status.length).fill(end) : end.slice();
    const early = troubled(status);
    const reached = early.length ? toModelTime(elapsed.slice(), evaluate) : times;
    for (const i of early) times[i] = reached[i];
    return times;
  }
}

function toModelTime(elapsed: Float64Array, evaluate: Evaluate): Float64Array {
  const [start, direction] = [evaluate('start'), evaluate('direction')];
  for (let i = 0; i < elapsed.length; i++) elapsed[i] = numberAt(start, i) + numberAt(direction, i) * elapsed[i];
  return elapsed;
}

/** Rows for runs that have `counts` each: whose each row is, and which of its run's. */
function expand(counts: Numbers | Int32Array, length: number): { owners: Int32Array; ranks: Int32Array } {
  const countOf = (i: number) => (typeof counts === 'number' ? counts : counts[i]);
  let total = 0;
  for (let i = 0; i < length; i++) total += countOf(i);
  const [owners, ranks] = [new Int32Array(total), new Int32Array(total)];
  for (let i = 0, row = 0; i < length; i++) {
    for (let rank = 0, count = countOf(i); rank < count; rank++, row++) {
      owners[row] = i;
      ranks[row] = rank;
    }
  }
  return { owners, ranks };
}

function gather(values: Numbers, positions: Int32Array): Float64Array {
  const gathered = new Float64Array(positions.length);
  for (let i = 0; i < gathered.length; i++) gathered[i] = numberAt(values, positions[i]);
  return gathered;
}
