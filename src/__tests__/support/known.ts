import type { SolveOptions } from '../../batch';
import { expectClose } from './numbers';
import type { Target } from './targets';

/** A model whose measures have closed forms. */
export interface Known {
  text: string;
  /** The measures in order, run after run. */
  is: number | number[];
  options?: SolveOptions;
  status?: string;
  /** Set if it is beyond the range or the digits of f32. */
  needsDouble?: boolean;
  /** For a value of 0, or one that comes of many cycles: the error allowed, in tolerances of the target. */
  absolute?: number;
  relative?: number;
}

/** A test for each, with no audit to fall back on. */
export function testKnown(target: Target, cases: Record<string, Known>): void {
  const fitting = Object.entries(cases).filter(([, { needsDouble }]) => !needsDouble || target.precision === 'f64');
  test.each(fitting)('%s', async (_, { text, is, options, status = 'ok', absolute = 0, relative = 5 }) => {
    const { summary, warnings, layout } = await target.solve(text, { save: false, ...options });
    const measures = layout.tables.summary.columns.flatMap(({ name, role }) => (role === 'measure' ? name : []));
    expect([[...new Set(summary.status)], warnings]).toEqual([[status], []]);
    const values = summary.status.flatMap((_, run) => measures.map(name => summary[name][run]));
    expectClose(values, is, relative * target.tolerance, absolute * target.tolerance);
  });
}
