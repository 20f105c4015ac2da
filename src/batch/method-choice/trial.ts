import { turnWork, type Device } from '../../ir';
import { codeOf, type Setting } from '../../solver';
import { numberAt } from '../../symbolic';
import type { Runs } from '../design/design';
import { evaluationCost } from '../devices/calibration';
import { ChunkSolver } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import type { MethodChoice } from '../plan/choose-method';
import { DEFAULTS, type Plan } from '../plan/plan';

/** The steps that a run tries, and their work in operations. */
export interface Effort {
  steps: number;
  work: number;
}

/** How some runs went on one chain of methods. Its own effort is their mean. */
export interface Trial extends Effort {
  /** For each run: its steps, and the link that it ended on. */
  runs: { steps: number; link: number }[];
  /** For each run: whether it reached its end, or was on its way there. */
  areSound: boolean[];
  /** How many runs ended on an implicit method. */
  stiff: number;
}

/** A run that is cut short is taken to go on as it began. */
export const MOST_STEPS = 4000;
/** Starting and ending a run, and handing it to another method, take about this many steps' work. */
const STEPS_PER_KERNEL = 2;
/** An adaptive run that has not been tried. */
const TYPICAL = { steps: 250, evaluations: 1500 };
const WORK_PER_SECOND = 2e10;

/** What is known of a run's effort without a further trial. For an adaptive method without a pilot, it is a guess. */
export function expectedEffort({ problem, methods, experiment, longestSpan }: Plan): Effort & { isGuess?: boolean } {
  if (methods.start?.pilot) return methods.start.pilot;
  const cost = evaluationCost(problem);
  if (!methods.isFixed) return { steps: TYPICAL.steps, work: TYPICAL.evaluations * cost, isGuess: true };
  const steps = longestSpan / experiment.options.dt!;
  return { steps, work: steps * methods.chain[0].method.order * cost };
}

/** A cautious guess at the runs that a CPU solves in a second. */
export const likelyRate = (plan: Plan): number => WORK_PER_SECOND / Math.max(1, expectedEffort(plan).work);

/** Counts, and does not time. It saves nothing, so what is saved cannot change the method, and with it the steps. */
export class Trials {
  private readonly allowed: number;

  constructor(
    private readonly plan: Plan,
    private readonly cpu: Device,
    private readonly runs: Runs,
    private readonly interruption: Interruption,
    private readonly mostSteps = MOST_STEPS
  ) {
    this.allowed = plan.experiment.options.max_steps ?? DEFAULTS.max_steps;
  }

  /** Undefined if the runs do not fit the device. */
  async of(methods: MethodChoice): Promise<Trial | undefined> {
    const { plan, runs, allowed, mostSteps } = this;
    const overrides = new Map<Setting, number>([['max_steps', Math.min(allowed, mostSteps)]]);
    const variation = { problem: { ...plan.problem, saved: [] }, methods, overrides };
    const solver = new ChunkSolver(plan, this.cpu, 'f64', 1, variation);
    if (solver.capacity() < runs.length) return undefined;
    const { status, elapsed, link, counters } = await solver
      .solve(runs, 0, this.interruption)
      .finally(() => solver.close());
    const spans = plan.evaluator(runs)('span');
    const workOf = (position: number, tries: number) =>
      (tries + STEPS_PER_KERNEL) * turnWork(solver.kernel(position).program);
    const trial: Trial = { steps: 0, work: 0, runs: [], areSound: [], stiff: 0 };
    runs.forEach((_, i) => {
      const [steps, rejected, factorizations] = (['steps', 'rejected', 'factorizations'] as const).map(
        name => counters.get(name)?.[i] ?? 0
      );
      const tries = steps + rejected;
      // The method that takes over factorizes once in each step that it tries.
      const later = link[i] ? Math.min(tries, factorizations) : 0;
      const isCutShort = status[i] === codeOf('max_steps') && allowed > mostSteps;
      const factor = isCutShort ? Math.min(allowed / steps, numberAt(spans, i) / elapsed[i]) : 1;
      trial.runs.push({ steps: factor * tries, link: link[i] });
      trial.steps += (factor * tries) / runs.length;
      trial.work += (factor * (workOf(0, tries - later) + (link[i] ? workOf(1, later) : 0))) / runs.length;
      trial.stiff += +methods.chain[link[i]].method.isImplicit;
      trial.areSound.push(isCutShort || status[i] === codeOf('ok') || status[i] === codeOf('stopped'));
    });
    return trial;
  }
}
