import { isAlarming, tighteningNote, type Layout, type Outcome, type Request } from '../batch';
import { Excerpt, type ExcerptData } from './excerpt';
import type { Output, Panel } from './output';
import { Painter } from './panels';
import { BUDGET, Sketcher, TABLE_RUNS } from './sketch';
import { cellOf } from './text';

const TABLE_COLUMNS = 24;
const MAX_REQUEST_CHARACTERS = 100_000;

export function panelsOf(layout: Layout, data: ExcerptData): { panels: Panel[]; notes: string[] } {
  const { sketches, notes } = new Sketcher(layout);
  const painter = new Painter(new Excerpt(layout, data), BUDGET / Math.max(1, sketches.length), notes);
  const panels = sketches.flatMap(sketch => painter.paint(sketch));
  return { panels, notes: [...notes] };
}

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

/** The request as plain JSON, if that is short enough and loses nothing. */
function storable(request: Request): Request | undefined {
  let fits = true;
  // The other defaults are this machine's.
  const defaults = request.defaults?.atol === undefined ? undefined : { atol: request.defaults.atol };
  const json = JSON.stringify({ ...request, defaults }, (_, value) => {
    const isArray = ArrayBuffer.isView(value);
    fits &&= isArray ? value.byteLength < MAX_REQUEST_CHARACTERS : typeof value !== 'number' || Number.isFinite(value);
    return isArray ? (fits ? Array.from(value as Float64Array) : []) : value;
  });
  return fits && json.length <= MAX_REQUEST_CHARACTERS ? JSON.parse(json) : undefined;
}

function auditLine({ audit, tightened }: Outcome): string | undefined {
  const note = tightened && `This was ${tighteningNote(tightened[0].tightening)}.`;
  return [note, audit?.summary].filter(Boolean).join(' ') || undefined;
}

export function present(layout: Layout, data: ExcerptData, outcome: Outcome, request: Request): Output {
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
    ...panelsOf(layout, data),
    table: tableOf(layout, data),
    hasTrajectories: layout.tables.trajectories.rows > 0,
    request: stored,
    text: !stored && request.text.length <= MAX_REQUEST_CHARACTERS ? request.text : undefined
  };
}
