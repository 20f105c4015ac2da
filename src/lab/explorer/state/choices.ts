import type { Range } from '../../../language';

export type ViewId = 'time' | 'phase' | 'scan' | 'live';

/** What the user has chosen to see of a model. What is not chosen comes from the text. */
export interface Choices {
  /** The view of a narrow explorer, and those of a wide one. */
  tab?: ViewId;
  open?: ViewId[];
  span?: [number, number];
  curves?: string[];
  isLogTime?: boolean;
  isLogValue?: boolean;
  /** Across, up and, in three dimensions, the height. */
  phaseAxes?: string[];
  phaseLogs?: boolean[];
  scanAxes?: string[];
  scanRanges?: [name: string, range: Range][];
  measure?: string;
  isLogMeasure?: boolean;
  filter?: string;
  isMovedOnly?: boolean;
  collapsed?: string[];
}

/** What `@plot` and `@sweep` lines choose. An edit of those lines outranks what was chosen before it. */
export const FROM_PLOTS: Choices = {
  curves: undefined,
  isLogTime: undefined,
  isLogValue: undefined,
  phaseAxes: undefined,
  phaseLogs: undefined,
  scanAxes: undefined,
  measure: undefined,
  isLogMeasure: undefined
};
