import { keywordSpan, Mistake, type Experiment } from '../../language';
import { customMethod, METHODS, refusal, type ControllerName, type Method, type ProblemKind } from '../../solver';
import type { Request } from '../request';
import { spanOfOption } from './read-request';

export interface MethodChoice {
  name: string;
  /** The method that runs start on, then any that takes over the stiff ones. */
  chain: { method: Method; controller: ControllerName }[];
  isFixed: boolean;
  reason?: string;
}

const AUTO = { explicit: 'tsit5', stiff: 'rodas5p' };

/** What `method = auto` means for a kind of problem. */
export function automaticMethods(kind: ProblemKind, controller?: ControllerName): MethodChoice {
  const explicit = { method: METHODS.get(AUTO.explicit)!, controller: controller ?? 'pi' };
  const stiff = { method: METHODS.get(AUTO.stiff)!, controller: controller ?? 'gustafsson' };
  const isExplicit = explicit.method.solves.includes(kind);
  const chain = !isExplicit ? [stiff] : controller === 'fixed' ? [explicit] : [explicit, stiff];
  const reason = isExplicit ? undefined : `${AUTO.stiff}, since the equations are not solved for their derivatives`;
  return { name: 'auto', chain, isFixed: controller === 'fixed', reason };
}

export function chooseMethods(request: Request, experiment: Experiment, kind: ProblemKind): MethodChoice {
  const { method: name = 'auto', dt, dt_min = 0, dt_max = Infinity, linear, ...options } = experiment.options;
  const fail = (message: string, ...where: string[]): never => {
    throw new Mistake(message, spanOfOption(experiment, ...where));
  };
  const given = request.options?.method;
  const method = given && typeof given === 'object' ? customMethod(given) : METHODS.get(name);
  if (typeof method === 'string') throw new Mistake(method, keywordSpan('method'));
  if (dt_min > dt_max) fail('dt_min is above dt_max. Lower one or raise the other.', 'dt_min');

  let { controller } = options;
  const unsound = method && refusal(method, { kind, controller, linear });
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
  if (!method) return automaticMethods(kind, controller);
  controller ??= method.isImplicit ? 'gustafsson' : 'pi';
  return { name: method.name, chain: [{ method, controller }], isFixed: controller === 'fixed' };
}
