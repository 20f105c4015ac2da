import type { Status } from '../../solver';
import type { Interruption } from '../execute/interruption';
import { overridesOf } from '../execute/resilience';
import { DEFAULTS, type Plan } from '../plan/plan';
import type { Tightening } from '../request';
import type { AuditRow, Verdict } from '../result';
import { isWorse, optionsOf, type Findings } from '../results/outcome';
import type { Examination, Examiner, Fault } from './examiner';
import { hasFinished, type Quantity } from './observation';
import type { Remedies, Remedy } from './remedies';
import type { Standard } from './scales';

const ADVICE = {
  precision: 'f32 has too few digits or too small a range for this: use precision = f64',
  chaos: 'the solution is sensitive, as in chaos, so no precision or tolerance pins it down: trust only its statistics',
  tie: 'tight solves agree on the states but not on this, which is sensitive to a tie or to rounding: do not rely on it',
  atol: 'atol is too large for these states: remove it, or lower it',
  steps: 'the steps are too long: lower rtol, or set dt_max below the briefest thing that happens'
};

/** Turns examinations into a verdict for each quantity, and finds the cause of each verdict by experiment. */
export class Diagnosis {
  /** What would mend the measures. Saved values have no say, since saving never changes the steps. */
  remedy?: Remedy;
  private readonly runs: number[] = [];
  private readonly rows = new Map<Quantity, AuditRow>();
  private readonly advice: Partial<Record<Verdict, string>> = {};

  constructor(
    private readonly plan: Plan,
    private readonly quantities: readonly Quantity[],
    private readonly standard: Standard,
    private readonly tightening: Tightening | undefined,
    private readonly examiner: Examiner,
    private readonly remedies: Remedies
  ) {}

  async add(examinations: Examination[], interruption: Interruption): Promise<void> {
    const inDouble = await this.inDouble(examinations, interruption);
    const tooLoose: Examination[] = [];
    for (const examination of examinations) {
      const { run } = examination.observation;
      const double = inDouble.get(run) ?? examination;
      const remaining = new Set(double.faults.map(({ quantity }) => quantity));
      const verdicts = new Map(
        examination.faults.map(fault => [fault.quantity, this.verdictOn(fault, remaining.has(fault.quantity))])
      );
      if ([...verdicts.values()].includes('tolerance')) tooLoose.push(double);
      this.runs.push(run);
      for (const { quantity, error, relative } of examination.gaps)
        this.note(quantity, { error, relative_error: relative, run, verdict: verdicts.get(quantity) ?? 'ok' });
      if (!examination.isChecked) for (const quantity of this.quantities) this.note(quantity, unchecked(run));
    }
    if (!tooLoose.length || this.advice.tolerance) return;
    this.advice.tolerance = await this.cureFor(tooLoose, inDouble.size > 0, interruption);
  }

  /** `failures` are the statuses of the references that did not finish. */
  findings(failures: ReadonlySet<Status>): Findings {
    const { runs, quantities, advice } = this;
    const rowsOf = (isMeasure: boolean) =>
      quantities
        .filter(({ kind }) => (kind === 'measure') === isMeasure)
        .map(quantity => this.rows.get(quantity) ?? { measure: quantity.name, ...unchecked(this.plan.part.first) });
    if ([...this.rows.values()].some(({ verdict }) => verdict === 'unchecked'))
      advice.unchecked = whyUnchecked(failures);
    return { runs, rows: rowsOf(true), trajectories: rowsOf(false), advice };
  }

  private note(quantity: Quantity, found: Omit<AuditRow, 'measure'>): void {
    const row = { measure: quantity.name, ...found };
    if (isWorse(row, this.rows.get(quantity))) this.rows.set(quantity, row);
  }

  private verdictOn({ sensitivity }: Fault, isWrongInDouble: boolean): Verdict {
    const verdict = sensitivity ? 'sensitive' : isWrongInDouble ? 'tolerance' : 'precision';
    if (verdict === 'precision') this.advice.precision = ADVICE.precision;
    else if (sensitivity && this.advice.sensitive !== ADVICE.chaos) this.advice.sensitive = ADVICE[sensitivity];
    return verdict;
  }

  /** How the runs that are wrong in f32 go in f64, with all else the same. */
  private async inDouble(examinations: Examination[], interruption: Interruption): Promise<Map<number, Examination>> {
    const singles = examinations
      .filter(({ observation, faults }) => !observation.isDouble && faults.some(fault => !fault.sensitivity))
      .map(({ observation }) => observation);
    const doubles = await this.remedies.replay(singles, overridesOf(this.tightening), false, interruption);
    const examined = await this.examiner.examine(
      doubles.filter(hasFinished),
      this.quantities,
      this.standard,
      interruption
    );
    return new Map(examined.map(examination => [examination.observation.run, examination]));
  }

  private async cureFor(examinations: Examination[], isSingle: boolean, interruption: Interruption): Promise<string> {
    const { plan, remedies, quantities, standard, tightening } = this;
    if (plan.methods.isFixed) {
      const isWild = examinations.some(({ faults }) =>
        faults.some(({ relative }) => relative > 10 && relative < Infinity)
      );
      const fault = isWild ? 'is too long to be stable' : 'is too long';
      return `the fixed step dt = ${plan.experiment.options.dt} ${fault}: lower dt, or use an adaptive method`;
    }
    const observations = examinations.map(({ observation }) => observation);
    if (await remedies.isAtolAtFault(observations, quantities, standard, interruption)) return ADVICE.atol;
    const measured = quantities.filter(({ kind }) => kind !== 'saved');
    const ofMeasures = examinations.map(examination => ({
      ...examination,
      faults: examination.faults.filter(({ quantity }) => quantity.kind !== 'saved')
    }));
    this.remedy = await remedies.tightening(ofMeasures, measured, standard, tightening, interruption);
    const remedy =
      this.remedy ?? (await remedies.tightening(examinations, quantities, standard, tightening, interruption));
    const advice = remedy?.isWhole ? `the steps are too long: set ${optionsOf(remedy.tightening)}` : ADVICE.steps;
    return isSingle && (remedy?.tightening.rtol ?? 0) < DEFAULTS.rtol ? `${advice}, with precision = f64` : advice;
  }
}

const unchecked = (run: number): Omit<AuditRow, 'measure'> => ({
  error: 0,
  relative_error: 0,
  run,
  verdict: 'unchecked'
});

function whyUnchecked(failures: ReadonlySet<Status>): string {
  if (failures.has('timeout')) return 'a tighter solve ran out of time: raise any timeout, or set audit = 0';
  const isShortOfSteps = failures.has('max_steps') || failures.has('stiff');
  return isShortOfSteps
    ? 'a tighter solve did not finish: raise max_steps, and solve again with a lower rtol'
    : `a tighter solve ended as ${[...failures].join(' or ')}: look for a pole or a blow-up that this solve stepped over`;
}
