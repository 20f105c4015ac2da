import type { Device, Precision } from '../../ir';
import type { Problem } from '../../solver';
import { costOf } from '../../symbolic';
import { SWEEPS } from './standard-sweeps';
import { runRange } from '../design/design';
import { Plan } from '../plan/plan';
import { ChunkSolver } from '../execute/chunk-solver';

/** Seconds that a device takes for the standard Lorenz sweep. */
export interface Speed {
  compile: number;
  /** However few the runs. */
  least: number;
  perRun: number;
}

/** An adaptive run's steps cannot be known beforehand. */
const TYPICAL_EVALUATIONS = 1500;
const WORK_PER_SECOND = 2e10;
const MEASURE_SECONDS = 0.03;

export const evaluationCost = ({ equations, states }: Problem): number =>
  Math.max(1, costOf(equations.map(({ rhs }) => rhs)) + 3 * states.length);

function workOf({ problem, methods, experiment, longestSpan }: Plan): number {
  const evaluations = methods.isFixed
    ? (methods.chain[0].method.order * longestSpan) / experiment.options.dt!
    : TYPICAL_EVALUATIONS;
  return evaluations * evaluationCost(problem);
}

/** A cautious guess at the runs that a CPU solves in a second. */
export const likelyRate = (plan: Plan): number => WORK_PER_SECOND / Math.max(1, workOf(plan));

const standard = () => Plan.of({ text: SWEEPS['Lorenz, rk4'](1 << 20) });

/** Takes a few tenths of a second. */
export async function measureSpeed(device: Device, precision: Precision): Promise<Speed> {
  const solver = new ChunkSolver(standard(), device, precision, 1 << 20);
  const time = async (runs: number) => {
    const started = performance.now();
    await Promise.all(
      Array.from({ length: device.concurrency }, (_, queue) => solver.solve(runRange(0, runs), queue, () => undefined))
    );
    return (performance.now() - started) / 1000;
  };
  try {
    const first = await time(64);
    const least = await time(64);
    let [runs, seconds] = [64, least];
    while (seconds < Math.max(MEASURE_SECONDS, 2 * least) && 4 * runs <= solver.capacity())
      seconds = await time((runs *= 4));
    return { least, compile: Math.max(0, first - least), perRun: seconds / runs / device.concurrency };
  } finally {
    solver.close();
  }
}

/** The seconds that a plan is likely to take at a speed. */
export function estimate(plan: Plan, { compile, least, perRun }: Speed): number {
  return compile + (workOf(plan) / workOf(standard())) * Math.max(least, perRun * plan.part.count);
}
