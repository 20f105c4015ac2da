/** What an output holds for front ends without the extension. */
import { subplotsOf, type Figure, type Panel } from '../views';

/** A notebook's file gives each number a line of its own, indented by about this much more than it would be alone. */
const INDENT = 7;
const PLOTLY = { points: 6000, fewest: 100, bytes: 200_000 };

function storedSize(value: unknown): number {
  const json = JSON.stringify(value, null, 1);
  return new TextEncoder().encode(json).length + INDENT * json.split('\n').length;
}

/** All the panels as a standard plotly figure, thinned until it fits. Too many curves leave none. */
export function plotlyFallback(panels: readonly Panel[], room = PLOTLY.bytes): Figure | undefined {
  for (let points = PLOTLY.points / panels.length; points >= PLOTLY.fewest;) {
    const figure = subplotsOf(panels, points);
    const excess = storedSize(figure) / Math.max(1, Math.min(room, PLOTLY.bytes));
    if (excess <= 1) return figure;
    points /= Math.max(1.25, excess);
  }
  return undefined;
}
