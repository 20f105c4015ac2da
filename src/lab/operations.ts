/** What the page asks of its worker, beyond what a kernel does. All of it runs in the worker. */
import { FALLBACK } from '../backends/list';
import {
  analyse,
  isFailure,
  tighteningNote,
  words,
  type Engine,
  type Layout,
  type Request,
  type Result,
  type SolveOptions,
  type Source
} from '../batch';
import { panelsOf, type Panel, type Rows } from '../views';
import { csvOf } from './output/csv';

export type Task = { signal: AbortSignal };

/** A model with its sliders' values. */
export interface Setup extends Source, Pick<Request, 'startsAtBounds'> {
  values: Record<string, number>;
  /** In place of the text's `@time`. */
  time?: [number, number];
  defaults?: Request['defaults'];
  /** The text of an earlier solve from a kernel, whose variables were too large to store in its output. */
  recall?: string;
  /** Set while a slider is being dragged. The audit waits for its release. */
  isPassing?: boolean;
}

export interface Drawing {
  panels: Panel[];
  warnings: string[];
  /** What the audit did about a fault. */
  note?: string;
}

/** The explorer gives up on a solve after this many seconds. */
const PATIENCE = 20;
const ONE_RUN: SolveOptions = { sweep: [], sample: [], plot: [], timeout: PATIENCE };

export function draw({ layout, summary, trajectories, warnings, tightened }: Result, plots: Layout['plots']): Drawing {
  const statuses = [...summary.values()].at(-1) as string[];
  const rowsOf = (table: Result['summary']): Rows => ({
    runs: Array.from(
      (table.get(layout.runName) as Float64Array) ?? statuses.keys(),
      run => run - (table.has(layout.runName) ? layout.part.first : 0)
    ),
    columns: [...table].filter((column): column is [string, Float64Array] => !Array.isArray(column[1]))
  });
  const data = { summary: rowsOf(summary), trajectories: rowsOf(trajectories) };
  const failed = statuses.flatMap((status, row) => (isFailure(status) ? [data.summary.runs[row]] : []));
  const shape = layout.part.count === layout.runs ? {} : { runs: 1, axes: [], hasOwnMeasures: false };
  const note = tightened && `This was ${tighteningNote(tightened[0].tightening)}.`;
  return { warnings, note, panels: panelsOf({ ...layout, ...shape, plots }, { ...data, failed }).panels };
}

export function solversOf(engine: Engine, recalled: (text?: string) => Partial<Source>) {
  const requestOf = ({ values, time, recall, isPassing, ...source }: Setup, options: SolveOptions): Request => ({
    ...source,
    ...recalled(recall),
    options: { ...ONE_RUN, ...(isPassing && { audit: 0 }), values, time, ...options }
  });
  /** One run is always for the CPU, in f64. */
  const single = (setup: Setup, options: SolveOptions, { signal }: Task) =>
    engine.solve(requestOf(setup, { measure: [], backend: FALLBACK, precision: 'f64', ...options }), { signal });
  return { requestOf, single };
}

export function pageOperations(engine: Engine, recalled: (text?: string) => Partial<Source>) {
  const { requestOf, single } = solversOf(engine, recalled);
  return {
    words: () => words(),
    analyse: (_: Task, source: Source & Pick<Setup, 'recall'>) => analyse({ ...source, ...recalled(source.recall) }),
    result: ({ signal }: Task, request: Request) => engine.solve(request, { signal }),
    request: (_: Task, setup: Setup) => requestOf(setup, { backend: FALLBACK, precision: 'f64', audit: 0 }),

    /**
     * Without `names`, what the text's `@plot` lines ask of trajectories, or else the first states. A `window` of time is
     * drawn finely. `isLogTime` puts time on a log axis, and spreads the points to suit.
     */
    async timeSeries(
      task: Task,
      setup: Setup,
      names?: string[],
      _window?: [number, number],
      _isLogTime?: boolean
    ): Promise<Drawing> {
      const { states, observables } = engine.describe(requestOf(setup, {}));
      const columns = names ?? (states.length ? states.map(({ name }) => name) : observables).slice(0, 6);
      const result = await single(setup, { save: columns }, task);
      return draw(result, [{ of: 'trajectories', columns, versus: [] }]);
    },

    /** One run of a stored sweep, and its swept values. */
    async trajectory(
      { signal }: Task,
      request: Request,
      run: number
    ): Promise<Drawing & { swept: [string, number | string][] }> {
      const save = engine.describe(request).savesNames ? undefined : true;
      const options: SolveOptions = {
        ...request.options,
        save,
        plot: [],
        audit: 0,
        backend: FALLBACK,
        precision: 'f64',
        timeout: PATIENCE
      };
      const result = await engine.solve({ ...request, options, part: { first: run, count: 1 } }, { signal });
      const saved = result.layout.tables.trajectories.columns.slice(2, 10).map(column => column.name);
      const swept = result.layout.axes
        .flatMap(axis => [...(axis.labels ?? []).slice(0, 1), ...axis.names])
        .map((name): [string, number | string] => [name, result.summary.get(name)![0]]);
      return { swept, ...draw(result, [{ of: 'trajectories', columns: saved, versus: [] }]) };
    },

    csv: ({ signal }: Task, request: Request, table: 'summary' | 'trajectories') =>
      csvOf(engine, request, table, signal)
  };
}

export type PageOperations = ReturnType<typeof pageOperations>;
