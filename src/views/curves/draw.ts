/** From a result, or from a tracer alone, to panels and their notes. */
import type { Layout, Tracer } from '../../batch';
import { Excerpt, type ExcerptData } from '../excerpt';
import { unpack, type AxisLabel, type Packed, type Panel } from '../output';
import { offLogScale, Painter } from '../panels';
import { BUDGET, isOfRuns, namesOf, Sketcher, type Sketch } from '../sketch';
import { Courses } from './courses';
import { RunPainter } from './painter';

export interface Figures {
  panels: Panel[];
  notes: string[];
}

const NO_ROWS = { runs: [], columns: [] };

/** The numbers along each axis of a panel. */
function numbersOf(panel: Panel): [AxisLabel, Packed[]][] {
  if (panel.kind === 'histogram') return [];
  if (panel.kind === 'heatmap')
    return [
      [panel.x, [panel.xs]],
      [panel.y, [panel.ys]],
      [panel.z, [panel.values]]
    ];
  const all = panel.kind === 'bands' ? (panel.points ?? []) : panel.series;
  const [xs, ys] = (['x', 'y'] as const).map(side => all.map(series => series[side]));
  const axes: [AxisLabel, Packed[]][] = [
    [panel.x, panel.kind === 'bands' ? [panel.times, ...xs] : xs],
    [panel.y, panel.kind === 'bands' ? [...panel.quantiles, ...ys] : ys]
  ];
  return panel.kind === 'space' ? [...axes, [panel.z, panel.series.map(series => series.z)]] : axes;
}

function painted(sketches: Sketch[], excerpt: Excerpt, courses: Courses, notes: Set<string>): Figures {
  const budget = BUDGET / Math.max(1, sketches.length);
  const [ofRuns, ofSummary] = [new RunPainter(excerpt, courses, budget, notes), new Painter(excerpt, budget, notes)];
  const panels = sketches.flatMap(sketch => (isOfRuns(sketch) ? ofRuns.paint(sketch) : ofSummary.paint(sketch)));
  for (const [{ name, isLog }, numbers] of panels.flatMap(numbersOf))
    if (isLog && numbers.some(each => unpack(each).some(value => value <= 0))) notes.add(offLogScale(name));
  return { panels, notes: [...notes] };
}

/** From the saved samples alone. */
export function panelsOf(layout: Layout, data: ExcerptData): Figures {
  const { sketches, notes } = new Sketcher(layout);
  const excerpt = new Excerpt(layout, data);
  return painted(sketches, excerpt, new Courses(excerpt, notes), notes);
}

async function followed({ sketches, notes }: Sketcher, excerpt: Excerpt, tracer?: Tracer): Promise<Figures> {
  const courses = new Courses(excerpt, notes, tracer);
  await courses.follow(sketches.filter(isOfRuns));
  return painted(sketches, excerpt, courses, notes);
}

/** With curves that follow the solution. `open` is called only if there are any. */
export async function tracedPanelsOf(layout: Layout, data: ExcerptData, open: () => Promise<Tracer>): Promise<Figures> {
  const sketcher = new Sketcher(layout);
  const drawn = sketcher.sketches.filter(isOfRuns);
  const hidden =
    layout.measured?.map(({ name }) => name).filter(name => !drawn.some(({ columns }) => columns.includes(name))) ?? [];
  if (hidden.length) sketcher.notes.add(`The measurements of ${hidden.join(', ')} are not drawn; choose with @plot.`);
  try {
    return await followed(sketcher, new Excerpt(layout, data), drawn.length ? await open() : undefined);
  } catch (error) {
    // A kernel may be too large with the tracing in it, and a result must still be shown.
    const { panels, notes } = panelsOf(layout, data);
    const why = String((error as Error).message).split('\n')[0];
    return { panels, notes: [...notes, `Curves join the saved samples, and may miss what lies between them: ${why}`] };
  }
}

/** The plots of the tracer's first run, or else its saved names. `data` is what has been saved of it, if anything, to fall back on. */
export function panelsOfRun(tracer: Tracer, data?: ExcerptData, isLogTime = false): Promise<Figures> {
  const { layout } = tracer;
  const columns = namesOf(layout.tables.trajectories.columns, 'saved');
  const asked: Layout['plots'] = layout.plots.length ? layout.plots : [{ of: 'trajectories', columns, versus: [] }];
  const plots = asked.map(({ logs = { columns: [], versus: [] }, ...plot }) => ({
    ...plot,
    logs: isLogTime ? { ...logs, versus: [...logs.versus, 't'] } : logs
  }));
  const lone = { ...layout, plots, runs: 1, axes: [] };
  const sketcher = new Sketcher(lone);
  for (const sketch of sketcher.sketches.filter(isOfRuns)) sketch.runs = [layout.part.first];
  return followed(sketcher, new Excerpt(lone, data ?? { summary: NO_ROWS, trajectories: NO_ROWS, failed: [] }), tracer);
}
