import { keywordSpan, Mistake, type Experiment } from '../../language';
import { customMethod, METHODS, refusal, type ControllerName, type Demands, type Method } from '../../solver';
import type { Request, Start } from '../request';
import { spanOfOption } from './read-request';

export interface MethodChoice {
  name: string;
  /**
   * The method that runs start on, then any that takes over the stiff ones. Ahead of those may come one with `mostSteps`:
   * a run that needs more starts again on the next.
   */
  chain: { method: Method; controller: ControllerName; mostSteps?: number }[];
  isFixed: boolean;
  /** Set under `auto`. */
  start?: Start;
}

type Steering = { rtol?: number; controller?: ControllerName };

export const DEFAULT_RTOL = 1e-6;
const STIFF = 'rodas5p';
/** Without a pilot: below this tolerance the longer steps of a higher order repay its stages. */
const TIGHT_RTOL = 1e-7;

export const usualController = ({ isImplicit, adapts }: Method): ControllerName =>
  isImplicit ? 'gustafsson' : adapts === 'series' ? 'series' : 'pi';

/** A method at the order that suits, if it has several. */
function linkOf(method: Method, { rtol, controller }: Steering, states: number): MethodChoice['chain'][number] {
  return {
    method: method.forTolerance?.(rtol || DEFAULT_RTOL, states) ?? method,
    controller: controller ?? usualController(method)
  };
}

/** `auto`, starting on one method. */
export function automaticMethods(start: Start, steering: Steering, states: number): MethodChoice {
  const { trial } = start;
  const first = METHODS.get(trial?.otherwise ?? start.method)!;
  const isFixed = steering.controller === 'fixed';
  const methods = first.isImplicit || isFixed ? [first] : [first, METHODS.get(STIFF)!];
  const chain = methods.map(method => linkOf(method, steering, states));
  if (trial && !isFixed)
    chain.unshift({ ...linkOf(METHODS.get(start.method)!, steering, states), mostSteps: trial.steps });
  return { name: 'auto', chain, isFixed, start };
}

/** The methods that a run may end on, each once. */
export const methodNames = ({ chain }: MethodChoice): string[] => [
  ...new Set([...chain.filter(link => !link.mostSteps), ...chain].map(({ method }) => method.name))
];

/** What `auto` starts on unless a pilot finds better. */
function usualStart({ kind }: Demands, { rtol = DEFAULT_RTOL, controller, precision }: Experiment['options']): Start {
  if (kind === 'dae')
    return { method: STIFF, reason: `${STIFF}, since the equations are not solved for their derivatives` };
  return rtol > 0 && rtol < TIGHT_RTOL && controller !== 'fixed' && precision !== 'f32'
    ? { method: 'vern7', reason: 'vern7, since the tolerance is tight' }
    : { method: 'tsit5', reason: controller === 'fixed' ? undefined : 'tsit5, since the tolerance is moderate' };
}

export function chooseMethods(
  request: Request,
  experiment: Experiment,
  problem: Pick<Demands, 'kind' | 'rates'> & { states: number }
): MethodChoice {
  const { method: name = 'auto', dt, dt_min = 0, dt_max = Infinity, linear, ...options } = experiment.options;
  const fail = (message: string, ...where: string[]): never => {
    throw new Mistake(message, spanOfOption(experiment, ...where));
  };
  const given = request.options?.method;
  const method = given && typeof given === 'object' ? customMethod(given) : METHODS.get(name);
  if (typeof method === 'string') throw new Mistake(method, keywordSpan('method'));
  if (dt_min > dt_max) fail('dt_min is above dt_max. Lower one or raise the other.', 'dt_min');

  let controller: ControllerName | undefined = options.controller;
  const unsound = method && refusal(method, { ...problem, controller, linear });
  if (unsound) fail(unsound.message, unsound.option);
  if (method?.adapts === 'no' || (method?.adapts === 'optional' && dt)) controller ??= 'fixed';
  if (controller === 'fixed' && !dt) {
    fail(
      `${method?.name ?? 'controller = fixed'} takes fixed steps here, and needs their size. Add dt, as in dt = 0.01.`,
      'method',
      'controller'
    );
  }
  if (controller === 'fixed' && dt! > dt_max)
    fail('The fixed step dt is above dt_max. Lower dt, or remove dt_max.', 'dt');
  if (method)
    return {
      name: method.name,
      chain: [linkOf(method, { ...options, controller }, problem.states)],
      isFixed: controller === 'fixed'
    };
  const mayStartOn = (name = '') => {
    const kept = METHODS.get(name);
    return kept && kept.adapts !== 'no' && !refusal(kept, { ...problem, controller });
  };
  const { method: first, trial } = request.startsOn ?? {};
  const isKept = mayStartOn(first) && (!trial || (trial.steps >= 1 && mayStartOn(trial.otherwise)));
  return automaticMethods(
    isKept ? request.startsOn! : usualStart(problem, experiment.options),
    options,
    problem.states
  );
}
