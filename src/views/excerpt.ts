import type { Layout } from '../batch';
import type { AxisLabel } from './output';
import { cellOf } from './text';

/** The characters of a label that a legend has room for. */
const MAX_WORD = 30;

/** Some rows of a table: the run of each, in order, and columns by name. */
export interface Rows {
  runs: ArrayLike<number>;
  columns: [name: string, values: ArrayLike<number>][];
}

/** The part of a result that its figures need. Runs that are not there yet are drawn as gaps. */
export interface ExcerptData {
  summary: Rows;
  trajectories: Rows;
  /** The runs that failed, of all. */
  failed: ArrayLike<number>;
}

function rangesOf({ runs }: Rows): Map<number, [number, number]> {
  const ranges = new Map<number, [number, number]>();
  for (let row = 0; row < runs.length; row++) ranges.set(runs[row], [ranges.get(runs[row])?.[0] ?? row, row + 1]);
  return ranges;
}

export class Excerpt {
  private readonly summary;
  private readonly trajectories;

  constructor(
    readonly layout: Layout,
    readonly data: ExcerptData
  ) {
    this.summary = { ranges: rangesOf(data.summary), columns: new Map(data.summary.columns) };
    this.trajectories = { ranges: rangesOf(data.trajectories), columns: new Map(data.trajectories.columns) };
  }

  get timeName(): string {
    return this.layout.tables.trajectories.columns[1].name;
  }

  /** `logs` are the names that `@plot` puts on a log scale. */
  label(name: string, logs: readonly string[] = []): AxisLabel {
    const { tables, axes, plots, measured = [] } = this.layout;
    const others = [...plots.flatMap(plot => plot.formulas ?? []), ...measured];
    const unit = [...tables.summary.columns, ...tables.trajectories.columns, ...others].find(
      column => column.name === name
    )?.unit;
    return {
      name,
      unit,
      isLog: logs.includes(name) || axes.some(axis => axis.logarithmic.includes(name)) || undefined
    };
  }

  /** Whether a name's trajectories are at hand. */
  has(name: string): boolean {
    return this.trajectories.columns.has(name);
  }

  /** How a run ended: `absent` if it has not been solved, and empty where statuses are not at hand. */
  status(run: number): string {
    const { name, categories } = this.layout.tables.summary.columns.at(-1)!;
    return this.summary.columns.has(name) ? (categories![this.value(name, run)] ?? 'absent') : '';
  }

  /** A run's value in the summary; with windows, the last one's. */
  value(name: string, run: number): number {
    const range = this.summary.ranges.get(run);
    return range ? (this.summary.columns.get(name)?.[range[1] - 1] ?? NaN) : NaN;
  }

  /** All of a run's rows. */
  rows(table: 'summary' | 'trajectories', name: string, run: number): number[] {
    const { ranges, columns } = this[table];
    const [from, to] = ranges.get(run) ?? [0, 0];
    const values = columns.get(name);
    return values ? Array.from({ length: to - from }, (_, i) => values[from + i]) : [];
  }

  /** The swept values of a run, after the first label of each of their axes, as in `patient = Ann, k = 0.5`. */
  caption(run: number, names = this.layout.axes.flatMap(axis => axis.names).slice(0, 3)): string {
    const { axes, tables } = this.layout;
    const labels = axes.flatMap(axis => (axis.names.some(name => names.includes(name)) && axis.labels?.[0]) || []);
    const words = labels.flatMap(name => {
      const column = tables.summary.columns.find(each => each.name === name)!;
      const word = [...String(cellOf(column, this.value(name, run)))];
      return word.length ? `${name} = ${word.slice(0, MAX_WORD).join('')}${word.length > MAX_WORD ? '…' : ''}` : [];
    });
    return [...words, ...names.map(name => `${name} = ${Number(this.value(name, run).toPrecision(4))}`)].join(', ');
  }
}
