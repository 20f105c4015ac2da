/** Decides from a result's layout alone which panels to draw, and so which runs they need. */
import type { ColumnInfo, Layout } from '../batch';
import { evenly } from './thin';

/** The names that `@plot` puts on a log scale. */
type Scaled = Pick<Layout['plots'][number], 'logs'>;

/** The columns of a phase portrait are its x, y and z. */
export type RunSketch = Scaled & { kind: 'time' | 'bands' | 'phase'; columns: string[]; runs: number[] };

export type SummarySketch = Scaled &
  /** `family` holds the offsets of the runs of each further curve. */
  (
    | { kind: 'curve' | 'orbit'; columns: string[]; x: string; runs: number[]; family: number[]; familyName?: string }
    | {
        kind: 'heatmap';
        columns: string[];
        axes: [number, number];
        x: string;
        y: string;
        offsets: [number[], number[]];
      }
    | { kind: 'scatter'; columns: string[]; x?: string; runs: number[] }
    | { kind: 'histogram' | 'windows'; columns: string[]; runs: number[] }
  );

export type Sketch = RunSketch | SummarySketch;

export const isOfRuns = (sketch: Sketch): sketch is RunSketch => /^(time|bands|phase)$/.test(sketch.kind);

/** Numbers in all of an output's panels. At 5.3 bytes each this leaves room for the rest under 1 MB. */
export const BUDGET = 90_000;
export const TABLE_RUNS = 100;
const MAX_PANELS = 6;
export const MAX_CURVES = 24;
const MAX_FAMILY = 8;
/** Samples that are fetched to draw trajectories. */
const MAX_SAMPLES = 2e6;

export const strideOf = ({ axes }: Layout, axis: number): number =>
  axes.slice(axis + 1).reduce((size, { length }) => size * length, 1);
export const namesOf = (columns: ColumnInfo[], role: ColumnInfo['role']): string[] =>
  columns.filter(column => column.role === role).map(column => column.name);

export class Sketcher {
  readonly sketches: Sketch[] = [];
  readonly notes = new Set<string>();

  constructor(private readonly layout: Layout) {
    const { tables, plots, runs, axes } = layout;
    const measured = layout.measured?.map(({ name }) => name) ?? [];
    const saved = [...new Set([...measured, ...namesOf(tables.trajectories.columns, 'saved')])];
    const measures = namesOf(tables.summary.columns, 'measure');
    for (const { of, columns, versus, logs } of plots) {
      const first = this.sketches.length;
      if (of === 'summary') this.summary(columns, versus);
      else if (versus.length && versus.join() !== 't')
        for (const column of columns) this.phase([...[column, ...versus].reverse()]);
      else this.trajectories(columns);
      for (const sketch of this.sketches.slice(first)) sketch.logs = logs;
    }
    if (!plots.length) {
      const isSweep = runs > 1 || namesOf(tables.summary.columns, 'window').length > 0;
      const showsMeasures = isSweep && (layout.hasOwnMeasures || !tables.trajectories.rows);
      const most = runs === 1 ? 12 : showsMeasures ? 2 : 4;
      if (saved.length) this.trajectories(this.first(saved, most, 'saved names'));
      if (showsMeasures) this.summary(measures, [], MAX_PANELS - this.sketches.length, axes.length);
    }
  }

  private first(names: string[], count: number, what: string): string[] {
    if (names.length > count)
      this.notes.add(`The first ${count} of ${names.length} ${what} are drawn; choose with @plot.`);
    return names.slice(0, count);
  }

  private someRuns(count: number): number[] {
    const { runs } = this.layout;
    const picked = evenly(runs, count);
    if (picked.length < runs) this.thinned();
    return picked;
  }

  private thinned(): void {
    this.notes.add(`The figures are thinned to some of the ${this.layout.runs.toLocaleString('en')} runs.`);
  }

  private affordable(columns: number): number {
    const { tables, runs } = this.layout;
    return MAX_SAMPLES / (columns + 1) / Math.max(1, tables.trajectories.rows / runs);
  }

  private trajectories(columns: string[]): void {
    const { runs, axes } = this.layout;
    if (runs === 1) return void this.sketches.push({ kind: 'time', columns, runs: [0] });
    const isEnsemble = runs > MAX_CURVES && (runs > 100 || axes.some(axis => axis.kind === 'sample'));
    const picked = this.someRuns(Math.min(isEnsemble ? 1024 : MAX_CURVES, this.affordable(columns.length)));
    for (const column of columns)
      this.sketches.push({ kind: isEnsemble ? 'bands' : 'time', columns: [column], runs: picked });
  }

  private phase(columns: string[]): void {
    this.sketches.push({ kind: 'phase', columns, runs: this.someRuns(Math.min(MAX_CURVES, this.affordable(3))) });
  }

