import { Role, type Expr, type Graph } from '../../symbolic';
import type { OutputSetting } from './output-layout';

/**
 * Numbers that the caller supplies for each solve. Times other than `start` count from the start of the run,
 * in its direction, so that a late start costs no digits.
 */
export type Setting =
  | 'start'
  | 'direction'
  | 'span'
  | 'settle'
  | 'window'
  | 'windows'
  | 'firstSample'
  | 'every'
  | 'samples'
  | OutputSetting
  | 'rtol'
  | 'dt'
  | 'dt_min'
  | 'dt_max'
  | 'max_steps'
  | 'safety'
  | 'min_gain'
  | 'max_gain'
  | 'deadband'
  /** That of one state, or `AUTO_ATOL`. All are taken times `atolScale`, and are at least `leastAtol`. */
  | `atol ${number}`
  | 'atolScale'
  | 'leastAtol'
  | `offset ${string}`
  | `length ${string}`
  | `first ${string}`
  | `last ${string}`;

/** In place of a state's atol, which the kernel then scales to the state. */
export const AUTO_ATOL = -1;

export const settingSymbol = (graph: Graph, name: Setting): Expr => graph.symbol(`@${name}`, Role.parameter);

/** The setting that a symbol stands for, if it is no parameter of the model. */
export const settingOf = ({ name }: Expr): Setting | undefined =>
  name[0] === '@' ? (name.slice(1) as Setting) : undefined;
