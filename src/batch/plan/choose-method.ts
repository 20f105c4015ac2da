import { keywordSpan, Mistake, type Experiment } from '../../language';
import { customMethod, METHODS, type ControllerName, type Method } from '../../solver';
import { spanOfOption } from './read-request';
import type { Request } from '../request';

export interface MethodChoice {
  name: string;
  /** The method that runs start on, then any that takes over the stiff ones. */
  chain: { method: Method; controller: ControllerName }[];
  isFixed: boolean;
  reason?: string;
}

const AUTO = { explicit: 'tsit5', stiff: 'rodas5p' };

/** What `method = auto` means for a model, solved for its derivatives or not. */
export function automaticMethods(isExplicit: boolean, controller?: ControllerName): MethodChoice {
  const explicit = { method: METHODS.get(AUTO.explicit)!, controller: controller ?? 'pi' };
  const stiff = { method: METHODS.get(AUTO.stiff)!, controller: controller ?? 'gustafsson' };
  const chain = !isExplicit ? [stiff] : controller === 'fixed' ? [explicit] : [explicit, stiff];
  const reason = isExplicit ? undefined : `${AUTO.stiff}, since the equations are not solved for their derivatives`;
  return { name: 'auto', chain, isFixed: controller === 'fixed', reason };
}

export function chooseMethods(request: Request, experiment: Experiment, isExplicit: boolean): MethodChoice {
  const { method: name = 'auto', dt, dt_min = 0, dt_max = Infinity, linear, ...options } = experiment.options;
  const fail = (message: string, ...where: string[]): never => {
    throw new Mistake(message, spanOfOption(experiment, ...where));
  };
  const given = request.options?.method;
  const method = given && typeof given === 'object' ? customMethod(given) : METHODS.get(name);
  if (typeof method === 'string') throw new Mistake(method, keywordSpan('method'));
  if (dt_min > dt_max) fail('dt_min is above dt_max. Lower one or raise the other.', 'dt_min');

  let { controller } = options;
  if (method?.adapts === 'no' && controller && controller !== 'fixed') {
    fail(
      `${method.name} has no error estimate, so it takes fixed steps. Remove the controller, or use tsit5.`,
      'controller'
    );
  }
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
  if (method && !method.isImplicit && !isExplicit) {
    fail(
      `${method.name} is explicit, and cannot solve a mass matrix or algebraic equations. Use auto, rodas5p or radau5.`,
      'method'
    );
  }
  if (method && !method.isImplicit && linear && linear !== 'auto') {
    fail(`${method.name} is explicit, and solves no linear systems. Remove linear, or use a stiff method.`, 'linear');
  }
  if (!method) return automaticMethods(isExplicit, controller);
  controller ??= method.isImplicit ? 'gustafsson' : 'pi';
  return { name: method.name, chain: [{ method, controller }], isFixed: controller === 'fixed' };
}
