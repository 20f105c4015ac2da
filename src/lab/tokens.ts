import { Token } from '@lumino/coreutils';
import type { Description, Request, Result } from '../batch';

/** The engine, in the page's worker. Calls reject with an Error that has `line` and `column` for a bad model. */
export interface IOdeEngine {
  describe(request: Request): Promise<Description>;
  /** After `signal` aborts, the result comes with its unfinished runs marked `cancelled`. */
  solve(request: Request, signal?: AbortSignal): Promise<Result>;
}

export const IOdeEngine = new Token<IOdeEngine>(
  'odesweep:IOdeEngine',
  'Compiles and solves ODE models in the browser.'
);
