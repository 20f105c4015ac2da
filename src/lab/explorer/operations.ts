/** What the explorer asks of the page's worker, beside time series. All of it runs in the worker. */
import { startsOf, type Engine, type Source } from '../../batch';
import { phaseLine, phasePlane, unpack } from '../../views';
import { draw } from '../drawing';
import { solversOf, type Drawing, type Setup, type Task } from '../operations';

/** One of the text's measures. */
export interface Reading {
  name: string;
  value: number;
  unit?: string;
}

export interface PhaseAxis {
  name: string;
  isState: boolean;
  isLog: boolean;
  /** The field covers the path, the range of the start value, and these values; or else just the window. */
  range?: number[];
  covers?: number[];
  window?: number[];
}

export interface Scan {
  sweep: Record<string, string>;
  measure: string;
  /** Whether it names one of the text's measures, which must then be kept. */
  usesAlias: boolean;
}

/** Points along an axis, and the room on either side of the path as a share of its extent. */
const FIELD = { count: 48, room: 0.15 };
const LINE = { count: 401, room: 0.4 };
const MAX_READINGS = 60;

function gridOf(
  { isLog, range, covers = [], window }: PhaseAxis,
  path: number[],
  { count, room }: typeof FIELD
): number[] {
  const values = (window ?? [...path, ...covers, ...(range ?? [])]).map(value => (isLog ? Math.log(value) : value));
  const places = values.filter(Number.isFinite).sort((a, b) => a - b);
  const [low, high] = places.length ? [places[0], places.at(-1)!] : [0, 0];
  const margin = (window || range) && low < high ? 0 : room * (high - low || Math.abs(high) || 1);
  const grid = Array.from({ length: count }, (_, i) => low - margin + ((high - low + 2 * margin) * i) / (count - 1));
  return isLog ? grid.map(Math.exp) : grid;
}

const without = (values: Setup['values'], names: string[]) =>
  Object.fromEntries(Object.entries(values).filter(([name]) => !names.includes(name)));

export function explorerOperations(engine: Engine, recalled: (text?: string) => Partial<Source>) {
  const { requestOf, single, follow } = solversOf(engine, recalled);
  const starts = (_: Task, setup: Setup) => startsOf(requestOf(setup, {}));

  /** The run from its very start, in two or three dimensions. */
  async function phasePath(task: Task, setup: Setup, axes: PhaseAxis[]): Promise<Drawing> {
    const plot = axes
      .map(({ name, isLog }) => (isLog ? `log ${name}` : name))
      .reverse()
      .join(' vs ');
    return follow(setup, { plot, settle: 0 }, task);
  }

  /** The derivatives of some states on a grid of their values, at the start time, with all others at their starts. */
  async function ratesOn(task: Task, setup: Setup, names: string[], grids: number[][]) {
    const { span, starts: now } = starts(task, setup);
    const sweep = Object.fromEntries(names.map((name, k) => [`${name}(0)`, grids[k]]));
    const measure = names.map(name => `final(${name}')`);
    // A formula over the swept start values, such as a total, must not move with them.
    const fixed = Object.entries(now).filter(([, value]) => Number.isFinite(value));
    const values = without({ ...Object.fromEntries(fixed), ...setup.values }, Object.keys(sweep));
    const options = { values, sweep, measure, time: [span[0], span[0]], settle: 0, window: 1, save: false, audit: 0 };
    // Algebraic unknowns have no derivatives to draw.
    const field = await single({ ...setup, startsAtBounds: true }, options, task).catch(() => undefined);
    return field && measure.map(name => field.summary.get(name) as Float64Array);
  }

  return {
    starts,
    phasePath,

    /** With windows, those of the last. */
    async measures(task: Task, setup: Setup): Promise<{ readings: Reading[]; warnings: string[] }> {
      const { layout, summary, warnings } = await single(setup, { measure: undefined, save: false }, task);
      const columns = layout.tables.summary.columns.filter(column => column.role === 'measure').slice(0, MAX_READINGS);
      const readings = columns.map(({ name, unit }) => ({ name, unit, value: Number(summary.get(name)!.at(-1)) }));
      return { readings, warnings };
    },

    async phasePlane(task: Task, setup: Setup, axes: PhaseAxis[]): Promise<Drawing> {
      const drawing = await phasePath(task, setup, axes);
      const [[panel], [across, up]] = [drawing.panels, axes];
      if (panel?.kind !== 'curves' || !across.isState) return drawing;
      const path = [panel.series[0].x, panel.series[0].y].map(unpack);
      panel.mark = [path[0][0], path[1][0]];
      if (up.isState) {
        const [xs, ys] = axes.map((axis, k) => gridOf(axis, path[k], FIELD));
        const rates = await ratesOn(task, setup, [across.name, up.name], [xs, ys]);
        if (rates) panel.series.push(...phasePlane(axes, { xs, ys }, rates));
      } else if (up.name === `${across.name}'`) {
        const xs = gridOf(across, path[0], LINE);
        const rates = await ratesOn(task, setup, [across.name], [xs]);
        if (rates) panel.series.push(...phaseLine(across, xs, rates[0]));
      }
      return drawing;
    },

    async scan({ signal }: Task, setup: Setup, { sweep, measure, usesAlias }: Scan): Promise<Drawing> {
      const values = without(setup.values, Object.keys(sweep));
      const options = { values, sweep, save: false, ...(usesAlias ? { plot: measure } : { measure }) };
      const result = await engine.solve(requestOf(setup, options), { signal });
      const { plots, tables } = result.layout;
      const measured = tables.summary.columns.filter(column => column.role === 'measure').map(column => column.name);
      const versus = Object.keys(sweep).reverse();
      return draw(result, [{ of: 'summary', columns: plots[0]?.columns ?? measured, versus }]);
    }
  };
}

export type ExplorerOperations = ReturnType<typeof explorerOperations>;
