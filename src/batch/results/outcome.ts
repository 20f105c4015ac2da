import { listOf } from '../../language';
import type { Status } from '../../solver';
import type { Audit, AuditRow, Outcome } from '../result';

const CURES: Partial<Record<Status, string>> = {
  nonfinite:
    'a value became NaN or infinite: look for a blow-up, a division by 0 or a root of a negative number, or lower a fixed dt',
  step_too_small: 'the solution blows up or turns too sharply: look at stats.t_end, lower dt_min or loosen rtol',
  max_steps: 'raise max_steps, loosen rtol or shorten the run',
  stiff: 'use method = auto, or a stiff method such as rodas5p',
  no_convergence: 'an implicit equation had no solution near by: check the start guesses, or lower a fixed dt',
  event_storm: 'events came ever faster: make each move the state clear of its condition, or add a stop',
  timeout: 'raise timeout',
  cancelled: 'solve again to finish them'
};

export const isFailure = (status: string): boolean => status !== 'ok' && status !== 'stopped';

/** One warning for all the runs that failed, with what to change. */
function failureWarning(statuses: Record<string, number>, precision: string): string | undefined {
  const count = (n: number) => n.toLocaleString('en');
  const failed = Object.entries(statuses).filter(([status]) => isFailure(status));
  if (!failed.length) return undefined;
  const sum = (entries: [string, number][]) => entries.reduce((total, [, n]) => total + n, 0);
  const parts = failed.map(([status, n]) => `${count(n)} ${status} (${CURES[status as Status]})`);
  const isNumerical = failed.some(([status]) => status !== 'timeout' && status !== 'cancelled');
  const hint =
    precision === 'f32' && isNumerical ? ' Where stats.precision is f32, precision = f64 may also help.' : '';
  return `${count(sum(failed))} of ${count(sum(Object.entries(statuses)))} runs did not finish: ${parts.join('; ')}.${hint}`;
}

const ADVICE = {
  precision: 'f32 loses too many digits here: use precision = f64',
  tolerance: 'the steps are too long: tighten rtol and atol, or lower dt',
  sensitive: 'it is sensitive, as in chaos, so no precision or tolerance pins it down: trust only its statistics'
};

function summarise(rows: AuditRow[], runs: number): string {
  const worst = (among: AuditRow[]) => among.reduce((most, row) => Math.max(most, row.relative_error), 0);
  const size = (error: number) =>
    Number.isFinite(error)
      ? `a relative error of up to ${error.toExponential(0)}`
      : 'values where none should be, or the reverse';
  const opening = `Audit of ${runs} run${runs > 1 ? 's' : ''} in f64`;
  const findings = Object.entries(ADVICE).flatMap(([verdict, advice]) => {
    const among = rows.filter(row => row.verdict === verdict);
    const names = listOf(
      among.map(row => row.measure),
      'and'
    );
    return among.length ? [`${names} ${among.length > 1 ? 'have' : 'has'} ${size(worst(among))}; ${advice}`] : [];
  });
  const unchecked = rows.filter(row => row.verdict === 'unchecked').map(row => row.measure);
  if (unchecked.length)
    findings.push(
      `${listOf(unchecked, 'and')} could not be checked, since a tighter solve did not finish: raise max_steps, and solve again with a lower rtol`
    );
  return `${opening}: ${findings.length ? findings.join('. ') : `the measures have ${size(worst(rows))}`}.`;
}

function isWorse(row: AuditRow, than?: AuditRow): boolean {
  const concern = ({ verdict }: AuditRow) => +(verdict !== 'ok');
  return !than || (concern(row) - concern(than) || row.relative_error - than.relative_error || 0) >= 0;
}

export type PartOutcome = Pick<Outcome, 'info' | 'statuses' | 'doubts'> & { audit?: Omit<Audit, 'summary'> };

/** The outcome of a solve from those of its parts, which may have run in different places. */
export function conclude(parts: readonly PartOutcome[]): Outcome {
  const statuses: Outcome['statuses'] = {};
  const worst = new Map<string, AuditRow>();
  for (const part of parts) {
    for (const [status, count] of Object.entries(part.statuses)) statuses[status] = (statuses[status] ?? 0) + count;
    for (const row of part.audit?.rows ?? []) if (isWorse(row, worst.get(row.measure))) worst.set(row.measure, row);
  }
  const [runs, rows] = [parts.flatMap(part => part.audit?.runs ?? []), [...worst.values()]];
  const audit = rows.length ? { runs, rows, summary: summarise(rows, runs.length) } : undefined;
  const joined = (key: 'backend' | 'device' | 'precision' | 'method' | 'reason', separator: string) =>
    [...new Set(parts.flatMap(({ info }) => (info[key] ? info[key].split(separator) : [])))].join(separator);
  const total = (key: 'compile_s' | 'solve_s') => parts.reduce((sum, { info }) => sum + info[key], 0);
  const info = {
    backend: joined('backend', '+'),
    device: joined('device', '; '),
    precision: joined('precision', '+'),
    method: joined('method', '+'),
    reason: joined('reason', '; '),
    compile_s: total('compile_s'),
    solve_s: total('solve_s')
  };
  const doubts = [...new Set(parts.flatMap(part => part.doubts))];
  const warnings = [
    doubts,
    failureWarning(statuses, info.precision) ?? [],
    rows.some(row => row.verdict !== 'ok') ? audit!.summary : []
  ].flat();
  return { info, statuses, audit, doubts, warnings };
}
