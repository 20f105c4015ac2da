/**
 * `method = auto` for a large sweep: some runs from all over the design are tried on each method that might suit, and the
 * one with the least work is taken. That rests on the design alone, so every part of a job and every device comes to the
 * same method.
 */
import type { Device } from '../../ir';
import { ModelError } from '../../language';
import { kindOf, METHODS, refusal } from '../../solver';
import { evaluationCost } from '../devices/calibration';
import type { Interruption } from '../execute/interruption';
import { automaticMethods, DEFAULT_RTOL } from '../plan/choose-method';
import type { Plan } from '../plan/plan';
import type { Start } from '../request';
import { Trials, type Trial } from './trial';

/** A pilot takes one run in so many, within these bounds, of a design that has at least `ofDesign`. */
const RUNS = { oneIn: 4096, least: 2, most: 8, ofDesign: 256 };
/** The work of a sweep, over the cost of its right sides and of what every kernel holds, that repays more kernels. */
const WORTH_COMPARING = { ratio: 1e6, ofKernel: 200 };
/** Counted work is a guess at time, so another method must beat the usual one by this much. */
const MARGIN = 0.9;
/** But handing every run over costs the host more than is counted. */
const MARGIN_IF_ALL_STIFF = 1.05;
/** A series of a larger model is not rolled into loops over its states or terms, and takes too long to compile. */
const MAX_TAYLOR = { states: 64, cost: 5000 };

function candidatesFor({ experiment, problem, request }: Plan, usual: Trial, runs: number): string[] {
  const { rtol = DEFAULT_RTOL, ...options } = experiment.options;
  const { backend, precision } = { ...request.defaults, ...options };
  // Counted work says little of a series in a GPU's memory, and f32 has too few digits for dop853's weights.
  const isSingle = backend === 'webgpu' || precision === 'f32';
  const isSmall = problem.states.length <= MAX_TAYLOR.states && evaluationCost(problem) <= MAX_TAYLOR.cost;
  const explicit = [
    ...(rtol >= 1e-3 ? ['bs3'] : []),
    ...(rtol >= 1e-8 ? ['tsit5'] : []),
    ...(rtol <= 1e-5 ? [isSingle ? 'vern7' : 'dop853'] : []),
    ...(!isSingle && isSmall ? ['taylor'] : [])
  ];
  const stiff = ['rodas5p', ...(rtol >= 1e-6 ? ['rodas4'] : []), ...(rtol <= 1e-8 ? ['radau5'] : [])];
  return [...(usual.stiff < runs ? explicit : []), ...(usual.stiff ? stiff : [])];
}

/** A rival whose kernel cannot be built is only out of the running. */
function unlessRefused(error: unknown): undefined {
  if (!(error instanceof ModelError)) throw error;
}

const rounded = (ratio: number) => Number(ratio.toPrecision(2));

/** The plan with the method that its pilot chose, if it has one. */
export async function withPilot(plan: Plan, cpu: Device, interruption: Interruption): Promise<Plan> {
  const { design, experiment, methods, problem, request } = plan;
  const { start } = methods;
  if (!start || start === request.startsOn || experiment.options.controller || design.size < RUNS.ofDesign) return plan;
  const runs = design.spread(Math.min(RUNS.most, Math.max(RUNS.least, Math.floor(design.size / RUNS.oneIn))));
  const trials = new Trials(plan, cpu, runs, interruption);
  const usual = await trials.of(methods);
  if (!usual || interruption()) return plan;

  const startingOn = (own: Start) => automaticMethods(own, experiment.options, problem.states.length);
  const isAllHandedOver = usual.stiff === runs.length && methods.chain.length > 1;
  let best = {
    method: start.method,
    trial: usual,
    work: (isAllHandedOver ? MARGIN_IF_ALL_STIFF : MARGIN) * usual.work
  };
  const isWorthIt =
    design.size * usual.work > WORTH_COMPARING.ratio * (evaluationCost(problem) + WORTH_COMPARING.ofKernel);
  const rivals = (isWorthIt ? candidatesFor(plan, usual, runs.length) : []).filter(
    name => name !== start.method && !refusal(METHODS.get(name)!, { kind: kindOf(problem), rates: problem.rates })
  );
  for (const method of rivals) {
    const trial = await trials.of(startingOn({ method })).catch(unlessRefused);
    if (interruption()) return plan;
    const isAlike = trial?.areSound.every((isSound, i) => isSound === usual.areSound[i]);
    if (isAlike && trial!.work < best.work) best = { method, trial: trial!, work: trial!.work };
  }
  const { method, trial } = best;
  const finding =
    trial === usual
      ? `found none of ${rivals.join(', ')} clearly less work`
      : isAllHandedOver
        ? 'were all stiff'
        : `took ${rounded(usual.work / trial.work)} times less work on it than on ${start.method}`;
  const reason = rivals.length ? `${method}, since a pilot of ${runs.length} runs ${finding}` : start.reason;
  const pilot = { steps: trial.steps, work: trial.work };
  return plan.withMethods(startingOn({ method, reason, pilot }));
}
