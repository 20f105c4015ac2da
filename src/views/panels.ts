import { shadeOf, sortedFinite } from './curves/painter';
import type { Excerpt } from './excerpt';
import { pack, packBits, type Panel, type Series } from './output';
import { namesOf, strideOf, type SummarySketch } from './sketch';
import { at, keepExtremes } from './thin';

type Of<K extends SummarySketch['kind']> = SummarySketch & { kind: K };

export const offLogScale = (name: string): string => `Values of ${name} at or below 0 are left off its log scale.`;

/** Fills the sketches of measures with numbers, about `budget` of them each. */
export class Painter {
  constructor(
    private readonly excerpt: Excerpt,
    private readonly budget: number,
    private readonly notes: Set<string>
  ) {}

  paint(sketch: SummarySketch): Panel[] {
    switch (sketch.kind) {
      case 'heatmap':
        return [this.heatmap(sketch)];
      case 'histogram':
        return [this.histogram(sketch)];
      case 'scatter':
        return [this.scatter(sketch)];
      case 'windows':
        return this.windows(sketch);
      default:
        return [this.curves(sketch)];
    }
  }

  private kept(positions: number[], length: number): number[] {
    if (positions.length < length) this.notes.add('Long curves are thinned.');
    return positions;
  }

  private points(x: string, y: string, runs: number[], name = ''): Series {
    const [xs, ys] = [x, y].map(column => pack(runs.map(run => this.excerpt.value(column, run))));
    return { name, runs, x: xs, y: ys };
  }

  private curves({
    kind,
    columns,
    x,
    runs,
    family,
    familyName,
    logs
  }: Extract<SummarySketch, { family: number[] }>): Panel {
    const { excerpt } = this;
    const inOrder = [...runs].sort((a, b) => excerpt.value(x, a) - excerpt.value(x, b) || 0);
    const series = columns.flatMap(column =>
      family.map((offset, i) => ({
        ...this.points(
          x,
          column,
          inOrder.map(run => run + offset),
          familyName ? excerpt.caption(runs[0] + offset, [familyName]) : ''
        ),
        shade: shadeOf(i, family)
      }))
    );
    const y = excerpt.label(columns[0], logs?.columns);
    if (kind === 'orbit')
      return {
        kind: 'curves',
        marks: 'dots',
        series,
        x: excerpt.label(x, logs?.versus),
        y: { ...y, name: y.name.replace(/_\d+\(/, '(') }
      };
    return { kind: 'curves', marks: runs.length < 40 ? 'both' : 'lines', series, x: excerpt.label(x, logs?.versus), y };
  }

  private windows({ columns: [name], logs }: Pick<Of<'windows'>, 'columns' | 'logs'>): Panel[] {
    const { excerpt } = this;
    const [start] = namesOf(excerpt.layout.tables.summary.columns, 'window');
    if (!start) return [];
    const values = excerpt.rows('summary', name, 0);
    const kept = this.kept(keepExtremes(values, this.budget / 2), values.length);
    const series = [{ name: '', x: pack(at(excerpt.rows('summary', start, 0), kept)), y: pack(at(values, kept)) }];
    return [
      {
        kind: 'curves',
        marks: values.length < 100 ? 'both' : 'lines',
        series,
        x: excerpt.label(start),
        y: excerpt.label(name, logs?.columns)
      }
    ];
  }

  /** Unless told, against the swept name that it follows most closely. */
  private scatter({ columns: [name], x, runs, logs }: Of<'scatter'>): Panel {
    const { excerpt } = this;
    const ranksOf = (column: string) => {
      const order = runs.map((run, i) => [excerpt.value(column, run) || 0, i]).sort((a, b) => a[0] - b[0]);
      return order.reduce((ranks, [, i], rank) => ((ranks[i] = rank - (runs.length - 1) / 2), ranks), [] as number[]);
    };
    const own = ranksOf(name);
    const closeness = (column: string) => Math.abs(ranksOf(column).reduce((sum, rank, i) => sum + rank * own[i], 0));
    const swept = excerpt.layout.axes.flatMap(axis => axis.names).map(column => [closeness(column), column] as const);
    const versus = x ?? swept.reduce((best, each) => (each[0] > best[0] ? each : best))[1];
    return {
      kind: 'curves',
      marks: 'points',
      series: [this.points(versus, name, runs)],
      x: excerpt.label(versus, logs?.versus),
      y: excerpt.label(name, logs?.columns)
    };
  }

  private histogram({ columns: [name], runs, logs }: Pick<Of<'histogram'>, 'columns' | 'runs' | 'logs'>): Panel {
    const isLog = logs?.columns.includes(name);
    const given = runs.map(run => this.excerpt.value(name, run));
    if (isLog && given.some(value => value <= 0)) this.notes.add(offLogScale(name));
    const values = sortedFinite(isLog ? given.map(Math.log) : given);
    const bins = Math.min(60, Math.ceil(Math.sqrt(values.length)) + 1);
    const [low, width] = [values[0], (values[values.length - 1] - values[0]) / bins || 1];
    const counts = new Array<number>(bins).fill(0);
    for (const value of values) counts[Math.min(bins - 1, Math.floor((value - low) / width))]++;
    return {
      kind: 'histogram',
      counts,
      edges: pack([...counts, 0].map((_, i) => (isLog ? Math.exp(low + i * width) : low + i * width))),
      x: this.excerpt.label(name, logs?.columns),
      y: { name: 'runs' }
    };
  }

  private heatmap({ columns: [name], axes, x, y, offsets, logs }: Of<'heatmap'>): Panel {
    const { excerpt } = this;
    const { layout, data } = excerpt;
    const [across, up] = offsets;
    // A cell is marked if any run near it failed, so that thinning hides no failure.
    const indexOn = (run: number, axis: number) => Math.floor(run / strideOf(layout, axis)) % layout.axes[axis].length;
    const cellOn = (run: number, k: number) =>
      Math.round((indexOn(run, axes[k]) * (offsets[k].length - 1)) / Math.max(1, layout.axes[axes[k]].length - 1));
    const isInPlane = (run: number) =>
      layout.axes.every((_, axis) => axes.includes(axis) || indexOn(run, axis) === indexOn(across[0], axis));
    const failed = new Set(
      Array.from(data.failed)
        .filter(isInPlane)
        .map(run => cellOn(run, 1) * across.length + cellOn(run, 0))
    );
    return {
      kind: 'heatmap',
      x: excerpt.label(x, logs?.versus),
      y: excerpt.label(y, logs?.versus),
      z: excerpt.label(name, logs?.columns),
      xs: pack(across.map(run => excerpt.value(x, run))),
      ys: pack(up.map(run => excerpt.value(y, across[0] + run))),
      values: pack(up.flatMap(row => across.map(run => excerpt.value(name, run + row)))),
      failed: failed.size ? packBits(across.length * up.length, failed) : undefined,
      runs: offsets
    };
  }
}
