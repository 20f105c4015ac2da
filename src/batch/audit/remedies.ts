import { AUTO_ATOL, type Setting } from '../../solver';
import type { Interruption } from '../execute/interruption';
import { overridesOf } from '../execute/resilience';
import { DEFAULTS, type Overrides, type Plan } from '../plan/plan';
import type { Tightening } from '../request';
import type { Examination, Examiner } from './examiner';
import { hasFinished, type Observation, type Quantity } from './observation';
import type { Observer } from './observer';
import type { References } from './references';
import type { Standard } from './scales';
import { warningStandard } from './standards';

/** What is tried, in order. The last takes many times as long, which only a small solve can afford. */
const LADDER = [
  { rtol: 1e-8, atolScale: 1e-3 },
  { rtol: 1e-10, atolScale: 1e-9 },
  { rtol: 1e-10, atolScale: 1e-9, isBounded: true },
  { rtol: 1e-12, atolScale: 1e-12, isCostly: true }
];
/** One bound on the step suits no sweep whose spans differ by more than this factor. */
const SIMILAR_SPANS = 100;

const curable = ({ faults }: Examination) => faults.filter(({ sensitivity }) => !sensitivity);
const countOf = (examinations: Examination[]) => examinations.reduce((sum, each) => sum + curable(each).length, 0);

export interface Remedy {
  tightening: Tightening;
  /** Whether it leaves nothing to warn of. */
  isWhole: boolean;
  /** About how many times as many steps it takes. */
  cost: number;
}

/** Finds what would mend a solve, by trying it on the runs that are at fault. */
export class Remedies {
  constructor(
    private readonly plan: Plan,
    private readonly observer: Observer,
    private readonly references: References,
    private readonly examiner: Examiner,
    private readonly isSmall: boolean
  ) {}

  /** The job's own way of solving some runs, in f64. */
  replay(
    like: readonly Pick<Observation, 'run' | 'steps'>[],
    overrides: Overrides,
    isProbe: boolean,
    interruption: Interruption
  ) {
    const steps = Math.max(0, ...like.map(observation => observation.steps));
    const way = { methods: this.plan.methods, overrides: () => overrides, steps, isProbe };
    return this.observer.observe(
      like.map(({ run }) => run),
      way,
      interruption
    );
  }

  /** The mildest tightening that mends the most, if any mends anything. */
  async tightening(
    examinations: Examination[],
    quantities: readonly Quantity[],
    standard: Standard,
    current: Tightening | undefined,
    interruption: Interruption
  ): Promise<Remedy | undefined> {
    const { examiner, plan } = this;
    const faulty = examinations.filter(examination => curable(examination).length);
    if (!faulty.length) return undefined;
    const observations = faulty.map(({ observation }) => observation);
    const isProbe = quantities.every(({ kind }) => kind !== 'saved');
    const grave = async (some: Observation[], tightening?: Tightening) =>
      countOf(await examiner.examine(some, quantities, warningStandard(plan, tightening), interruption));
    const stepsOf = (some: Observation[]) => some.reduce((sum, { steps }) => sum + steps, 1);

    let best: { remedy?: Remedy; grave?: number; faults: number } = { faults: countOf(faulty) };
    for (const [rank, tightening] of this.ladder(observations, current).entries()) {
      // Beyond the first two, it takes a fault worth a warning to go on.
      if (rank > 1 && !(best.grave ??= await grave(observations, current))) break;
      const tried = await this.replay(observations, overridesOf(tightening), isProbe, interruption);
      if (!tried.every(hasFinished)) break;
      const faults = countOf(await examiner.examine(tried, quantities, standard, interruption));
      const left = faults && (await grave(tried, tightening));
      const remedy = { tightening, isWhole: !left, cost: stepsOf(tried) / stepsOf(observations) };
      if (!faults) return remedy;
      best.grave ??= await grave(observations, current);
      if (left < best.grave || (left === best.grave && faults < best.faults)) best = { remedy, grave: left, faults };
    }
    return best.remedy;
  }

  /** Whether the faults go away with the user's atol. */
  async isAtolAtFault(
    observations: Observation[],
    quantities: readonly Quantity[],
    standard: Standard,
    interruption: Interruption
  ): Promise<boolean> {
    const evaluate = this.plan.evaluator();
    const names = this.plan.problem.states.map((_, i): Setting => `atol ${i}`);
    if (names.every(name => evaluate(name) === AUTO_ATOL)) return false;
    const tried = await this.replay(observations, new Map(names.map(name => [name, AUTO_ATOL])), false, interruption);
    return tried.every(hasFinished) && !countOf(await this.examiner.examine(tried, quantities, standard, interruption));
  }

  private ladder(observations: Observation[], current?: Tightening): Tightening[] {
    const { plan, observer, references } = this;
    const spans = [...plan.design.spread(8)].map(run => observer.scheduleOf(run).span);
    const canBound = Math.max(...spans) <= SIMILAR_SPANS * Math.min(...spans);
    const bound = Math.min(...observations.map(({ schedule }) => references.longestStep(1, schedule)));
    const { rtol: given = DEFAULTS.rtol } = plan.experiment.options;
    const rtol = current?.rtol ?? given;
    const milder = given > DEFAULTS.rtol ? [{ rtol: DEFAULTS.rtol, atolScale: 1 }] : [];
    return [
      ...milder,
      ...LADDER.flatMap(({ isBounded, isCostly, ...tightening }): Tightening[] => {
        if (isBounded) {
          const dt_max = Math.min(bound, Number(bound.toPrecision(2)));
          return canBound && !current?.dt_max ? [{ ...tightening, rtol: Math.min(rtol, tightening.rtol), dt_max }] : [];
        }
        return tightening.rtol < rtol && (this.isSmall || !isCostly) ? [{ ...current, ...tightening }] : [];
      })
    ];
  }
}
