import { listOf } from '../../language';
import type { Status } from '../../solver';
import type { Tightening } from '../request';
import type { Audit, AuditRow, Outcome, Tightened, Verdict } from '../result';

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

export const failuresIn = (statuses: Record<string, number>): number =>
  Object.entries(statuses).reduce((sum, [status, count]) => sum + (isFailure(status) ? count : 0), 0);

/** One warning for all the runs that failed, with what to change. */
export function failureWarning(statuses: Record<string, number>, precision: string): string | undefined {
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

/** For audits that were stored without advice of their own. */
const ADVICE = {
  precision: 'f32 loses too many digits here: use precision = f64',
  tolerance: 'the steps are too long: tighten rtol and atol, or lower dt',
  sensitive: 'it is sensitive, as in chaos, so no precision or tolerance pins it down: trust only its statistics',
  unchecked: 'a tighter solve did not finish: raise max_steps, and solve again with a lower rtol'
};
const MOST_NAMES = 6;

export type Findings = Omit<Audit, 'summary'>;

/** Runs that failed have a warning of their own, so an audit that found no others to check is no alarm. */
export const isAlarming = ({ runs, rows, trajectories = [] }: Findings): boolean =>
  runs.length > 0 && [...rows, ...trajectories].some(({ verdict }) => verdict !== 'ok');

function summarise({ runs, rows, trajectories = [], advice }: Findings): string {
  if (!runs.length) return 'None of the runs chosen for the audit finished.';
  const all = [...rows, ...trajectories];
  const size = (among: AuditRow[]) => {
    const error = among.reduce((most, row) => Math.max(most, row.relative_error), 0);
    return Number.isFinite(error)
      ? `a relative error of up to ${error.toExponential(0)}`
      : 'values where none should be, or the reverse';
  };
  const findings = Object.entries({ ...ADVICE, ...advice }).flatMap(([verdict, text]) => {
    // Saved names are mentioned where no measure tells of the fault.
    const among = [rows, trajectories]
      .map(table => table.filter(row => row.verdict === verdict))
      .find(some => some.length);
    if (!among) return [];
    const names = among.map(({ measure }) => measure);
    if (names.length > MOST_NAMES) names.push(`${names.splice(MOST_NAMES - 1).length} more`);
    const subject = listOf(names, 'and');
    if (verdict === 'unchecked') return [`${subject} could not be checked, since ${text}`];
    return [`${subject} ${among.length > 1 ? 'have' : 'has'} ${size(among)}; ${text}`];
  });
  const checked = `${trajectories.length ? 'the results' : 'the measures'} have ${size(all)}`;
  return `Audit of ${runs.length} run${runs.length > 1 ? 's' : ''} in f64: ${findings.join('. ') || checked}.`;
}

/** A verdict with a cure says more than one without. */
const CONCERN: Record<Verdict, number> = { ok: 0, unchecked: 1, sensitive: 2, precision: 3, tolerance: 3 };

export const isWorse = (row: AuditRow, than?: AuditRow): boolean =>
  !than || (CONCERN[row.verdict] - CONCERN[than.verdict] || row.relative_error - than.relative_error || 0) > 0;

function joinAudits(all: Findings[]): Audit | undefined {
  if (!all.length) return undefined;
  const audits = all.some(({ runs }) => runs.length) ? all.filter(({ runs }) => runs.length) : all;
  const worstOf = (table: 'rows' | 'trajectories') => {
    const worst = new Map<string, AuditRow>();
    for (const row of audits.flatMap(audit => audit[table] ?? []))
      if (isWorse(row, worst.get(row.measure))) worst.set(row.measure, row);
    return [...worst.values()];
  };
  const findings = {
    runs: audits.flatMap(({ runs }) => runs),
    rows: worstOf('rows'),
    trajectories: worstOf('trajectories'),
    advice: Object.assign({}, ...audits.map(({ advice }) => advice))
  };
  return { ...findings, summary: summarise(findings) };
}

/** A tightening as a user would write it. */
export const optionsOf = ({ rtol, dt_max }: Tightening): string =>
  `rtol = ${rtol.toExponential()}${dt_max ? ` and dt_max = ${Number(dt_max.toPrecision(2))}` : ''}`;

export const tighteningNote = (tightening: Tightening): string =>
  `solved again with ${optionsOf(tightening)}, since the audit found the default tolerance too loose`;

export const tighteningOf = (tightened: readonly Tightened[] | undefined, run: number): Tightening | undefined =>
  tightened?.find(({ first, count }) => run >= first && run < first + count)?.tightening;

function joinRanges(ranges: Tightened[]): Tightened[] {
  const joined: Tightened[] = [];
  for (const range of ranges.sort((a, b) => a.first - b.first)) {
    const last = joined.at(-1);
    const goesOn = last && last.first + last.count === range.first;
    if (goesOn && JSON.stringify(last.tightening) === JSON.stringify(range.tightening)) last.count += range.count;
    else joined.push({ ...range });
  }
  return joined;
}

export type PartOutcome = Pick<Outcome, 'info' | 'statuses' | 'doubts' | 'tightened'> & { audit?: Findings };

/** The outcome of a solve from those of its parts, which may have run in different places. */
export function conclude(parts: readonly PartOutcome[]): Outcome {
  const statuses: Outcome['statuses'] = {};
  for (const part of parts)
    for (const [status, count] of Object.entries(part.statuses)) statuses[status] = (statuses[status] ?? 0) + count;
  const audit = joinAudits(parts.flatMap(part => part.audit ?? []));
  const tightened = joinRanges(parts.flatMap(part => part.tightened ?? []));
  const joined = (
    key: 'backend' | 'device' | 'precision' | 'method' | 'reason',
    separator: string,
    more: string[] = []
  ) =>
    [...new Set([...parts.flatMap(({ info }) => (info[key] ? info[key].split(separator) : [])), ...more])].join(
      separator
    );
  const total = (key: 'compile_s' | 'solve_s') => parts.reduce((sum, { info }) => sum + info[key], 0);
  const info = {
    backend: joined('backend', '+'),
    device: joined('device', '; '),
    precision: joined('precision', '+'),
    method: joined('method', '+'),
    reason: joined(
      'reason',
      '; ',
      tightened.map(({ tightening }) => tighteningNote(tightening))
    ),
    compile_s: total('compile_s'),
    solve_s: total('solve_s')
  };
  const doubts = [...new Set(parts.flatMap(part => part.doubts))];
  const warnings = [
    doubts,
    failureWarning(statuses, info.precision) ?? [],
    audit && isAlarming(audit) ? audit.summary : []
  ].flat();
  return { info, statuses, audit, doubts, warnings, tightened: tightened.length ? tightened : undefined };
}
