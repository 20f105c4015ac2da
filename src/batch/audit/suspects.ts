import { isUniform } from '../../ir';
import { codeOf } from '../../solver';
import type { Solved } from '../execute/chunk-solver';
import type { Plan } from '../plan/plan';

/** The first few measures are watched, and the number of steps. */
const MOST_WATCHED = 6;
/** Neighbours further apart than this are not remembered. */
const LONGEST_STRIDE = 4096;
/** Neighbours may differ by this share of their size for no reason. */
const SCATTER = { measure: 1e-3, steps: 0.05 };
const [OK, STOPPED] = [codeOf('ok'), codeOf('stopped')];

const hasFinished = (status: number) => status === OK || status === STOPPED;

/** The last window has had the longest to go wrong. */
function copyLastWindows(into: Float64Array, measure: Solved['output'], room: number, windows: Int32Array): void {
  const { length } = windows;
  if (isUniform(windows) && windows[0])
    for (let i = 0, at = windows[0] - 1; i < length; i++, at += room) into[i] = measure[at];
  else for (let i = 0, at = -1; i < length; i++, at += room) into[i] = windows[i] ? measure[at + windows[i]] : NaN;
}

/** A value is scored by how far it lies from its neighbours' mean, against how far they lie apart. */
const bendOf = (before: number, value: number, after: number) => Math.abs(2 * value - before - after);
const usualBend = (before: number, value: number, after: number, scatter: number) =>
  Math.abs(after - before) + scatter * (Math.abs(before) + Math.abs(value) + Math.abs(after));

/** Where the next three values start whose score is above the bar. Every run passes through here. */
function nextBreak(
  values: Float64Array,
  from: number,
  to: number,
  stride: number,
  scatter: number,
  bar: number
): number {
  for (let i = from; i < to; i++) {
    const before = values[i];
    const value = values[i + stride];
    const after = values[i + 2 * stride];
    if (bendOf(before, value, after) > bar * usualBend(before, value, after, scatter)) return i;
  }
  return to;
}

/** The runs with the highest scores. Of equals, the earlier stays. */
class Ranking {
  readonly leaders: { run: number; score: number }[] = [];
  /** What a score must beat. */
  bar = -Infinity;

  constructor(
    private readonly length: number,
    private readonly excluded: ReadonlySet<number>
  ) {}

  offer(run: number, score: number): void {
    const { leaders, length } = this;
    if (this.excluded.has(run)) return;
    const known = leaders.find(leader => leader.run === run);
    if (known) known.score = Math.max(known.score, score);
    else leaders.push({ run, score });
    leaders.sort((a, b) => b.score - a.score || a.run - b.run).splice(length);
    if (leaders.length === length) this.bar = leaders[length - 1].score;
  }
}

/**
 * Watches a job's runs go by, in order, for those most likely to be wrong: the ones with the most steps, the fewest, and
 * values that break the trend of their neighbours. Its memory is bounded, and how the runs are cut into chunks is no matter.
 */
export class Suspects {
  /** Those of all runs so far. */
  steps = 0;
  private readonly most: Ranking;
  private readonly fewest: Ranking;
  private readonly outliers: Ranking;
  /** The last axis along which runs have neighbours. Without one, the extreme values are the outliers. */
  private readonly axis?: { stride: number; length: number };
  /** For each watched value: those of the runs just before the next chunk, or without an axis their moments. */
  private readonly memories: Float64Array[] = [];
  private scratch = new Float64Array(0);

  constructor(
    private readonly plan: Plan,
    private readonly count: number,
    excluded: ReadonlySet<number>
  ) {
    [this.most, this.fewest, this.outliers] = [0, 1, 2].map(() => new Ranking(count, excluded));
    const { axes, strides } = plan.design;
    this.axis = axes
      .map(({ length, design }, k) => ({ length: design ? 0 : length, stride: strides[k] }))
      .filter(({ length, stride }) => length > 2 && stride <= LONGEST_STRIDE)
      .at(-1);
  }

