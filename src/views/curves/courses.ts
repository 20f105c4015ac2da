/** Finds the course of each run that a figure draws: by solving it again, or failing that from its saved samples. */
import type { Curve, Followed, Tracer } from '../../batch';
import type { Excerpt } from '../excerpt';
import { MAX_CURVES, type RunSketch } from '../sketch';
import { at, evenly } from '../thin';
import { COLUMNS, gridOf, logStartOf, searchGrid, type GridOptions, type Window } from './grids';
import { strays } from './reduce';

/** Each name makes the kernel longer. */
const MAX_NAMES = 48;
/** The runs of a band that are held against their samples. */
const CHECKED_RUNS = 8;
/** More listed times are a line in all but name, and fewer saved ones are shown even if they were not listed. */
const POINTS = { mostListed: 100, mostSaved: 24 };

const NOTES = {
  slow: 'Solving again for the figure took too long, so it joins the saved samples, and may miss what lies between them.',
  early: 'Solving for the figure took too long, so a curve ends early.',
  stopped: 'A run that was cut short is drawn from its saved samples, which may miss what lies between them.',
  many: `Beyond the first ${MAX_NAMES} names, curves join the saved samples, and may miss what lies between them.`,
  differs: 'Solved again for the figure, a run has left its saved samples: it is sensitive to rounding, as in chaos.',
  negative: 'Times at or below 0 are left off the log axis.'
};

/** Those of the longest. */
export const timesOf = (curves: Curve[]): number[] =>
  curves.reduce((best, { times }) => (times.length > best.length ? times : best), [] as number[]);

export const areAligned = (curves: Curve[]): boolean => {
  const longest = timesOf(curves);
  return curves.every(({ times }) => times.every((time, i) => time === longest[i]));
};

export class Courses {
  private readonly followed = new Map<RunSketch, Map<number, Map<string, Followed>>>();
  private readonly paths = new Map<RunSketch, Awaited<ReturnType<Tracer['paths']>>>();
  private readonly listed?: number[];

  constructor(
    private readonly excerpt: Excerpt,
    private readonly notes: Set<string>,
    private readonly tracer?: Tracer
  ) {
    this.listed = tracer?.listedTimes && Array.from(tracer.listedTimes);
  }

  get measurements(): Tracer['measurements'] {
    return this.tracer?.measurements ?? [];
  }

  /** Solves what the sketches need. Bands of runs that share no times become a few curves. */
  async follow(sketches: RunSketch[]): Promise<void> {
    for (const sketch of sketches) if (sketch.kind === 'bands') await this.followBands(sketch);
    const groups = new Map<string, RunSketch[]>();
    for (const sketch of sketches.filter(({ kind }) => kind === 'time')) {
      const key = `${this.isLogTime(sketch)} ${sketch.runs}`;
      groups.set(key, [...(groups.get(key) ?? []), sketch]);
    }
    for (const group of groups.values()) {
      const [sketch] = group;
      const names = [...new Set(group.flatMap(({ columns }) => columns))];
      if (names.splice(MAX_NAMES).length) this.notes.add(NOTES.many);
      const runs = this.finished(sketch.runs);
      const grid = await this.gridFor(sketch, names, runs, this.tracer!.options.columns ?? COLUMNS.curves);
      const found = await this.tracer!.follow(names, runs, gridOf({ ...grid, including: this.pointTimes(sketch) }));
      for (const each of group) this.followed.set(each, found);
    }
    for (const sketch of sketches.filter(({ kind }) => kind === 'phase')) {
      const grid = gridOf({ columns: 1, window: this.listedWindow });
      this.paths.set(
        sketch,
        await this.tracer!.paths(sketch.columns, logsOf(sketch), this.finished(sketch.runs), grid)
      );
    }
  }

  /** Times that are listed on a log scale, as for stiff kinetics, are drawn on one. */
  isLogTime({ logs, runs }: RunSketch): boolean {
    const times = this.listed ?? this.excerpt.rows('trajectories', this.excerpt.timeName, runs[0]);
    const isSpread = times.length > 9 && times[1] > 0 && times.at(-1)! > 1e3 * times[times.length >> 1];
    return isSpread || !!logs?.versus.includes('t');
  }

  /** `points` are the samples that the user chose, and are to be seen. They are absent if the curve is made of them. */
  curve(sketch: RunSketch, name: string, run: number): { curve: Curve; points?: Curve; isFollowed: boolean } {
    const [followed, saved] = [this.followed.get(sketch)?.get(run)?.get(name), this.saved(name, run)];
    if (followed?.isCutShort) this.notes.add(saved.times.length ? NOTES.slow : NOTES.early);
    if (!followed || (followed.isCutShort && saved.times.length)) return { curve: saved, isFollowed: false };
    const curve = followed.curve();
    if (strays(saved, curve)) this.notes.add(NOTES.differs);
    const wanted = new Set(this.pointTimes(sketch));
    if (!wanted.size) return { curve, isFollowed: true };
    const { times, values } = followed.samples();
    const shown = times.flatMap((time, i) => (wanted.has(time) ? [i] : []));
    return { curve, points: { times: at(times, shown), values: at(values, shown) }, isFollowed: true };
  }

  /** What a band is made of, for each of its runs. */
  samples(sketch: RunSketch): Curve[] {
    const [name] = sketch.columns;
    const followed = this.needsSamples(sketch) ? this.followed.get(sketch) : undefined;
    return sketch.runs.map(run => followed?.get(run)?.get(name)?.samples() ?? this.saved(name, run));
  }

