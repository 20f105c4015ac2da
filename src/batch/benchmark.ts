import { BACKEND_NAMES, BACKENDS } from '../backends/list';
import { SWEEPS } from './devices/standard-sweeps';
import type { Engine } from './engine';
import type { SolveOptions } from './request';

export interface Benchmark {
  rows: {
    sweep: string;
    backend: string;
    precision: string;
    device: string;
    runs: number;
    seconds: number;
    error: number;
  }[];
  /** The same in Markdown. */
  table: string;
}

/** A sweep is made larger until it takes this long, or has this many runs. */
const ENOUGH = { seconds: 0.25, runs: 1 << 23 };

export async function timeSweep(engine: Engine, text: string, options: SolveOptions, signal?: AbortSignal) {
  const started = performance.now();
  const job = await engine.start({ text, options: { audit: 0, ...options }, isStreamed: true }, { signal });
  for await (const chunk of job) void chunk;
  return { seconds: (performance.now() - started) / 1000, ...job.outcome! };
}

/** Times the standard sweeps on each back end that there is. */
export async function benchmark(engine: Engine, signal?: AbortSignal): Promise<Benchmark> {
  const missing: string[] = [];
  const targets = [];
  for (const backend of BACKEND_NAMES.toReversed()) {
    const [{ label, precisions }, device] = [BACKENDS[backend], await engine.devices.of(backend)];
    if (typeof device === 'string') missing.push('', `No ${label}: ${device}.`);
    else targets.push(...precisions.map(precision => ({ backend, precision })));
  }
  const rows: Benchmark['rows'] = [];
  for (const [sweep, textOf] of Object.entries(SWEEPS)) {
    for (const { backend, precision } of targets) {
      const time = (runs: number, audit = 0) => timeSweep(engine, textOf(runs), { backend, precision, audit }, signal);
      let runs = 8192;
      const { audit, info } = await time(runs, 16);
      while (runs < ENOUGH.runs && !signal?.aborted && (await time(runs)).seconds < ENOUGH.seconds) runs *= 2;
      const seconds = Math.min((await time(runs)).seconds, (await time(runs)).seconds);
      rows.push({
        sweep,
        backend,
        precision,
        runs,
        seconds,
        device: info.device,
        error: Math.max(...(audit?.rows ?? []).map(row => row.error))
      });
    }
  }
  const cells = [
    ['Sweep', 'Back end', 'Device', 'Runs', 'Runs a second', 'Error'],
    ...rows.map(row => [
      row.sweep,
      `${row.backend} ${row.precision}`,
      row.device,
      row.runs.toLocaleString('en'),
      Number((row.runs / row.seconds).toPrecision(3)).toLocaleString('en'),
      row.error.toExponential(0)
    ])
  ];
  const widths = cells[0].map((_, k) => Math.max(...cells.map(line => line[k].length)));
  const lines = cells
    .toSpliced(
      1,
      0,
      widths.map(width => '-'.repeat(width))
    )
    .map(line => `| ${line.map((cell, k) => cell.padEnd(widths[k])).join(' | ')} |`);
  return { rows, table: [...lines, ...missing].join('\n') };
}
