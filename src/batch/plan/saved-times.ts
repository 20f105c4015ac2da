import type { Experiment } from '../../language';

/** Warns where the rows of the trajectories are not the listed times, one for one and in their order. */
export function warnOfSavedTimes(
  { save, settle, end, report }: Experiment,
  samples: { most: number; total: number },
  runs: number,
  isBackward: boolean
): void {
  const { times, order, span } = save!.at!;
  const cure = 'result.solution(run)(times)';
  if (order === 'mixed' || order === (isBackward ? 'rising' : 'falling')) {
    const sorted = isBackward ? 'as the run goes, from the latest' : 'by time';
    report.add(
      'warning',
      span,
      `The times to save are out of order, and the rows are sorted ${sorted}. For values in your order, use ${cure}.`
    );
  }
  const lost = times.length - samples.most;
  if (lost <= 0 && !(settle && samples.total < runs * times.length)) return;
  const some = lost > 0 ? `${lost} of the ${times.length}` : 'In some runs, some of the';
  const why = settle
    ? `before the end of settle, or past the end of the run, and have no row. Shorten settle, or use ${cure}`
    : 'outside the longest run, and have no row. Remove them, or lengthen @time';
  report.add('warning', settle?.span ?? end.span, `${some} times to save lie ${why}.`);
}
