import type { Device } from '../../ir';
import type { Problem } from '../../solver';
import type { Runs } from '../design/design';
import type { Devices } from '../devices/devices';
import type { Solved } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import type { Plan } from '../plan/plan';
import type { Tightening } from '../request';
import type { Findings } from '../results/outcome';
import type { Tabulator } from '../results/tabulate';
import { Diagnosis } from './diagnosis';
import { Examiner } from './examiner';
import { hasFinished, quantitiesOf, type Observation } from './observation';
import { Observer } from './observer';
import { Placement } from './placement';
import { References } from './references';
import { Remedies, type Remedy } from './remedies';
import { scheduler } from './schedule';
import { selectionFor, type Selection } from './selection';
import { SMALL_SOLVE_STANDARD, warningStandard } from './standards';
import { Suspects } from './suspects';

/** How many of a run's samples are checked: a share of those `inAll`, within these bounds and a bound on memory. */
const SAMPLES = { inAll: 2048, least: 128, most: 1024, words: 4e6 };
/** Runs that are examined together. */
const BATCH = 64;
/** The steps that the suspects may have taken between them: a share of the job's, or else what is cheap. */
const SUSPECTS_STEPS = { share: 0.004, runs: 24, work: 1e6 };

/** Checks some of a job's runs against references, and finds out why they are wrong if they are. */
export class Auditor {
  private readonly selection: Selection;
  private readonly quantities;
  private readonly observer: Observer;
  private readonly references: References;
  private readonly examiner: Examiner;
  private readonly remedies: Remedies;
  private readonly planned: ReadonlySet<number>;
  private suspects?: Suspects;
  /** What the job gave for the planned runs, and for the suspects so far. */
  private readonly given = new Map<number, Observation>();

  constructor(
    private readonly plan: Plan,
    tabulator: Tabulator,
    devices: Devices,
    /** The job's. */
    device: Device,
    /** Whether there will be a pilot, and the job is solved as its probes are. */
    isLikeProbes: boolean
  ) {
    const selection = (this.selection = selectionFor(plan));
    const { inAll, least, most, words } = SAMPLES;
    const share = Math.min(most, Math.max(least, inAll / selection.size), words / selection.size / plan.saved.size);
    this.quantities = quantitiesOf(plan);
    this.planned = new Set(selection.planned);
    this.observer = new Observer(
      plan,
      tabulator,
      new Placement(plan, selection, devices, device),
      scheduler(plan, Math.max(2, Math.floor(share))),
      isLikeProbes && selection.isSmall
    );
    this.references = new References(plan, this.observer, selection);
    this.examiner = new Examiner(plan, this.references);
    this.remedies = new Remedies(plan, this.observer, this.references, this.examiner, selection.isSmall);
    this.restart();
  }

  /** What the job is to solve. */
  get problem(): Problem {
    return this.observer.problem;
  }

  /** Whether every run of the design is audited, and they are few. */
  get isSmall(): boolean {
    return this.selection.isSmall;
  }

  /** Forgets what the job has solved. */
  restart(): void {
    const { suspects } = this.selection;
    this.suspects = suspects ? new Suspects(this.plan, suspects, this.planned) : undefined;
    this.given.clear();
  }

  /** Takes note of the job's next chunk. */
  observe(solved: Solved): void {
    const { suspects, planned, given } = this;
    suspects?.watch(solved);
    const suspected = suspects?.runs ?? [];
    for (const run of given.keys()) if (!planned.has(run) && !suspected.includes(run)) given.delete(run);
    const positions = [...planned, ...suspected]
      .map(run => run - solved.runs[0])
      .filter(position => position >= 0 && position < solved.runs.length);
    this.keep(
      solved,
      positions.sort((a, b) => a - b)
    );
  }

  /**
   * Whether the whole design needs a tighter tolerance. That is decided in f64, on the measures and on the states at the
   * probes, so it is the same for every part of the job, on every device, and whatever is saved.
   */
  async pilot(interruption: Interruption): Promise<Remedy | undefined> {
    const { plan, observer, remedies, given, isSmall } = this;
    const { measure, state, end } = this.quantities;
    const runs = this.selection.pilot.filter(run => Number.isFinite(observer.scheduleOf(run).span));
    const own = runs.flatMap(run => given.get(run) ?? []);
    const steps = Math.max(0, ...own.map(observation => observation.steps));
    const isDone = (observation: Observation) =>
      observer.isProbe(observation) || (observation.isDouble && !hasFinished(observation));
    const done = own.filter(isDone);
    const missing = runs.filter(run => !done.includes(given.get(run)!)).map(run => ({ run, steps }));
    const probes = [...done, ...(await remedies.replay(missing, new Map(), true, interruption))].filter(hasFinished);
    const quantities = [...measure, ...state, ...end];
    const standard = isSmall ? SMALL_SOLVE_STANDARD : warningStandard(plan);
    const examinations = await this.examiner.examine(probes, quantities, standard, interruption);
    const remedy = await remedies.tightening(examinations, quantities, standard, undefined, interruption);
    return interruption() ? undefined : remedy;
  }

  /**
   * What is wrong with the runs that the job gave, and a tightening that would mend its measures.
   * `solve` solves runs as the job did.
   */
  async conclude(
    solve: (runs: Runs) => Promise<Solved>,
    tightening: Tightening | undefined,
    interruption: Interruption
  ): Promise<{ findings?: Findings; remedy?: Remedy }> {
    const { plan, examiner, given } = this;
    const { measure, saved, end } = this.quantities;
    const suspected = this.suspects?.runs ?? [];
    // A run at the end of a chunk shows as an outlier only beside the next chunk.
    const missed = suspected.filter(run => !given.has(run));
    if (missed.length) this.keep(await solve(Float64Array.from(missed)), [...missed.keys()]);
    const observations = [...[...this.planned].map(run => given.get(run)!), ...this.affordable(suspected)];
    const quantities = [...measure, ...saved, ...end];
    if (!observations.length || !quantities.length) return {};

    const standard = warningStandard(plan, tightening);
    const diagnosis = new Diagnosis(plan, quantities, standard, tightening, examiner, this.remedies);
    const finished = observations.filter(hasFinished).sort((a, b) => a.run - b.run);
    for (let from = 0; from < finished.length; from += BATCH) {
      const batch = finished.slice(from, from + BATCH);
      await diagnosis.add(await examiner.examine(batch, quantities, standard, interruption), interruption);
      examiner.forget(batch.map(({ run }) => run));
    }
    return { findings: diagnosis.findings(this.references.failures), remedy: diagnosis.remedy };
  }

  private keep(solved: Solved, positions: number[]): void {
    if (!positions.length) return;
    for (const observation of this.observer.take(solved, positions)) this.given.set(observation.run, observation);
  }

  /** The first two are taken whatever they cost. */
  private affordable(suspected: number[]): Observation[] {
    const { plan, observer, given } = this;
    const { share, runs, work } = SUSPECTS_STEPS;
    const steps = this.suspects?.steps ?? 0;
    const isCounted = (plan.experiment.options.audit ?? 'auto') === 'auto';
    let left = isCounted ? Math.max(work / observer.cost, steps * Math.max(share, runs / plan.part.count)) : Infinity;
    return suspected
      .map(run => given.get(run)!)
      .filter((observation, rank) => (left -= observation.steps) >= 0 || rank < 2);
  }
}
