import type { Model } from '../../language';
import type { Formulas } from './formulas';
import type { Requirement } from './time-settings';

/** Each run must start within its bounds. Moving it there would answer another question without a word. */
export function boundRequirements({ graph: g, bounds, parameters }: Model, { initial }: Formulas): Requirement[] {
  return bounds.map(({ state: { name }, end, limit, span }) => {
    const [start, bound] = [initial(parameters.get(`${name}(0)`)!.symbol), initial(limit)];
    const holds = end === 'low' ? g.apply('le', bound, start) : g.apply('le', start, bound);
    return {
      holds,
      span,
      message: `${name}(0) is ${end === 'low' ? 'below' : 'above'} this bound. Change the start value or the bound`
    };
  });
}
