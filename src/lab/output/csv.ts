import type { Engine, Request } from '../../batch';
import { cellOf, toCsv } from '../../views';

/** Rows that are held as text at once. */
const BATCH = 20_000;

/** A whole table, solved again in the worker, since an output stores only the first rows of its summary. */
export async function csvOf(
  engine: Engine,
  request: Request,
  table: 'summary' | 'trajectories',
  signal: AbortSignal
): Promise<Blob> {
  const job = await engine.start({ ...request, options: { ...request.options, audit: 0 } }, { signal });
  const { runName, tables } = job.layout;
  const { columns, rows } = tables[table];
  if (!rows) throw new Error('No trajectories were saved. Add a line such as @save x, and run the cell again.');
  const hasRuns = columns[0].role === 'run';
  const parts = [new Blob([toCsv([[...(hasRuns ? [] : [runName]), ...columns.map(column => column.name)]])])];
  for await (const { first, [table]: values } of job) {
    const cells = (row: number) => [
      ...(hasRuns ? [] : [first + row]),
      ...values.map((column, k) => cellOf(columns[k], column[row]))
    ];
    for (let start = 0; start < values[0].length; start += BATCH) {
      const length = Math.min(BATCH, values[0].length - start);
      parts.push(new Blob([toCsv(Array.from({ length }, (_, i) => cells(start + i)))]));
    }
  }
  return new Blob(parts, { type: 'text/csv' });
}
