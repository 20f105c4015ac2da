/** What the page asks of its worker, beyond what a kernel does. All of it runs in the worker. */
import { FALLBACK } from '../backends/list';
import {
  analyse,
  plotsOfRun,
  tighteningOf,
  words,
  type Engine,
  type Request,
  type SolveOptions,
  type Source,
  type TracerOptions
} from '../batch';
import { refine, type Panel, type Window } from '../views';
import { drawRun, type Drawing, type RunDrawing } from './drawing';
import { csvOf } from './output/csv';

export type { Drawing };
export type JobRecord = Pick<TracerOptions, 'precision' | 'tightened'>;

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

/** The explorer gives up on a solve after this many seconds. */
const PATIENCE = 20;
/** The names that are drawn unless told. */
const MOST_NAMES = { first: 6, clicked: 8 };
/** While a slider is dragged, a curve has about a point for each pixel of the sidebar. */
const PASSING_COLUMNS = 360;
const ONE_RUN: SolveOptions = { sweep: [], sample: [], plot: [], timeout: PATIENCE };

export function solversOf(engine: Engine, recalled: (text?: string) => Partial<Source>) {
  const requestOf = ({ values, time, recall, isPassing, ...source }: Setup, options: SolveOptions): Request => ({
    ...source,
    ...recalled(recall),
    options: { ...ONE_RUN, ...(isPassing && { audit: 0 }), values, time, ...options }
  });
  /** One run is always for the CPU, in f64. */
  const single = (setup: Setup, options: SolveOptions, { signal }: Task) =>
    engine.solve(requestOf(setup, { measure: [], backend: FALLBACK, precision: 'f64', ...options }), { signal });
  /** Draws the `plot` of the options. While a slider is dragged, that takes one solve. */
  const follow = async (setup: Setup, given: SolveOptions, drawing: RunDrawing) => {
    const options = { measure: [], save: false, ...given };
    const result = setup.isPassing ? undefined : await single(setup, options, drawing);
    const columns = setup.isPassing ? PASSING_COLUMNS : undefined;
    return drawRun(engine, requestOf(setup, options), { ...drawing, result, columns });
  };
  return { requestOf, single, follow };
}

export function pageOperations(engine: Engine, recalled: (text?: string) => Partial<Source>) {
  const { requestOf, follow } = solversOf(engine, recalled);
  /** What the last text plots. A drag does not read it again. */
  let written: { text: string; shown: SolveOptions } | undefined;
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
      window?: Window,
      isLogTime?: boolean
    ): Promise<Drawing> {
      const asWritten = requestOf(setup, { plot: undefined, sweep: undefined, sample: undefined });
      if (!names?.length && !(setup.isPassing && written?.text === setup.text))
        written = { text: setup.text, shown: plotsOfRun(asWritten, MOST_NAMES.first) };
      return follow(setup, names?.length ? { plot: names.join(', ') } : written!.shown, { ...task, window, isLogTime });
    },

    /** A stored panel for a stretch of time. `job` says how its runs were solved. */
    async zoom({ signal }: Task, request: Request, job: JobRecord, panel: Panel, window: Window): Promise<Panel> {
      const [refined] = await refine(
        [panel],
        window,
        await engine.tracer(request, { ...job, signal, seconds: PATIENCE })
      );
      return refined;
    },

    /** One run of a stored sweep, and its swept values. */
    async trajectory(
      { signal }: Task,
      stored: Request,
      run: number,
      { precision, tightened }: JobRecord = {}
    ): Promise<Drawing & { swept: [string, number | string][] }> {
      const options: SolveOptions = {
        ...stored.options,
        ...plotsOfRun(stored, MOST_NAMES.clicked, true),
        audit: 0,
        backend: FALLBACK,
        precision: 'f64',
        timeout: PATIENCE
      };
      const request = { ...stored, options, tightening: tighteningOf(tightened, run), part: { first: run, count: 1 } };
      const result = await engine.solve(request, { signal });
      const swept = result.layout.axes
        .flatMap(axis => [...(axis.labels ?? []).slice(0, 1), ...axis.names])
        .map((name): [string, number | string] => [name, result.summary.get(name)![0]]);
      // Being tightened is no news here.
      const drawing = await drawRun(engine, request, {
        signal,
        precision,
        result: { ...result, tightened: undefined }
      });
      return { swept, ...drawing };
    },

    csv: ({ signal }: Task, request: Request, table: 'summary' | 'trajectories') =>
      csvOf(engine, request, table, signal)
  };
}

export type PageOperations = ReturnType<typeof pageOperations>;
