import type { Device, Precision } from '../../ir';
import type { Problem } from '../../solver';
import { costOf } from '../../symbolic';
import { SWEEPS } from './standard-sweeps';
import { runRange } from '../design/design';
import { Plan, type Overrides } from '../plan/plan';
import { ChunkSolver } from '../execute/chunk-solver';

/** Seconds that a device takes for the standard Lorenz sweep, leaving out round trips. */
export interface Speed {
  compile: number;
  /** However few the runs. */
  least: number;
  perRun: number;
}

const MEASURE_SECONDS = 0.03;
const FEW_RUNS = 16;
/** A device that seems to take no time over runs this many times as long has a clock that stands still. */
const MAX_LENGTH = 4096;

const costs = new WeakMap<object, number>();

/** Plans of one model share their equations. */
export function evaluationCost({ equations, states }: Problem): number {
  if (!costs.has(equations)) costs.set(equations, costOf(equations.map(({ rhs }) => rhs)));
  return Math.max(1, costs.get(equations)! + 3 * states.length);
}

export const standardPlan = (): Plan => Plan.of({ text: SWEEPS['Lorenz, rk4'](1 << 20) });

/** Takes a few tenths of a second, and some twenty round trips. */
export async function measureSpeed(
  device: Device,
  precision: Precision,
  now: () => number,
  roundTripMs = 0
): Promise<Speed> {
  const plan = standardPlan();
  const solvers = new Map<number, ChunkSolver>();
  const solverFor = (length: number) => {
    const overrides: Overrides = new Map([['dt', plan.experiment.options.dt! / length]]);
    if (!solvers.has(length)) solvers.set(length, new ChunkSolver(plan, device, precision, 1 << 20, { overrides }));
    return solvers.get(length)!;
  };
  /** The seconds for runs of `length` times the standard's steps. */
  const time = async (runs: number, length: number, queues: number) => {
    const [solver, started] = [solverFor(length), now()];
    await Promise.all(
      Array.from({ length: queues }, (_, queue) => solver.solve(runRange(0, runs), queue, () => undefined))
    );
    // An answer that waits for a timer comes half a round trip late on average.
    return Math.max(0, now() - started - roundTripMs / 2) / 1000;
  };
  /** The seconds for each standard run, from a trial that is made wider, and then longer, until it takes `enough`. */
  const timeEach = async (mostRuns: number, queues: number, enough: number) => {
    for (let [runs, length] = [FEW_RUNS, 1]; ;) {
      const seconds = await time(runs, length, queues);
      if (seconds >= enough || length >= MAX_LENGTH) return seconds / (runs * length * queues);
      const factor = seconds < enough / 2 ? 8 : 4;
      if (2 * runs <= mostRuns) runs = Math.min(mostRuns, factor * runs);
      else length *= factor;
    }
  };
  try {
    const { concurrency } = device;
    const first = await time(FEW_RUNS, 1, concurrency);
    const compile = Math.max(0, first - (await time(FEW_RUNS, 1, concurrency)));
    const enough = Math.max(MEASURE_SECONDS, (2 * roundTripMs) / 1000);
    const least = FEW_RUNS * (await timeEach(FEW_RUNS, 1, enough));
    const perRun = await timeEach(solverFor(1).capacity(), concurrency, Math.max(enough, 4 * least));
    return { compile, least, perRun };
  } finally {
    for (const solver of solvers.values()) solver.close();
  }
}
