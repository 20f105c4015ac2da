import { isAlarming, tighteningNote, type Engine, type Layout, type Outcome, type Request } from '../batch';
import { panelsOf, tracedPanelsOf } from './curves/draw';
import type { ExcerptData } from './excerpt';
import type { Output } from './output';
import { TABLE_RUNS } from './sketch';
import { cellOf } from './text';

const TABLE_COLUMNS = 24;
const MAX_REQUEST_CHARACTERS = 100_000;
/** What solving runs again may add to showing a result. */
const TRACING_SECONDS = 10;

function tableOf({ tables, runName }: Layout, { summary }: ExcerptData): Output['table'] {
  const all = tables.summary.columns.filter(column => column.role !== 'run');
  const shown = all.length > TABLE_COLUMNS ? [...all.slice(0, TABLE_COLUMNS - 1), all.at(-1)!] : all;
  const columns = new Map(summary.columns);
  const rows = [];
  for (let row = 0; row < Math.min(TABLE_RUNS, summary.runs.length) && summary.runs[row] < TABLE_RUNS; row++) {
    const cells = shown.map(column => {
      const cell = cellOf(column, columns.get(column.name)![row]);
      return Number.isFinite(cell) ? cell : String(cell);
    });
    rows.push([summary.runs[row], ...cells]);
  }
  const labels = [{ name: runName }, ...shown.map(({ name, unit }) => ({ name, unit }))];
  return { rows, columns: labels, totalRows: tables.summary.rows, totalColumns: all.length + 1 };
}

/** The request as plain JSON, if that is short enough and loses nothing. An empty cell stands as null. */
function storable(request: Request): Request | undefined {
  let fits = true;
  // The other defaults are this machine's.
  const defaults = request.defaults?.atol === undefined ? undefined : { atol: request.defaults.atol };
  const json = JSON.stringify({ ...request, defaults }, (_, value) => {
    // A request from a file has plain arrays.
    if (Array.isArray(value) && value.includes(NaN)) return value.map(cell => (Number.isNaN(cell) ? null : cell));
    const isArray = ArrayBuffer.isView(value);
    fits &&= isArray ? value.byteLength < MAX_REQUEST_CHARACTERS : typeof value !== 'number' || Number.isFinite(value);
    return isArray
      ? fits
        ? Array.from(value as Float64Array, cell => (Number.isNaN(cell) ? null : cell))
        : []
      : value;
  });
  return fits && json.length <= MAX_REQUEST_CHARACTERS ? JSON.parse(json) : undefined;
}

/** The request that an output stores, as it was. */
export function restored(request: Request): Request {
  const isGappy = (value: unknown) =>
    Array.isArray(value) && value.includes(null) && value.every(cell => cell === null || typeof cell === 'number');
  const revive = (_: string, value: (number | null)[]) =>
    isGappy(value) ? Float64Array.from(value, cell => cell ?? NaN) : value;
  const json = JSON.stringify(request);
  return json.includes('null') ? JSON.parse(json, revive) : request;
}

function auditLine({ audit, tightened }: Outcome): string | undefined {
  const note = tightened && `This was ${tighteningNote(tightened[0].tightening)}.`;
  return [note, audit?.summary].filter(Boolean).join(' ') || undefined;
}

/** With an engine, the runs that are drawn are solved again, to follow them between their samples. */
export async function present(
  layout: Layout,
  data: ExcerptData,
  outcome: Outcome,
  request: Request,
  tracing?: { engine: Engine; signal: AbortSignal }
): Promise<Output> {
  const { info, tightened } = outcome;
  // A lone run that took far longer, audit and all, is not tried.
  const seconds = layout.runs === 1 && info.solve_s > 4 * TRACING_SECONDS ? -1 : TRACING_SECONDS;
  const options = { seconds, tightened, precision: info.precision, signal: tracing?.signal };
  const figures = tracing
    ? await tracedPanelsOf(layout, data, () => tracing.engine.tracer(request, options))
    : panelsOf(layout, data);
  const stored = storable({ ...request, startsOn: layout.startsOn });
  return {
    version: 1,
    runs: layout.runs,
    done: Object.values(outcome.statuses).reduce((sum, count) => sum + count, 0),
    info: outcome.info,
    statuses: outcome.statuses,
    audit: auditLine(outcome),
    isAuditAlarming: outcome.audit && isAlarming(outcome.audit),
    tightened: outcome.tightened,
    ...figures,
    table: tableOf(layout, data),
    hasTrajectories: layout.tables.trajectories.rows > 0,
    request: stored,
    text: !stored && request.text.length <= MAX_REQUEST_CHARACTERS ? request.text : undefined
  };
}
