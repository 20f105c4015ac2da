import { AUTO_ATOL, kindOf, METHODS, type Setting, type Status } from '../../solver';
import type { Interruption } from '../execute/interruption';
import { usualController, type MethodChoice } from '../plan/choose-method';
import { DEFAULTS, type Plan } from '../plan/plan';
import { hasFinished, type Observation } from './observation';
import type { Observer } from './observer';
import type { Schedule } from './schedule';

/** Each rung is a hundred times as tight as the one before, and is climbed only for a run that is in doubt. */
export const RUNGS = 3;
const ATOL_SCALES = [1e-6, 1e-10, 1e-14];
/** An atol of the user's below this is already finer than a reference's own. */
const FINE_ATOL = 1e-20;

/** The first of each that the solve does not use is taken, and the next if that does not finish. */
const EXPLICIT = ['vern7', 'dop853'];
const STIFF = ['radau5', 'rodas4', 'rodas5p'];

/** The steps that a reference is made to take: as many as are cheap, within these bounds. */
const LEAST_STEPS = { least: 48, most: 1000, inAll: 2000, work: 1e6 };
/** The steps that it may take: so many times the solve's, or else what is cheap, but never far beyond `max_steps`. */
const MOST_STEPS = { perStep: 100, least: 2e4, work: 2e7, perMaxSteps: 4 };

function linkOf(name: string): MethodChoice['chain'][number] {
  const method = METHODS.get(name)!;
  return { method, controller: usualController(method) };
}

/** Solves that share no blind spot with the job's: another method, tolerances far below every state, bounded steps. */
export class References {
  /** How the references that did not finish ended. */
  readonly failures = new Set<Status>();
  private readonly known = Array.from({ length: RUNGS }, () => new Map<number, Observation | undefined>());
  private readonly leastSteps: number;

  constructor(
    private readonly plan: Plan,
    private readonly observer: Observer,
    /** How many runs the audit takes, and whether that is all of them. */
    { size, isSmall }: { size: number; isSmall: boolean }
  ) {
    const { least, most, inAll, work } = LEAST_STEPS;
    const cheap = isSmall ? Math.min(inAll, work / observer.cost) / size : 0;
    this.leastSteps = Math.max(least, Math.min(most, cheap));
  }

  /** The tightest reference that a run has, and the one before it. */
  best(run: number): { rung: number; reference?: Observation; previous?: Observation } {
    const found = this.known.map(known => known.get(run));
    const rung = found.reduce((last, observation, k) => (observation ? k : last), 0);
    return { rung, reference: found[rung], previous: found[rung - 1] };
  }

  hasTried(rung: number, run: number): boolean {
    return this.known[rung].has(run);
  }

  forget(runs: readonly number[]): void {
    for (const known of this.known) for (const run of runs) known.delete(run);
  }

  /** Finds references for the runs of some observations, unless that has been tried. */
  async climb(rung: number, observations: readonly Observation[], interruption: Interruption): Promise<void> {
    const missing = observations.filter(({ run }) => !this.hasTried(rung, run));
    const found = await this.solve(rung, missing, 1, interruption);
    for (const { run } of missing) if (found.has(run) || !interruption()) this.known[rung].set(run, found.get(run));
  }

  /** The references that finish, by run. */
  async solve(rung: number, observations: readonly Observation[], stretch: number, interruption: Interruption) {
    const found = new Map<number, Observation>();
    // Going straight to the stiff method saves a kernel.
    const isStiff = observations.every(observation => observation.isStiff);
    let left = observations;
    for (const methods of this.candidates(isStiff)) {
      if (!left.length) break;
      const steps = Math.max(this.leastSteps, ...left.map(observation => observation.steps));
      const overrides = (schedule: Schedule) => this.overrides(rung, schedule, steps);
      const runs = left.map(({ run }) => run);
      const way = { methods, overrides, steps, stretch, isReference: true };
      for (const reference of await this.observer.observe(runs, way, interruption)) {
        if (hasFinished(reference)) found.set(reference.run, reference);
        else if (!rung) this.failures.add(reference.status);
      }
      left = left.filter(({ run }) => !found.has(run));
    }
    return found;
  }

  /** The longest step. No two rungs have theirs in a simple ratio, to each other or to the span. */
  longestStep(rung: number, { span }: Schedule): number {
    const { dt = Infinity, dt_max = Infinity } = this.plan.experiment.options;
    // Fixed steps may have been chosen to see something brief.
    const fixed = rung && this.plan.methods.isFixed ? 2 * dt : Infinity;
    return Math.min(dt_max, (0.987 * Math.min(fixed, span / this.leastSteps)) / 1.618 ** rung || Number.MAX_VALUE);
  }

  private candidates(isStiff: boolean): MethodChoice[] {
    const used = new Set(this.plan.methods.chain.map(({ method }) => method.name));
    const [explicit, stiff] = [EXPLICIT, STIFF].map(names => names.filter(name => !used.has(name)));
    const startsExplicit = !isStiff && kindOf(this.plan.problem) === 'ode';
    // The job's own methods, held far tighter, are better than no check.
    const chains = startsExplicit
      ? [[explicit[0], stiff[0]], ['tsit5', stiff[1]], ['rodas5p']]
      : [[stiff[0]], [stiff[1]]];
    if (!startsExplicit && stiff[1] !== 'rodas5p') chains.push(['rodas5p']);
    return chains.map(names => ({
      name: 'reference',
      chain: names.map(linkOf),
      isFixed: false
    }));
  }

  private overrides(rung: number, schedule: Schedule, steps: number): Map<Setting, number> {
    const { experiment, problem, methods } = this.plan;
    const { rtol = DEFAULTS.rtol, max_steps = DEFAULTS.max_steps } = experiment.options;
    const { perStep, least, work, perMaxSteps } = MOST_STEPS;
    const first = Math.max(1e-11, Math.min(1e-7, 1e-3 * (methods.isFixed ? DEFAULTS.rtol : rtol)));
    const allowed = Math.max(least, perStep * steps, work / this.observer.cost);
    const { safety, min_gain, max_gain, deadband, dt, dt_min } = DEFAULTS;
    const settings = {
      ...{ safety, min_gain, max_gain, deadband, dt, dt_min },
      rtol: [first, Math.max(1e-12, Math.min(1e-11, first / 100)), 1e-13][rung],
      atolScale: ATOL_SCALES[rung],
      dt_max: this.longestStep(rung, schedule),
      max_steps: Math.floor(Math.min(2e9, perMaxSteps * max_steps, allowed))
    };
    const overrides = new Map(Object.entries(settings) as [Setting, number][]);
    if (this.plan.hasDefaultTolerances) return overrides;
    const evaluate = this.plan.evaluator();
    problem.states.forEach((_, i) => {
      const atol = evaluate(`atol ${i}`) as number;
      overrides.set(`atol ${i}`, atol >= 0 && atol <= FINE_ATOL ? atol / ATOL_SCALES[rung] : AUTO_ATOL);
    });
    return overrides;
  }
}
