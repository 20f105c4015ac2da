import type { Report, Span } from '../diagnostics';
import { LIMITS, TOO_MANY_OPERATIONS, WEIGHTS } from '../limits';

/** An event that stands once. One with `for` may stand any number of times. */
const EVENT = /^(when|at)\s[^#:=]*(?:[<>=!]=[^#:=]*)*:/;
/** How far its colon is looked for. */
const EVENT_HEAD = 1000;
/** A sign between two terms, and not in a number such as 1e-3. */
const JOINT = /(?<=[\w)\]]\s?)(?<!\de)[-+]/gi;

function leastOperations(source: string): number {
  const event = /\bfor\b/.test(source)
    ? undefined
    : (EVENT.exec(source.slice(0, EVENT_HEAD))?.[1] as 'when' | 'at' | undefined);
  if (event) return WEIGHTS[event];
  if (source.length <= 2 * LIMITS.operations) return 0;
  // Shorter sums may be of one form, and count once.
  const joints = source.match(JOINT)?.length ?? 0;
  return joints > LIMITS.operations ? joints : 0;
}

/** Refuses a text whose events or longest sum alone pass the limit on operations, before the seconds that it takes to read. */
export function checkWrittenSize(statements: readonly Span[], report: Report): void {
  let size = 0;
  for (const { from, to } of statements) {
    if ((size += leastOperations(report.text.slice(from, to))) <= LIMITS.operations) continue;
    report.add('error', { from, to }, TOO_MANY_OPERATIONS);
    report.throwErrors();
  }
}
