import type { ColumnInfo } from '../batch';
import type { Output } from './output';

const count = (n: number) => Number(n).toLocaleString('en');
const seconds = (s: number) =>
  s < 1 ? `${Math.max(1, Math.round(1000 * s))} ms` : `${Number(Number(s).toPrecision(3))} s`;
const BACKENDS: Record<string, string> = { wasm: 'WebAssembly', webgpu: 'WebGPU', native: 'Native' };

/** What ran where, and how fast. */
export function describeRun({ runs, done, info }: Pick<Output, 'runs' | 'done' | 'info'>): string {
  const what =
    done < runs
      ? `${count(done)} of ${count(runs)} runs so far`
      : `${count(runs)} run${runs === 1 ? '' : 's'} in ${seconds(info.solve_s)}`;
  const engine = `${String(info.backend).replace(/\w+/g, word => BACKENDS[word] ?? word)} ${info.precision}`;
  return [what, info.method, info.where ? `${engine} in the ${info.where}` : engine, info.device]
    .filter(Boolean)
    .join(' · ');
}

export function describeFailures({ statuses }: Pick<Output, 'statuses'>): string {
  const failed = Object.entries(statuses).filter(([status]) => status !== 'ok' && status !== 'stopped');
  return failed.length ? `Did not finish: ${failed.map(([status, n]) => `${count(n)} ${status}`).join(', ')}` : '';
}

/** A table's value as it is shown: a number, or a category's word. */
export function cellOf({ categories, kind }: ColumnInfo, value: number): number | string {
  const word = categories?.[value] ?? '';
  // A word that a number would not give back, such as a very long one, stays a word.
  return !categories
    ? value
    : (kind === 'int' || kind === 'real') && String(Number(word)) === word
      ? Number(word)
      : word;
}

/** Text that a spreadsheet would take for a formula gets an apostrophe in front. */
export function toCsv(rows: Iterable<readonly (number | string)[]>): string {
  const cell = (value: number | string) => {
    if (typeof value === 'number' || /^(NaN|-?Infinity)$/.test(value))
      return String(value).replace('NaN', '').replace('Infinity', 'inf');
    const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : String(value);
    return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return Array.from(rows, row => `${row.map(cell).join(',')}\n`).join('');
}