  /** The most suspicious first. */
  get runs(): number[] {
    const { most, fewest, outliers, count } = this;
    const runs = new Set<number>();
    for (let rank = 0; rank < count; rank++) {
      const next = [
        outliers.leaders[2 * rank],
        most.leaders[rank],
        fewest.leaders[rank],
        outliers.leaders[2 * rank + 1]
      ];
      for (const leader of next) if (leader) runs.add(leader.run);
    }
    return [...runs].slice(0, count);
  }

  watch({ runs, status, counters, windows, output, layout }: Solved): void {
    const { axis } = this;
    const steps = counters.get('steps');
    if (!steps) return;
    const [first, { length }] = [runs[0], runs];
    const behind = axis ? 2 * axis.stride : 0;
    if (this.scratch.length < behind + length) this.scratch = new Float64Array(behind + length);
    const values = this.scratch;
    const search = (watched: number, scatter: number) => {
      if (!axis) return this.findExtremes(first, length, (this.memories[watched] ??= new Float64Array(4)));
      values.set((this.memories[watched] ??= new Float64Array(behind).fill(NaN)));
      this.findBreaks(first, length, scatter);
      this.memories[watched].set(values.subarray(length, length + behind));
    };

    this.rankSteps(first, steps, status);
    if (axis && !this.plan.methods.isFixed) {
      for (let i = 0; i < length; i++) values[behind + i] = hasFinished(status[i]) ? steps[i] : NaN;
      search(0, SCATTER.steps);
    }
    // As whole numbers, since V8 would count in floating point with what it has stored as such.
    const room = layout.length | 0;
    for (let k = 0; k < Math.min(MOST_WATCHED, this.plan.problem.measures.length); k++) {
      copyLastWindows(values.subarray(behind), output.subarray(layout.offset('measures', k)), room, windows);
      search(k + 1, SCATTER.measure);
    }
  }

  private rankSteps(first: number, steps: Int32Array, status: Int32Array): void {
    const { most, fewest } = this;
    const areAlike = isUniform(steps) && isUniform(status);
    let total = 0;
    for (let i = 0; i < steps.length; i++) {
      const count = steps[i];
      total += count;
      if (hasFinished(status[i]) && (count > most.bar || -count > fewest.bar)) {
        if (count > most.bar) most.offer(first + i, count);
        if (-count > fewest.bar) fewest.offer(first + i, -count);
      } else if (areAlike) break;
    }
    this.steps += areAlike ? steps[0] * steps.length : total;
  }

  private findBreaks(first: number, count: number, scatter: number): void {
    const { outliers, scratch: values } = this;
    const { stride, length } = this.axis!;
    for (let i = 0; (i = nextBreak(values, i, count, stride | 0, scatter, Math.max(0, outliers.bar))) < count; i++) {
      const run = first + i - stride;
      const position = Math.floor(run / stride) % length;
      if (position === 0 || position === length - 1) continue;
      const [before, value, after] = [values[i], values[i + stride], values[i + 2 * stride]];
      outliers.offer(run, bendOf(before, value, after) / usualBend(before, value, after, scatter));
    }
  }

  /** Scores a value by how many deviations it lies from the mean of those before it. */
  private findExtremes(first: number, count: number, moments: Float64Array): void {
    const { outliers, scratch: values } = this;
    let [seen, sum, squares, origin] = moments;
    for (let i = 0; i < count; i++) {
      if (!Number.isFinite(values[i])) continue;
      if (!seen) origin = values[i];
      const value = values[i] - origin;
      seen++;
      sum += value;
      squares += value * value;
      const [distance, variance] = [(value * seen - sum) ** 2, squares * seen - sum * sum];
      if (variance > 0 && distance > outliers.bar * variance) outliers.offer(first + i, distance / variance);
    }
    moments.set([seen, sum, squares, origin]);
  }
}
