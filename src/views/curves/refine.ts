import type { Tracer } from '../../batch';
import { pack, unpack, type Panel, type Series } from '../output';
import { at } from '../thin';
import { timesOf } from './courses';
import { COLUMNS, gridOf, type Window } from './grids';
import { bandsOf, MAX_POINTS, packed } from './painter';
import { keepColumnExtremes } from './reduce';

/** A zoomed panel is not stored, but more points than this are slow to draw. */
const MOST_POINTS = 50_000;

function pointsWithin(series: Series, [from, to]: Window): Series {
  const [x, y] = [unpack(series.x), unpack(series.y)];
  const kept = x.flatMap((time, i) => (time >= from && time <= to ? [i] : []));
  return { ...series, x: pack(at(x, kept)), y: pack(at(y, kept)) };
}

/** The same panels for a stretch of time, solved again. One with no time axis, or that takes too long, stays as it is. */
export async function refine(panels: Panel[], window: Window, tracer: Tracer): Promise<Panel[]> {
  const solves = new Map<string, ReturnType<Tracer['follow']>>();
  const keyOf = ({ kind, x, traced }: Panel) => `${kind} ${x.isLog} ${traced?.runs}`;
  const refined = async (panel: Panel): Promise<Panel> => {
    if (!panel.traced || (panel.kind !== 'curves' && panel.kind !== 'bands')) return panel;
    const [{ names, runs }, key] = [panel.traced, keyOf(panel)];
    if (!solves.has(key)) {
      const all = panels.flatMap(other => (keyOf(other) === key ? other.traced!.names : []));
      const columns = tracer.options.columns ?? COLUMNS[panel.kind];
      solves.set(key, tracer.follow(all, runs, gridOf({ window, columns, isLog: panel.x.isLog })));
    }
    const found = await solves.get(key)!;
    const followed = names.flatMap(name => runs.map(run => found.get(run)!.get(name)));
    if (followed.some(each => each?.isCutShort) || !followed.some(Boolean)) return panel;
    const nothing = { times: [], values: [] };
    if (panel.kind === 'bands') {
      const curves = followed.map(each => each?.samples() ?? nothing);
      const points = panel.points?.map(each => pointsWithin(each, window));
      return { ...panel, points, ...bandsOf(curves, [...timesOf(curves).keys()]) };
    }
    const room = Math.min(MAX_POINTS.curve, MOST_POINTS / followed.length);
    const series = panel.series.map((each, k) =>
      k < followed.length
        ? { ...each, ...packed(keepColumnExtremes(followed[k]?.curve() ?? nothing, room, panel.x.isLog)) }
        : pointsWithin(each, window)
    );
    return { ...panel, series, marks: 'lines' };
  };
  const results = [];
  for (const panel of panels) results.push(await refined(panel));
  return results;
}
