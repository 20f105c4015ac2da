/** All of an output's panels as one plotly figure, one above the other. */
import { chartOf, type Chart } from './chart/chart';
import { PAPER } from './chart/colours';
import { OPAQUE, plotlyFigure, type Figure } from './figure';
import type { Panel } from './output';
import { at, keepExtremes } from './thin';

/** In pixels. `between` holds one panel's axis title and the next one's legend. */
const HEIGHTS = { flat: 250, scene: 420, between: 95, top: 45, bottom: 50 };

/** About `count` positions, with the extremes of every column, and a gap wherever one lay between two of them. */
function telling(columns: number[][], count: number): number[] {
  const varied = columns.filter(values => values.some((value, i) => value < values[i - 1]));
  const deciding = varied.length ? varied : columns.slice(0, 1);
  const kept = new Set(deciding.flatMap(values => keepExtremes(values, Math.max(4, count / deciding.length))));
  const positions: number[] = [];
  let gap: number | undefined;
  for (let i = 0; i < columns[0].length; i++) {
    if (!columns.every(values => Number.isFinite(values[i]))) gap ??= i;
    else if (kept.has(i)) {
      positions.push(...(gap === undefined ? [i] : [gap, i]));
      gap = undefined;
    }
  }
  return positions;
}

function thinned(chart: Chart, points: number): Chart {
  const each = points / (chart.traces.length + 2 * chart.bands.length);
  return {
    ...chart,
    traces: chart.traces.map(trace => {
      const { x, y, z } = trace;
      const kept = x.length > each ? telling([x, y, ...(z ? [z] : [])], each) : [...x.keys()];
      return { ...trace, x: at(x, kept), y: at(y, kept), z: z && at(z, kept) };
    }),
    bands: chart.bands.map(band => {
      if (band.x.length <= each) return band;
      const kept = telling([band.x, ...band.edges.map(edge => edge.y)], each);
      const [low, high] = band.edges.map(edge => ({ ...edge, y: at(edge.y, kept) }));
      return { ...band, x: at(band.x, kept), edges: [low, high] };
    })
  };
}

/** With `points`, each panel is thinned to about so many, and says nothing of the runs behind them. */
export function subplotsOf(panels: readonly Panel[], points = Infinity): Figure {
  const isWhole = points === Infinity;
  const figures = panels.map(panel => {
    const chart = chartOf(panel, PAPER, Math.sqrt(points));
    return plotlyFigure(isWhole ? chart : thinned(chart, points), PAPER);
  });
  const heights = figures.map(({ layout }) => (layout.scene ? HEIGHTS.scene : HEIGHTS.flat));
  const total = heights.reduce((sum, height) => sum + height + HEIGHTS.between, -HEIGHTS.between);
  const { font, hovermode } = figures[0].layout;
  const margin = { l: 60, r: 30, t: HEIGHTS.top, b: HEIGHTS.bottom };
  const layout: Figure['layout'] = { ...OPAQUE, font, hovermode, margin, height: total + margin.t + margin.b };
  layout.showlegend = figures.some(figure => figure.layout.showlegend);

  // plotly counts x, x2, x3.
  const suffix = (count: number) => (count > 1 ? count : '');
  const counts = { flat: 0, scene: 0 };
  let above = 0;
  const data = figures.flatMap((figure, k) => {
    const [bottom, top] = [above + heights[k], above].map(depth => 1 - depth / total);
    above += heights[k] + HEIGHTS.between;
    const own = figure.layout as Record<string, object>;
    const n = suffix(own.scene ? ++counts.scene : ++counts.flat);
    const legend = `legend${suffix(k + 1)}`;
    layout[legend] = { ...own.legend, y: top };
    if (own.scene) layout[`scene${n}`] = { ...own.scene, domain: { x: [0, 1], y: [bottom, top] } };
    else {
      layout[`xaxis${n}`] = { ...own.xaxis, anchor: `y${n}`, domain: [0, 1] };
      layout[`yaxis${n}`] = { ...own.yaxis, anchor: `x${n}`, domain: [bottom, top] };
    }
    return figure.data.map(({ customdata, colorbar, ...trace }) => ({
      ...trace,
      ...(own.scene ? { scene: `scene${n}` } : { xaxis: `x${n}`, yaxis: `y${n}` }),
      legend,
      customdata: isWhole ? customdata : undefined,
      colorbar: colorbar && { ...colorbar, y: bottom, yanchor: 'bottom', len: top - bottom, ypad: 0 }
    }));
  });
  return { data, layout };
}
