import type { Curve } from '../../batch';
import type { Excerpt } from '../excerpt';
import { pack, type Packed, type Panel, type Series } from '../output';
import { MAX_CURVES, type RunSketch } from '../sketch';
import { at, evenly } from '../thin';
import { areAligned, logsOf, timesOf, type Courses } from './courses';
import { keepColumnExtremes, simplify } from './reduce';

const QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95];
/** Curves of one run share a panel if they share a unit and their sizes are within this factor. */
const MAX_SIZE_RATIO = 25;
/** The most points of a curve in time, a path, a band, and a name's measurements. */
export const MAX_POINTS = { curve: 5000, path: 20_000, band: 500, measured: 2000 };
/** Of a figure's numbers, where there are measurements. */
const MEASURED_SHARE = 0.2;
const THINNED = 'Long curves are thinned.';

export const shadeOf = (i: number, all: readonly unknown[]) => (all.length > 1 ? i / (all.length - 1) : undefined);
export const sortedFinite = (values: number[]) => Float64Array.from(values.filter(Number.isFinite)).sort();

function quantile(sorted: Float64Array, share: number): number {
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

/** The bands of runs that share their times, at some of those. */
export function bandsOf(curves: Curve[], kept: number[]): { times: Packed; quantiles: Packed[] } {
  const sorted = kept.map(i => sortedFinite(curves.map(curve => curve.values[i])));
  return {
    times: pack(at(timesOf(curves), kept)),
    quantiles: QUANTILES.map(share => pack(sorted.map(values => quantile(values, share))))
  };
}

export const packed = ({ times, values }: Curve) => ({ x: pack(times), y: pack(values) });

function packedPath(coordinates: number[][]) {
  const [x, y, z] = coordinates.map(pack);
  return { x, y, z };
}

/** Fills the sketches of trajectories with numbers, about `budget` of them each. */
export class RunPainter {
  constructor(
    private readonly excerpt: Excerpt,
    private readonly courses: Courses,
    private readonly budget: number,
    private readonly notes: Set<string>
  ) {}

  paint(sketch: RunSketch): Panel[] {
    if (sketch.kind === 'time') return this.time(sketch);
    return [sketch.kind === 'bands' ? this.bands(sketch) : this.phase(sketch)];
  }

  private get curveBudget(): number {
    return this.budget * (this.courses.measurements.length ? 1 - MEASURED_SHARE : 1);
  }

  private time(sketch: RunSketch): Panel[] {
    const { excerpt, courses } = this;
    const { columns, runs, logs } = sketch;
    const found = new Map(columns.map(name => [name, runs.map(run => courses.curve(sketch, name, run))]));
    const groups: { unit?: string; isLog?: boolean; size: number; names: string[] }[] = [];
    for (const [name, [{ curve }]] of found) {
      const { unit, isLog } = excerpt.label(name, logs?.columns);
      // A log axis has room for any sizes.
      const size = isLog ? 0 : curve.values.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
      const isAlike = (other: number) => !size || !other || Math.abs(Math.log(size / other)) < Math.log(MAX_SIZE_RATIO);
      const group = groups.find(other => other.unit === unit && other.isLog === isLog && isAlike(other.size));
      if (group) group.names.push(name);
      else groups.push({ unit, isLog, size, names: [name] });
    }
    const room = Math.min(MAX_POINTS.curve, this.curveBudget / 2 / found.size / runs.length);
    const isLogTime = courses.isLogTime(sketch);
    return groups.map(({ names, unit, isLog }) => {
      const drawn = names.flatMap((name, place) =>
        found.get(name)!.map((course, i) => ({
          ...course,
          place,
          look: runs.length > 1 ? { name: excerpt.caption(runs[i]), runs: runs[i], shade: shadeOf(i, runs) } : { name }
        }))
      );
      const lines = drawn.map(({ curve, points, look }): Series => {
        const kept = keepColumnExtremes(curve, room - Math.min(room / 2, points?.times.length ?? 0), isLogTime);
        if (kept !== curve) this.notes.add(THINNED);
        return { ...look, ...packed(kept) };
      });
      const saved = drawn.flatMap(({ points, look, place }): Series[] =>
        points && points.times.length <= room / 2
          ? [{ ...look, ...packed(points), name: '', style: 'saved', colour: runs.length > 1 ? undefined : place }]
          : []
      );
      const measured = names.flatMap((name, place) =>
        this.measured(['t', name], runs.length > 1 ? undefined : place, found.size)
      );
      return {
        kind: 'curves',
        marks: drawn.every(({ curve, isFollowed }) => !isFollowed && curve.times.length < 25) ? 'both' : 'lines',
        series: [...lines, ...saved, ...measured],
        traced: { names, runs },
        x: { ...excerpt.label(excerpt.timeName), isLog: isLogTime || undefined },
        y: { name: names.slice(0, 4).join(', ') + (names.length > 4 ? ', …' : ''), unit, isLog }
      };
    });
  }

  private bands(sketch: RunSketch): Panel {
    const { excerpt, courses } = this;
    const { columns, runs, logs } = sketch;
    const curves = courses.samples(sketch);
    if (!areAligned(curves)) return this.time({ ...sketch, runs: at(runs, evenly(runs.length, MAX_CURVES)) })[0];
    const { length } = timesOf(curves);
    const kept = evenly(length, Math.min(MAX_POINTS.band, this.budget / 6));
    if (kept.length < length) this.notes.add(THINNED);
    courses.checkBand(sketch, curves, kept);
    const measured = this.measured(['t', columns[0]], 0, 1);
    return {
      kind: 'bands',
      ...bandsOf(curves, kept),
      points: measured.length ? measured : undefined,
      traced: { names: columns, runs },
      x: { ...excerpt.label(excerpt.timeName), isLog: courses.isLogTime(sketch) || undefined },
      y: excerpt.label(columns[0], logs?.columns)
    };
  }

  private phase(sketch: RunSketch): Panel {
    const { excerpt } = this;
    const { columns, runs } = sketch;
    const logs = logsOf(sketch);
    const room = Math.min(MAX_POINTS.path, this.curveBudget / columns.length / runs.length);
    const drawn = runs.map((run, i) => ({
      ...this.courses.path(sketch, run),
      look: { name: excerpt.caption(run), runs: runs.length > 1 ? run : undefined, shade: shadeOf(i, runs) }
    }));
    const colour = runs.length > 1 ? undefined : 0;
    const lines = drawn.map(({ coordinates, points, look }) => {
      const kept = simplify(coordinates, logs, room - Math.min(room / 2, points?.[0].length ?? 0));
      if (!kept.isWhole)
        this.notes.add('A phase portrait is too long to store, and shows stretches from all along the run.');
      return { ...look, ...packedPath(kept.coordinates) };
    });
    const saved = drawn.flatMap(({ points, look }) =>
      points && points[0].length <= room / 2
        ? [{ ...look, ...packedPath(points), name: '', style: 'saved' as const, colour }]
        : []
    );
    const series = [...lines, ...saved, ...this.measured(columns, colour, 1)];
    const [x, y, z] = columns.map((name, k) => excerpt.label(name, logs[k] ? [name] : []));
    return z ? { kind: 'space', x, y, z, series } : { kind: 'curves', marks: 'lines', x, y, series };
  }

  /** The rows of `@data` that have all of `names`, as one series if there are any. It shares its room `among` others. */
  private measured(names: string[], colour: number | undefined, among: number) {
    const rows = this.courses.measurements.flatMap(({ times, values }) => {
      const columns = names.map(name => (name === 't' ? times : values.get(name)));
      if (columns.includes(undefined)) return [];
      return Array.from(times, (_, row) => columns.map(column => column![row])).filter(row =>
        row.every(Number.isFinite)
      );
    });
    if (!rows.length) return [];
    const room = Math.min(MAX_POINTS.measured, (MEASURED_SHARE * this.budget) / names.length / among);
    const kept = evenly(rows.length, room).map(i => rows[i]);
    if (kept.length < rows.length) this.notes.add('The measurements are thinned.');
    const name = names[0] === 't' && names.length === 2 ? `${names[1]}, measured` : 'measured';
    return [{ ...packedPath(names.map((_, k) => kept.map(row => row[k]))), name, style: 'data' as const, colour }];
  }
}
