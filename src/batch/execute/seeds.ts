import type { Problem } from '../../solver';
import { RunStates } from './run-states';

/** A state whose peak is above this was well served by any guess. Below the second, it is no quantity in any unit. */
const TINY = { most: 1e-3, least: 1e-35 };
/** A peak that was found with too coarse a tolerance may be mostly error. */
const CAUTION = 1e-3;

/**
 * Seeds for solving `unresolved` runs again, from the peaks of their tiny states, and the positions of the runs that
 * have any. The elements of an array share a unit, so the far tail of a front is small, and is not followed.
 */
export function finerSeeds({ states }: Problem, unresolved: RunStates): { positions: number[]; seeds: RunStates } {
  const peaks = unresolved.vector('peak');
  const arrays = new Map<string, Float64Array>();
  const arrayPeaks = states.map(({ symbol }, i) => {
    const name = symbol.name.replace(/\[.*\]/, '');
    const most = arrays.get(name) ?? new Float64Array(peaks[i].length);
    peaks[i].forEach((peak, run) => (most[run] = Math.max(most[run], peak)));
    return arrays.set(name, most).get(name)!;
  });
  const seeds = peaks.map((column, i) =>
    Float64Array.from(column, (_, run) => {
      const peak = arrayPeaks[i]?.[run] ?? 0;
      return peak > TINY.least && peak < TINY.most ? CAUTION * peak : 0;
    })
  );
  const positions = [...peaks[0].keys()].filter(run => seeds.some(column => column[run] > 0));
  return { positions, seeds: RunStates.of('seed', seeds).at(positions) };
}
