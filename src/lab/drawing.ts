/** Draws what the page's worker solves. */
import {
  failureWarning,
  isFailure,
  tighteningNote,
  type Engine,
  type Layout,
  type Request,
  type Result
} from '../batch';
import { panelsOf, panelsOfRun, refine, type ExcerptData, type Panel, type Rows, type Window } from '../views';

export interface Drawing {
  panels: Panel[];
  warnings: string[];
  /** What the audit did about a fault, and what the figures leave out. */
  note?: string;
}

export interface RunDrawing {
  signal: AbortSignal;
  /** The run, solved as usual, for its warnings and the audit's cure. Without it the figure's solve is the only one. */
  result?: Result;
  precision?: string;
  columns?: number;
  window?: Window;
  isLogTime?: boolean;
}

/** A figure that takes longer than this falls back on the saved samples. */
const TRACING_SECONDS = 10;

const noteOf = ({ tightened }: Result) => tightened && `This was ${tighteningNote(tightened[0].tightening)}.`;

function excerptOf({ layout, summary, trajectories }: Result): ExcerptData {
  const statuses = [...summary.values()].at(-1) as string[];
  const rowsOf = (table: Result['summary']): Rows => ({
    runs: (table.get(layout.runName) as Float64Array) ?? Array.from(statuses, (_, row) => layout.part.first + row),
    columns: [...table].filter((column): column is [string, Float64Array] => !Array.isArray(column[1]))
  });
  const data = { summary: rowsOf(summary), trajectories: rowsOf(trajectories) };
  return { ...data, failed: statuses.flatMap((status, row) => (isFailure(status) ? [data.summary.runs[row]] : [])) };
}

/** From the result's own rows, which suits measures. */
export function draw(result: Result, plots: Layout['plots']): Drawing {
  const { panels } = panelsOf({ ...result.layout, plots }, excerptOf(result));
  return { panels, warnings: result.warnings, note: noteOf(result) };
}

/** The plots that a request asks of its first run, following the continuous solution. */
export async function drawRun(engine: Engine, request: Request, options: RunDrawing): Promise<Drawing> {
  const { signal, result, precision, columns, window, isLogTime } = options;
  const tightened = result?.tightened;
  const tracer = await engine.tracer(request, { signal, precision, tightened, columns, seconds: TRACING_SECONDS });
  const { panels, notes } = await panelsOfRun(tracer, result && excerptOf(result), isLogTime);
  // The note tells of a solve that ran out of time.
  const status = tracer.statuses.get(tracer.layout.part.first)?.replace(/timeout|cancelled/, 'ok') ?? 'ok';
  return {
    panels: window ? await refine(panels, window, tracer) : panels,
    warnings: result?.warnings ?? [failureWarning({ [status]: 1 }, 'f64') ?? []].flat(),
    note: [(result && noteOf(result)) ?? [], notes].flat().join(' ') || undefined
  };
}
