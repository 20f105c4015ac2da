import type { Excerpt } from './excerpt';
import { pack, packBits, type Panel, type Series } from './output';
import { namesOf, strideOf, type Sketch } from './sketch';
import { at, evenly, keepExtremes } from './thin';

const QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95];
/** Curves of one run share a panel if they share a unit and their sizes are within this factor. */
const MAX_SIZE_RATIO = 25;

type Of<K extends Sketch['kind']> = Sketch & { kind: K };

const shadeOf = (i: number, all: readonly unknown[]) => (all.length > 1 ? i / (all.length - 1) : undefined);
const sortedFinite = (values: number[]) => Float64Array.from(values.filter(Number.isFinite)).sort();

function quantile(sorted: Float64Array, share: number): number {
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

/** Fills sketches with numbers, about `budget` of them each. */
export class Painter {
  constructor(
    private readonly excerpt: Excerpt,
    private readonly budget: number,
    private readonly notes: Set<string>
  ) {}

  paint(sketch: Sketch): Panel[] {
    switch (sketch.kind) {
      case 'time':
        return this.time(sketch);
      case 'bands':
        return [this.bands(sketch)];
      case 'phase':
        return [this.phase(sketch)];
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

  private samples(name: string, run: number): number[] {
    return this.excerpt.rows('trajectories', name === 't' ? this.excerpt.timeName : name, run);
  }

  private kept(positions: number[], length: number): number[] {
    if (positions.length < length) this.notes.add('Long curves are thinned.');
    return positions;
  }

  private time({ columns, runs }: Pick<Of<'time'>, 'columns' | 'runs'>): Panel[] {
    const { excerpt } = this;
    const groups: { unit?: string; size: number; names: string[] }[] = [];
    for (const name of columns) {
      const { unit } = excerpt.label(name);
      const size = this.samples(name, runs[0]).reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
      const isAlike = (other: number) => !size || !other || Math.abs(Math.log(size / other)) < Math.log(MAX_SIZE_RATIO);
      const group = groups.find(other => other.unit === unit && isAlike(other.size));
      if (group) group.names.push(name);
      else groups.push({ unit, size, names: [name] });
    }
    const points = Math.min(4000, this.budget / 2 / columns.length / runs.length);
    return groups.map(({ names, unit }) => {
      const series = names.flatMap(name =>
        runs.map((run, i): Series => {
          const values = this.samples(name, run);
          const kept = this.kept(keepExtremes(values, points), values.length);
          const [x, y] = [this.samples('t', run), values].map(column => pack(at(column, kept)));
          return runs.length > 1
            ? { x, y, name: excerpt.caption(run), runs: run, shade: shadeOf(i, runs) }
            : { x, y, name };
        })
      );
      const times = this.samples('t', runs[0]);
      // Times given on a log scale, as for stiff kinetics, are drawn on one.
      const isLog =
        times.length > 9 && times[1] > 0 && times.at(-1)! > 1e3 * times[times.length >> 1] ? true : undefined;
      return {
        kind: 'curves',
        marks: times.length < 25 ? 'both' : 'lines',
        series,
        x: { ...excerpt.label(excerpt.timeName), isLog },
        y: { name: names.slice(0, 4).join(', ') + (names.length > 4 ? ', …' : ''), unit }
      };
    });
  }

  private bands({ columns: [name], runs }: Pick<Of<'bands'>, 'columns' | 'runs'>): Panel {
    const { excerpt } = this;
    const curves = runs.map(run => ({ times: this.samples('t', run), values: this.samples(name, run) }));
    const longest = curves.reduce((best, curve) => (curve.times.length > best.times.length ? curve : best)).times;
    const kept = this.kept(evenly(longest.length, Math.min(500, this.budget / 6)), longest.length);
    if (curves.some(({ times }) => times.some((time, i) => time !== longest[i]))) {
      return this.time({ columns: [name], runs: at(runs, evenly(runs.length, 24)) })[0];
    }
    const sorted = kept.map(i => sortedFinite(curves.map(curve => curve.values[i])));
    const quantiles = QUANTILES.map(share => pack(sorted.map(values => quantile(values, share))));
    return {
      kind: 'bands',
      times: pack(at(longest, kept)),
      quantiles,
      x: excerpt.label(excerpt.timeName),
      y: excerpt.label(name)
    };
  }

  private phase({ columns, runs }: Of<'phase'>): Panel {
    const series = runs.map((run, i) => {
      const values = columns.map(name => this.samples(name, run));
      const kept = this.kept(
        evenly(values[0].length, Math.min(10_000, this.budget / columns.length / runs.length)),
        values[0].length
      );
      const [x, y, z] = values.map(column => pack(at(column, kept)));
      return {
        x,
        y,
        z,
        name: this.excerpt.caption(run),
        runs: runs.length > 1 ? run : undefined,
        shade: shadeOf(i, runs)
      };
    });
    const [x, y, z] = columns.map(name => this.excerpt.label(name));
    return z ? { kind: 'space', x, y, z, series } : { kind: 'curves', marks: 'lines', x, y, series };
  }

  private points(x: string, y: string, runs: number[], name = ''): Series {
    const [xs, ys] = [x, y].map(column => pack(runs.map(run => this.excerpt.value(column, run))));
    return { name, runs, x: xs, y: ys };
  }

  private curves({ kind, columns, x, runs, family, familyName }: Extract<Sketch, { family: number[] }>): Panel {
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
    const y = excerpt.label(columns[0]);
    if (kind === 'orbit')
      return {
        kind: 'curves',
        marks: 'dots',
        series,
        x: excerpt.label(x),
        y: { ...y, name: y.name.replace(/_\d+\(/, '(') }
      };
    return { kind: 'curves', marks: runs.length < 40 ? 'both' : 'lines', series, x: excerpt.label(x), y };
  }

  private windows({ columns: [name] }: Pick<Of<'windows'>, 'columns'>): Panel[] {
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
        y: excerpt.label(name)
      }
    ];
  }

  /** Unless told, against the swept name that it follows most closely. */
  private scatter({ columns: [name], x, runs }: Of<'scatter'>): Panel {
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
      x: excerpt.label(versus),
      y: excerpt.label(name)
    };
  }

  private histogram({ columns: [name], runs }: Pick<Of<'histogram'>, 'columns' | 'runs'>): Panel {
    const values = sortedFinite(runs.map(run => this.excerpt.value(name, run)));
    const bins = Math.min(60, Math.ceil(Math.sqrt(values.length)) + 1);
    const [low, width] = [values[0], (values[values.length - 1] - values[0]) / bins || 1];
    const counts = new Array<number>(bins).fill(0);
    for (const value of values) counts[Math.min(bins - 1, Math.floor((value - low) / width))]++;
    return {
      kind: 'histogram',
      counts,
      edges: pack([...counts, 0].map((_, i) => low + i * width)),
      x: this.excerpt.label(name),
      y: { name: 'runs' }
    };
  }

  private heatmap({ columns: [name], axes, x, y, offsets }: Of<'heatmap'>): Panel {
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
      x: excerpt.label(x),
      y: excerpt.label(y),
      z: excerpt.label(name),
      xs: pack(across.map(run => excerpt.value(x, run))),
      ys: pack(up.map(run => excerpt.value(y, across[0] + run))),
      values: pack(up.flatMap(row => across.map(run => excerpt.value(name, run + row)))),
      failed: failed.size ? packBits(across.length * up.length, failed) : undefined,
      runs: offsets
    };
  }
}
