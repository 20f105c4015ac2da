import { turnWork, type Device } from '../../ir';
import { codeOf, type Setting } from '../../solver';
import { numberAt } from '../../symbolic';
import type { Runs } from '../design/design';
import { ChunkSolver } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import type { MethodChoice } from '../plan/choose-method';
import { DEFAULTS, type Plan } from '../plan/plan';

/** How some runs went on one chain of methods. Work is in operations, and like the steps it is a run's mean. */
export interface Trial {
  steps: number;
  work: number;
  /** For each run: whether it reached its end, or was on its way there. */
  areSound: boolean[];
  /** How many runs ended on an implicit method. */
  stiff: number;
}

/** A run that is cut short is taken to go on as it began. */
const MOST_STEPS = 4000;
/** Starting and ending a run, and handing it to another method, take about this many steps' work. */
const STEPS_PER_KERNEL = 2;

/** Counts, and does not time. It saves nothing, so what is saved cannot change the method, and with it the steps. */
export class Trials {
  private readonly allowed: number;

  constructor(
    private readonly plan: Plan,
    private readonly cpu: Device,
    private readonly runs: Runs,
    private readonly interruption: Interruption
  ) {
    this.allowed = plan.experiment.options.max_steps ?? DEFAULTS.max_steps;
  }

  /** Undefined if the runs do not fit the device. */
  async of(methods: MethodChoice): Promise<Trial | undefined> {
    const { plan, runs, allowed } = this;
    const overrides = new Map<Setting, number>([['max_steps', Math.min(allowed, MOST_STEPS)]]);
    const variation = { problem: { ...plan.problem, saved: [] }, methods, overrides };
    const solver = new ChunkSolver(plan, this.cpu, 'f64', 1, variation);
    if (solver.capacity() < runs.length) return undefined;
    const { status, elapsed, link, counters } = await solver
      .solve(runs, 0, this.interruption)
      .finally(() => solver.close());
    const spans = plan.evaluator(runs)('span');
    const workOf = (position: number, tries: number) =>
      (tries + STEPS_PER_KERNEL) * turnWork(solver.kernel(position).program);
    const trial: Trial = { steps: 0, work: 0, areSound: [], stiff: 0 };
    runs.forEach((_, i) => {
      const [steps, rejected, factorizations] = (['steps', 'rejected', 'factorizations'] as const).map(
        name => counters.get(name)?.[i] ?? 0
      );
      const tries = steps + rejected;
      // The method that takes over factorizes once in each step that it tries.
      const later = link[i] ? Math.min(tries, factorizations) : 0;
      const isCutShort = status[i] === codeOf('max_steps') && allowed > MOST_STEPS;
      const factor = isCutShort ? Math.min(allowed / steps, numberAt(spans, i) / elapsed[i]) : 1;
      trial.steps += (factor * tries) / runs.length;
      trial.work += (factor * (workOf(0, tries - later) + (link[i] ? workOf(1, later) : 0))) / runs.length;
      trial.stiff += +methods.chain[link[i]].method.isImplicit;
      trial.areSound.push(isCutShort || status[i] === codeOf('ok') || status[i] === codeOf('stopped'));
    });
    return trial;
  }
}