  private summary(all: string[], versus: string[], room = MAX_PANELS, dimensions = this.layout.axes.length): void {
    const { layout, sketches } = this;
    const { axes, runs } = layout;
    const axisOf = (name: string) => axes.findIndex(axis => axis.names.includes(name));
    const orbit = all.filter(
      name =>
        /^peak_values_\d+\(/.test(name) &&
        name.replace(/^.*?\(/, '') === all.find(other => other.startsWith('peak_values_'))?.replace(/^.*?\(/, '')
    );
    const isGrid =
      dimensions > 0 &&
      axes.every(
        axis => axis.kind !== 'sample' && (axis.names.length === 1 || axis.kind !== 'list' || axes.length > 1)
      );
    const isOrbit = isGrid && orbit.length > 1 && axes.filter(axis => axis.length > 1).length === 1;
    const columns = this.first(
      isOrbit ? all.filter(name => !orbit.includes(name)) : all,
      Math.max(1, room - +isOrbit),
      'measures'
    );

    if (runs === 1)
      return void sketches.push(
        ...columns.map((column): Sketch => ({ kind: 'windows', columns: [column], runs: [0] }))
      );
    if (namesOf(layout.tables.summary.columns, 'window').length)
      this.notes.add("The figures show each run's last window.");
    if (!isGrid || versus.some(name => axisOf(name) < 0)) {
      for (const column of columns.slice(0, versus.length ? room : Math.ceil(room / 2))) {
        if (!versus.length) sketches.push({ kind: 'histogram', columns: [column], runs: this.someRuns(20_000) });
        sketches.push({ kind: 'scatter', columns: [column], x: versus.at(-1), runs: this.someRuns(1500) });
      }
      return;
    }

    // The longest axes are drawn, unless @plot names others. The rest are held at their middles.
    const byLength = axes.map((_, k) => k).sort((a, b) => axes[b].length - axes[a].length);
    const ranked = [...new Set([...versus.map(axisOf).reverse(), ...byLength])];
    const isMap =
      ranked.length > 1 &&
      (versus.length
        ? versus.length > 1 && axisOf(versus[0]) !== axisOf(versus[1])
        : axes[ranked[1]].length > MAX_FAMILY);
    const shown = isMap && !versus.length ? ranked.slice(0, 2).sort() : ranked.slice(0, 2);
    const held = ranked.slice(2).filter(k => axes[k].length > 1);
    if (held.length) this.notes.add(`${held.map(k => axes[k].names[0]).join(', ')}: held at the middle of the sweep.`);
    const base = held.reduce((run, k) => run + Math.floor(axes[k].length / 2) * strideOf(layout, k), 0);
    const offsets = (axis: number, count: number, from = 0) => {
      if (axes[axis].length > count) this.thinned();
      return evenly(axes[axis].length, count).map(i => from + i * strideOf(layout, axis));
    };
    const nameOn = (axis: number) => versus.find(name => axisOf(name) === axis) ?? axes[axis].names[0];
    const [along, across] = shown;
    const share =
      BUDGET / Math.max(2, layout.plots.length * columns.length, sketches.length + columns.length + +isOrbit);

    if (isOrbit)
      sketches.push({
        kind: 'orbit',
        columns: orbit,
        x: nameOn(along),
        runs: offsets(along, Math.min(1000, 12_000 / orbit.length), base),
        family: [0]
      });
    for (const column of columns) {
      if (isMap) {
        const rows = Math.min(
          axes[across].length,
          Math.max(Math.floor(Math.sqrt(share)), Math.floor(share / axes[along].length)),
          400
        );
        const grid: [number[], number[]] = [
          offsets(along, Math.min(600, Math.floor(share / rows)), base),
          offsets(across, rows)
        ];
        sketches.push({
          kind: 'heatmap',
          columns: [column],
          axes: [along, across],
          x: nameOn(along),
          y: nameOn(across),
          offsets: grid
        });
      } else {
        const family = across === undefined ? [0] : offsets(across, MAX_FAMILY);
        const points = offsets(along, Math.min(2000, Math.floor(share / 4 / family.length)), base);
        sketches.push({
          kind: 'curve',
          columns: [column],
          x: nameOn(along),
          runs: points,
          family,
          familyName: across === undefined ? undefined : nameOn(across)
        });
      }
    }
  }
}

export interface Wanted {
  /** The runs whose rows are needed, in order, and for trajectories the columns too. */
  summary: Float64Array;
  trajectories: Float64Array;
  saved: string[];
}

export function wantedFor(layout: Layout): Wanted {
  const summary = new Set(Array.from({ length: Math.min(layout.runs, TABLE_RUNS) }, (_, run) => run));
  const [trajectories, saved] = [new Set<number>(), new Set<string>()];
  for (const sketch of new Sketcher(layout).sketches) {
    const [runs, others] =
      sketch.kind === 'heatmap' ? sketch.offsets : [sketch.runs, 'family' in sketch ? sketch.family : [0]];
    for (const run of runs) for (const other of others) summary.add(run + other);
    if (!isOfRuns(sketch)) continue;
    runs.forEach(run => trajectories.add(run));
    sketch.columns.forEach(column => saved.add(column));
  }
  return {
    summary: Float64Array.from(summary).sort(),
    trajectories: Float64Array.from(trajectories).sort(),
    saved: namesOf(layout.tables.trajectories.columns, 'saved').filter(name => saved.has(name))
  };
}
