/** Warns of lines that are valid, but with the numbers of some run do not mean what they seem to. */
import type { Span } from '../../../language';
import { numberAt, type Expr } from '../../../symbolic';
import { runRange, type Runs } from '../../design/design';
import type { Subject } from './doubt';
import { pulseDoubts } from './pulses';
import { startDoubts } from './starts';

/** Of a larger design, this many runs are looked at, spread over all of it. */
const MOST_RUNS = 1 << 16;
const GOLDEN_SHARE = (Math.sqrt(5) - 1) / 2;

function runsToSurvey({ first, count }: Subject['part']): Runs {
  if (count <= MOST_RUNS) return runRange(first, count);
  const runs = runRange(0, MOST_RUNS).map(k => first + Math.floor(((k * GOLDEN_SHARE) % 1) * count));
  runs[MOST_RUNS - 1] = first + count - 1;
  return runs;
}

export function warnOfDoubts(plan: Subject, isSwept: (value: Expr) => boolean): void {
  const doubts = [...pulseDoubts(plan), ...startDoubts(plan)];
  if (!doubts.length) return;
  const warn = (span: Span, message: string) => plan.experiment.report.add('warning', span, message);
  const runs = doubts.some(({ applies }) => isSwept(applies)) ? runsToSurvey(plan.part) : undefined;
  const evaluate = plan.evaluator(runs);
  for (const { applies, span, problem, cure } of doubts) {
    const truths = evaluate(applies);
    const isShared = typeof truths === 'number' || truths.every(Boolean);
    const at = isShared ? 0 : truths.findIndex(Boolean);
    if (at >= 0 && numberAt(truths, at))
      warn(span, `${problem}${isShared ? '' : ` (as in run ${runs![at]})`}. ${cure}`);
  }
}
