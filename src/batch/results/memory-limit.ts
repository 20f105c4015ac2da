import { keywordSpan, Mistake } from '../../language';
import { reporting } from '../plan/read-request';
import type { Plan } from '../plan/plan';
import { Tabulator } from './tabulate';

const DEFAULT_MEMORY = 4e9;

export const formatBytes = (bytes: number): string =>
  bytes < 1e9
    ? `${(bytes / 1e6).toPrecision(3)} MB`
    : `${Number((bytes / 1e9).toPrecision(3)).toLocaleString('en')} GB`;

/** Lays out a plan's result, and refuses one that cannot fit in memory. */
export function tabulatorFor(plan: Plan): Tabulator {
  const { experiment, request } = plan;
  return reporting(request, () => {
    const tabulator = new Tabulator(plan);
    const { bytes, tables } = tabulator.layout;
    const limit = experiment.options.memory ?? request.defaults?.memory ?? DEFAULT_MEMORY;
    if (bytes <= limit || request.isStreamed) return tabulator;
    const rows = (tables.summary.rows + tables.trajectories.rows).toLocaleString('en');
    const ways = 'Stream it to disk with into="runs/", save fewer trajectories, sweep fewer runs, or raise memory';
    const message = `The result would take ${formatBytes(bytes)} (${rows} rows), and the limit is ${formatBytes(limit)}. ${ways}.`;
    throw new Mistake(message, experiment.optionSpans.get('memory') ?? keywordSpan(''));
  });
}
