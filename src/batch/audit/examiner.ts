import type { Interruption } from '../execute/interruption';
import type { Plan } from '../plan/plan';
import { Comparison, type Gap } from './comparison';
import type { Observation, Quantity } from './observation';
import { RUNGS, type References } from './references';
import type { Standard } from './scales';

/** A gap beyond the threshold. It is `chaos` or a `tie` if the references cannot agree either. */
export type Fault = Gap & { sensitivity?: 'chaos' | 'tie' };

export interface Examination {
  observation: Observation;
  /** False if no reference finished. */
  isChecked: boolean;
  gaps: Gap[];
  faults: Fault[];
}

/** An error this large, and this many times the references' own, is more than chaos explains. */
const GROSS = { relative: 0.1, doubts: 100 };

/** Holds solves against references, and asks for tighter ones only while there is a fault that they could explain. */
export class Examiner {
  private readonly shifted = new Map<string, Observation[]>();

  constructor(
    private readonly plan: Plan,
    private readonly references: References
  ) {}

  async examine(
    observations: readonly Observation[],
    quantities: readonly Quantity[],
    standard: Standard,
    interruption: Interruption
  ): Promise<Examination[]> {
    const { references } = this;
    const examinations = new Map<Observation, Examination>();
    const keyOf = (run: number) => `${run} ${standard.shift}`;
    /** Returns those that a closer look could clear. */
    const judge = (some: readonly Observation[], isLast: boolean, needsMore: (judged: Judged) => boolean) =>
      some.filter(observation => {
        const judged = this.judge(observation, quantities, standard, isLast, this.shifted.get(keyOf(observation.run)));
        examinations.set(observation, judged.examination);
        return judged.examination.faults.length > 0 && needsMore(judged);
      });

    await references.climb(0, observations, interruption);
    const faulty = judge(observations, false, () => true);
    await references.climb(1, faulty, interruption);
    const unsettled = judge(
      faulty,
      true,
      ({ examination, haveParted }) =>
        haveParted || examination.faults.some(fault => fault.doubt > standard.threshold / 10)
    );
    await references.climb(RUNGS - 1, unsettled, interruption);
    const beside = judge(faulty, true, ({ haveParted }) => standard.shift > 0 && !haveParted).filter(
      ({ run }) => !this.shifted.has(keyOf(run))
    );
    for (const stretch of beside.length ? [1 - standard.shift, 1 + standard.shift] : []) {
      for (const [run, shifted] of await references.solve(1, beside, stretch, interruption))
        this.shifted.set(keyOf(run), [...(this.shifted.get(keyOf(run)) ?? []), shifted]);
    }
    judge(beside, true, () => false);
    return observations.map(observation => examinations.get(observation)!);
  }

  forget(runs: readonly number[]): void {
    this.references.forget(runs);
    this.shifted.clear();
  }

  private judge(
    observation: Observation,
    quantities: readonly Quantity[],
    standard: Standard,
    isLast: boolean,
    shifted?: Observation[]
  ): Judged {
    const { reference, previous } = this.references.best(observation.run);
    if (!reference) return { examination: { observation, isChecked: false, gaps: [], faults: [] }, haveParted: false };
    // While a tighter reference can still be had, this one is taken at its word.
    const witnesses = { reference, shifted, previous: previous ?? (isLast ? undefined : reference) };
    const comparison = new Comparison(this.plan, standard, witnesses);
    const gaps = quantities.map(quantity => comparison.gap(observation, quantity));
    const large = gaps.filter(({ relative }) => relative > standard.threshold);
    const haveParted = large.length > 0 && !!previous && comparison.haveParted();
    const faults = large.map((gap): Fault => {
      const { relative, doubt } = gap;
      if (haveParted && relative <= Math.max(GROSS.relative, GROSS.doubts * doubt))
        return { ...gap, sensitivity: 'chaos' };
      return doubt >= relative / 10 ? { ...gap, sensitivity: 'tie' } : gap;
    });
    return { examination: { observation, isChecked: true, gaps, faults }, haveParted };
  }
}

interface Judged {
  examination: Examination;
  haveParted: boolean;
}
