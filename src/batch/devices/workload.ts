import { sizeOf, turnCost, turnWork, type Program } from '../../ir';
import { numberAt } from '../../symbolic';
import type { Runs } from '../design/design';
import { ChunkSolver } from '../execute/chunk-solver';
import type { Interruption } from '../execute/interruption';
import { expectedEffort, MOST_STEPS, Trials } from '../method-choice/trial';
import type { Plan } from '../plan/plan';
import type { Devices } from './devices';

/** What a plan asks of any device. Work and size are in statements. */
export interface Workload {
  runs: number;
  /** The work of a run. */
  mean: number;
  longest: number;
  /** That of the longest among neighbouring runs, on average. It is less if the long runs lie together. */
  longestNearby: number;
  /** The kernel of each method that runs pass through. */
  programs: Program[];
  size: number;
  outputPerRun: number;
}

/** An adaptive run's steps cannot be known beforehand, so a few runs are tried, for about so many operations. */
const TRIAL = { runs: 32, work: 3e8, leastSteps: 32 };
/** A run's span is known without solving it, so many more are looked at. */
const SPANS = 512;
/** Runs are neighbours if they are in the same one of this many parts of the design. */
const PARTS = 4;

const sum = (values: number[]) => values.reduce((all, value) => all + value, 0);

function spansOf(plan: Plan, runs: Runs): number[] {
  const spans = plan.evaluator(runs)('span');
  return Array.from({ length: runs.length }, (_, i) => numberAt(spans, i)).map(span => (span < Infinity ? span : 0));
}

/** For some runs from all over the design: the steps that each takes over its span, and the method that it ends on. */
async function stepsOf(
  solver: ChunkSolver,
  interruption: Interruption
): Promise<{ run: number; span: number; steps: number; link: number }[]> {
  const { plan, device } = solver;
  if (plan.methods.isFixed) return [{ run: 0, span: plan.longestSpan, steps: expectedEffort(plan).steps, link: 0 }];
  // A run that does not fit is refused once the job starts.
  if (!solver.capacity()) return [{ run: 0, span: 0, steps: 0, link: 0 }];

  const runs = plan.design.spread(Math.min(TRIAL.runs, solver.capacity()));
  const affordable = Math.floor(TRIAL.work / runs.length / turnWork(solver.kernel(0).program));
  const mostSteps = Math.max(TRIAL.leastSteps, Math.min(MOST_STEPS, affordable));
  const trial = await new Trials(plan, device, runs, interruption, mostSteps).of(plan.methods);
  return spansOf(plan, runs).map((span, i) => {
    const { steps, link } = trial!.runs[i];
    return { run: runs[i], span, steps: Math.max(1, steps), link };
  });
}

export async function workloadOf(plan: Plan, { cpu }: Devices, interruption: Interruption): Promise<Workload> {
  const solver = new ChunkSolver(plan, cpu, 'f64', TRIAL.runs);
  const tried = await stepsOf(solver, interruption);
  const links = 1 + Math.max(...tried.map(({ link }) => link));
  const programs = Array.from({ length: links }, (_, link) => solver.kernel(link).program);
  const works = tried.map(({ steps, link }) => steps * turnCost(programs[link]));
  const perTime = sum(works) / (sum(tried.map(({ span }) => span)) || Infinity);
  const spread = plan.design.spread(SPANS);
  const spans = spansOf(plan, spread);
  const peaks = new Array<number>(PARTS).fill(0);
  const note = (run: number, work: number) => {
    const part = Math.floor((PARTS * run) / plan.design.size);
    peaks[part] = Math.max(peaks[part], work);
  };
  tried.forEach(({ run }, i) => note(run, works[i]));
  spans.forEach((span, i) => note(spread[i], perTime * span));
  return {
    runs: plan.part.count,
    mean: (perTime * sum(spans)) / spans.length,
    longest: Math.max(...peaks),
    longestNearby: sum(peaks) / PARTS,
    programs,
    size: sum(programs.flatMap(({ routines }) => routines.map(({ body }) => sizeOf(body)))),
    outputPerRun: solver.layout.length
  };
}
