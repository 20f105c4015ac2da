import { oncePerObject, RecentCache, type Precision } from '../../ir';
import { keywordSpan, ModelError } from '../../language';
import {
  AUTO_ATOL,
  buildKernel,
  Unsolvable,
  type Kernel,
  type KernelOptions,
  type Problem,
  type Setting
} from '../../solver';
import type { Graph } from '../../symbolic';
import type { MethodChoice } from '../plan/choose-method';
import type { Overrides, Plan } from '../plan/plan';
import { spanOfOption } from '../plan/read-request';
import { wholeExponents } from './exponents';

/** In f32, a sum of more steps than this loses digits that matter. */
const MAX_UNCOMPENSATED_STEPS = 2048;
const BULK_RUNS = 2048;
/** At these values a setting costs a step nothing, if it is compiled in. */
const USUAL: KernelOptions['assumed'] = { direction: 1, dt_min: 0, dt_max: Infinity, deadband: 0 };

type Options = Parameters<typeof buildKernel>[1];

interface Solving extends Pick<KernelOptions, 'steps' | 'traces'> {
  precision: Precision;
  methods: MethodChoice;
  overrides: Overrides;
  slides?: boolean;
}

/** Whether a method leaves its stiff runs to the next. */
export const handsOver = ({ chain }: MethodChoice, link: number): boolean =>
  link + 1 < chain.length && !chain[link].mostSteps;

/** The options of the kernel for one of the methods. */
export function optionsFor(plan: Plan, problem: Problem, solving: Solving, link: number): Options {
  const { precision, methods, overrides, steps, traces } = solving;
  const { experiment, varying } = plan;
  const evaluate = plan.evaluator(undefined, overrides);
  const isUsual = ([name, value]: [string, unknown]) => !varying.has(`@${name}`) && evaluate(name as Setting) === value;
  const isShort = methods.isFixed && !steps && plan.longestSpan / experiment.options.dt! <= MAX_UNCOMPENSATED_STEPS;
  const { method, controller } = methods.chain[link];
  return {
    method,
    controller,
    precision,
    varying,
    steps,
    traces,
    linear: experiment.options.linear ?? 'auto',
    assumed: Object.fromEntries(Object.entries(USUAL).filter(isUsual)),
    // A stepper's parameters change as it goes.
    wholeExponents: steps === 'single' ? undefined : wholeExponents(problem, varying, evaluate),
    // A stepper cannot begin again.
    slides: !!solving.slides || steps === 'single',
    scalesAtol: problem.states.some((_, i) => evaluate(`atol ${i}`) === AUTO_ATOL),
    savesAtTimes: !!experiment.save?.at && problem.saved.length > 0,
    hasWindows: !!(experiment.settle ?? experiment.window) && steps !== 'single',
    compensated: precision === 'f32' && !isShort,
    handsOver: handsOver(methods, link),
    // A GPU's compiler is slow on long code, and the audit solves few runs.
    isBulk: precision === 'f64' && !steps && !traces && methods.name !== 'reference' && plan.design.size >= BULK_RUNS
  };
}

const caches = new WeakMap<Graph, RecentCache<Kernel>>();

/** In one graph, equal expressions have one id. */
const spell = (part: unknown) =>
  JSON.stringify(part, (_, value) => (value instanceof Map ? [...value] : value?.op ? value.id : value));

/** The equations and the like are the same objects from one plan to the next. */
const spellOnce = oncePerObject<object, string>(spell);
const spellMeasures = oncePerObject((measures: Problem['measures']) =>
  measures.map(measure => Object.values(measure).map(part => part?.id ?? part)).join()
);

/** Everything in a problem, as text. */
const structureOf = ({ graph, saved, measures, ...parts }: Problem): string =>
  [
    saved.map(({ id }) => id),
    spellMeasures(measures),
    ...Object.entries(parts).map(([name, part]) => name + (part && spellOnce(part)))
  ].join(';');

/** The kernel for a problem. The values of parameters and settings are no part of it, beyond those in the options. */
export function kernelFor(plan: Plan, problem: Problem, options: Options): Kernel {
  const { method, varying, ...rest } = options;
  const key = JSON.stringify([rest, method.key ?? method.name, [...varying].sort()]) + structureOf(problem);
  if (!caches.has(problem.graph)) caches.set(problem.graph, new RecentCache(32));
  try {
    return caches.get(problem.graph)!.obtain(key, () => buildKernel(problem, options));
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    const { subject, message } = error;
    if ('option' in subject) throw ModelError.at(plan.model, spanOfOption(plan.experiment, subject.option), message);
    const source =
      'measure' in subject ? plan.experiment.calls[subject.measure] : plan.model.equations[subject.equation];
    throw ModelError.at(plan.model, source?.span ?? keywordSpan(''), message);
  }
}