  /** Says so if a band's samples, of which those at `kept` are drawn, miss what its runs do. */
  checkBand(sketch: RunSketch, samples: Curve[], kept: number[]): void {
    const [name] = sketch.columns;
    const found = sketch.runs.flatMap((run, i) => {
      const followed = this.followed.get(sketch)?.get(run)?.get(name);
      return followed ? [{ followed, drawn: samples[i] }] : [];
    });
    if (found.some(({ followed }) => followed.isCutShort))
      this.notes.add(this.needsSamples(sketch) ? NOTES.early : NOTES.slow);
    const misses = evenly(found.length, CHECKED_RUNS).some(k => {
      const { followed, drawn } = found[k];
      const within = kept.filter(i => i < drawn.times.length);
      return strays(followed.curve(), { times: at(drawn.times, within), values: at(drawn.values, within) });
    });
    if (misses) this.notes.add(`The bands of ${name} join samples, which miss what the runs do between them.`);
  }

  path(sketch: RunSketch, run: number): { coordinates: number[][]; points?: number[][] } {
    const path = this.paths.get(sketch)?.get(run);
    const saved = sketch.columns.map(name => this.saved(name, run).values);
    const isSaved = saved.every(values => values.length);
    if (path?.isCutShort) this.notes.add(isSaved ? NOTES.slow : NOTES.early);
    if (!path || (path.isCutShort && isSaved)) return { coordinates: isSaved ? saved : saved.map(() => []) };
    if (path.endsAt !== undefined)
      this.notes.add(
        `A phase portrait has too many steps to draw, and ends at t = ${Number(path.endsAt.toPrecision(3))}.`
      );
    return { coordinates: path.coordinates, points: isSaved && this.pointTimes(sketch).length ? saved : undefined };
  }

  private saved(name: string, run: number): Curve {
    const { excerpt } = this;
    const values = excerpt.rows('trajectories', name === 't' ? excerpt.timeName : name, run);
    return { values, times: values.length ? excerpt.rows('trajectories', excerpt.timeName, run) : [] };
  }

  private pointTimes({ runs }: RunSketch): number[] {
    const times = this.listed ?? this.excerpt.rows('trajectories', this.excerpt.timeName, runs[0]);
    // A run that ended early has few samples too.
    const isChosen =
      this.listed || this.excerpt.layout.tables.trajectories.rows <= POINTS.mostSaved * this.excerpt.layout.runs;
    return isChosen && times.length <= POINTS.mostListed ? times : [];
  }

  private get listedWindow(): Window | undefined {
    const { listed = [] } = this;
    return listed[0] < listed.at(-1)! && listed.length > POINTS.mostSaved ? [listed[0], listed.at(-1)!] : undefined;
  }

  /** A run that the job did not get to the end of is not taken further. */
  private finished(runs: number[]): number[] {
    const isCutShort = (run: number) => /^(timeout|cancelled|absent)$/.test(this.excerpt.status(run));
    if (runs.some(run => isCutShort(run) && this.saved('t', run).times.length)) this.notes.add(NOTES.stopped);
    return runs.filter(run => !isCutShort(run));
  }

  /** Whether a band cannot be made of the saved samples. */
  private needsSamples(sketch: RunSketch): boolean {
    return !this.excerpt.has(sketch.columns[0]) || (this.isLogTime(sketch) && !this.listed);
  }

  private async followBands(sketch: RunSketch): Promise<void> {
    const isSampled = this.needsSamples(sketch);
    const few = at(sketch.runs, evenly(sketch.runs.length, MAX_CURVES));
    if (!this.tracer!.shareTimes(sketch.runs) || (!isSampled && !areAligned(this.samples(sketch))))
      return void Object.assign(sketch, { kind: 'time', runs: few });
    const all = this.finished(sketch.runs);
    const checked = at(all, evenly(all.length, CHECKED_RUNS));
    const grid = await this.gridFor(sketch, sketch.columns, checked, isSampled ? COLUMNS.bands : COLUMNS.curves);
    this.followed.set(sketch, await this.tracer!.follow(sketch.columns, isSampled ? all : checked, gridOf(grid)));
  }

  private async gridFor(sketch: RunSketch, names: string[], runs: number[], columns: number): Promise<GridOptions> {
    const window = this.listedWindow;
    if (!this.isLogTime(sketch)) return { columns, window };
    const positive = (times: ArrayLike<number>) =>
      Array.from(times).reduce((least, time) => (time > 0 && time < least ? time : least), Infinity);
    if (window) return { columns, isLog: true, window: [positive(this.listed!), window[1]] };
    const found = await this.tracer!.follow(names, runs, (from, to) => {
      if (from < 0) this.notes.add(NOTES.negative);
      return searchGrid(from, to);
    });
    const curves = [...found.values()].flatMap(ofRun => [...ofRun.values()].map(followed => followed.curve()));
    const earliest = Math.min(positive(this.listed ?? []), ...this.measurements.map(({ times }) => positive(times)));
    const start = logStartOf(
      curves.filter(({ times }) => times.length > 1),
      earliest
    );
    return { columns, isLog: true, window: curves.length && start < Infinity ? [start, Infinity] : undefined };
  }
}

/** For each axis of a phase portrait, whether it is on a log scale. */
export const logsOf = ({ columns, logs }: RunSketch): boolean[] =>
  columns.map((name, k) => !!logs?.[k === columns.length - 1 ? 'columns' : 'versus'].includes(name));
