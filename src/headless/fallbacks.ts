/** What an output holds for front ends without the extension. */
import { subplotsOf, type Figure, type Output, type Panel } from '../views';
import { snapshotOf, type Snapshot } from '../views/picture/snapshot';

/** In bytes of a notebook's file. The picture is stored twice, and some room is left for the tables. */
const LIMITS = { output: 960_000, picture: 72_000, plotly: 200_000 };
const PLOTLY_POINTS = { most: 6000, fewest: 100 };
/** A notebook's file gives each number a line of its own, indented by about this much more than it would be alone. */
const INDENT = 7;

function storedSize(value: unknown): number {
  const json = JSON.stringify(value, null, 1);
  return new TextEncoder().encode(json).length + INDENT * json.split('\n').length;
}

/** Thinned until it fits. Too many curves leave none, and the picture is shown in its place. */
function plotlyWithin(panels: readonly Panel[], room: number): Figure | undefined {
  for (let points = PLOTLY_POINTS.most / panels.length; room > 0 && points >= PLOTLY_POINTS.fewest;) {
    const figure = subplotsOf(panels, points);
    const excess = storedSize(figure) / room;
    if (excess <= 1) return figure;
    points /= Math.max(1.25, excess);
  }
  return undefined;
}

/**
 * The picture is a PNG, since viewers strip or garble SVG, and nbconvert fails to make a PDF of a notebook that holds
 * any unless Inkscape is installed.
 */
export async function fallbacksOf(output: Output): Promise<{ picture?: Snapshot; plotly?: Figure }> {
  if (!output.panels.length) return {};
  const picture = await snapshotOf(output.panels, LIMITS.picture);
  const room = LIMITS.output - storedSize(output) - 2 * picture.png.length;
  return { picture, plotly: plotlyWithin(output.panels, Math.min(room, LIMITS.plotly)) };
}
