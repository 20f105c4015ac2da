import { DEFAULTS, type Plan } from '../plan/plan';
import type { Tightening } from '../request';
import type { Standard } from './scales';

/** Beyond this, a solve brings a warning. A loose rtol of the user's is given its due. */
export function warningStandard({ methods, experiment }: Plan, tightening?: Tightening): Standard {
  const rtol = methods.isFixed ? DEFAULTS.rtol : (tightening?.rtol ?? experiment.options.rtol ?? DEFAULTS.rtol);
  return { threshold: Math.max(1e-3, 30 * rtol), depth: 1e-12, shift: Math.max(1e-9, Math.min(1e-3, 30 * rtol)) };
}

/** Beyond this, a small solve is done again, since that costs little. */
export const SMALL_SOLVE_STANDARD: Standard = { threshold: 5e-5, depth: 1e-20, shift: 0 };
