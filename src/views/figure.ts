/** Panels as plotly figures. Whatever an output holds, only numbers and escaped text reach plotly. */
import { edgesOf, type Cells } from './chart/cells';
import { BAR_SHARE, chartOf, legible, type Band, type Chart, type Trace } from './chart/chart';
import { channelsOf, FAILED, MUTED, VIRIDIS, type Theme } from './chart/colours';
import { DEFAULT_VIEWPOINT, projection, REACH, type Viewpoint } from './chart/projection';
import { placeOn, ticksOf, type Tick } from './chart/scale';
import { labelOf, type AxisLabel, type Panel } from './output';

type Attributes = Record<string, unknown>;

export interface Figure {
  data: Attributes[];
  layout: Attributes;
}

const CLEAR = 'rgba(0, 0, 0, 0)';
/** From here the whole of a 3D box is in view. */
const EYE_DISTANCE = 2.4;
const SCENERY = { type: 'scatter', hoverinfo: 'skip', showlegend: false };

/** plotly reads a little HTML in every text. */
export const escape = (text: unknown): string =>
  legible(text).replace(/[&<>%$]/g, letter => `&#${letter.charCodeAt(0)};`);

/** Gaps, in JSON too. */
const plottable = (values: number[]) => values.map(value => (Number.isFinite(value) ? value : null));
const tickText = ({ text, power }: Tick) => (power ? `${text}<sup>${power}</sup>` : text);

/** A line of a hover. `field` is plotly's name for the value. */
const reading = ({ name, unit }: AxisLabel, field: string) =>
  `${escape(name)} = %{${field}}${unit ? ` ${escape(unit)}` : ''}`;
const hover = (...lines: (string | false | undefined)[]) => ({
  hovertemplate: `${lines.filter(Boolean).join('<br>')}<extra></extra>`
});

function axis(label: AxisLabel, theme: Theme): Attributes {
  return {
    title: { text: escape(labelOf(label)) },
    type: label.isLog ? 'log' : 'linear',
    gridcolor: theme.grid,
    linecolor: theme.grid,
    zeroline: false,
    showline: true,
    exponentformat: 'power'
  };
}

function flatAxis(label: AxisLabel, theme: Theme, centres?: number[]): Attributes {
  const common = axis(label, theme);
  const edges = centres && edgesOf(centres, label);
  return {
    ...common,
    title: { ...(common.title as object), standoff: 6 },
    automargin: true,
    ...(edges && { showgrid: false, range: [edges[0], edges.at(-1)] })
  };
}

function scatter(trace: Trace, chart: Chart): Attributes {
  const { name, colour, line, marker, quantity, runs, z } = trace;
  const caption = name !== quantity?.name && escape(name);
  return {
    type: 'scatter',
    x: plottable(trace.x),
    y: plottable(trace.y),
    name: escape(name),
    mode: [line && 'lines', marker && 'markers'].filter(Boolean).join('+'),
    line: line && { color: colour, width: line.width, dash: line.dash ?? 'solid' },
    marker: marker && {
      color: marker.isHollow ? CLEAR : colour,
      size: marker.size,
      opacity: marker.opacity ?? 1,
      line: { color: marker.edge?.colour, width: marker.edge?.width ?? 0 }
    },
    customdata: runs === undefined ? undefined : trace.x.map((_, i) => Number(Array.isArray(runs) ? runs[i] : runs)),
    showlegend: trace.isInLegend,
    ...(quantity
      ? hover(caption, reading(chart.x, 'x'), reading(z ? chart.y : quantity, 'y'), z && reading(chart.z!, 'z'))
      : { hoverinfo: 'skip' })
  };
}

function band({ name, x, edges, colour, opacity }: Band, chart: Chart): Attributes[] {
  const fillcolor = `rgba(${channelsOf(colour).join(', ')}, ${opacity})`;
  return edges.map((edge, k) => ({
    type: 'scatter',
    x: plottable(x),
    y: plottable(edge.y),
    mode: 'lines',
    line: { width: 0, color: colour },
    ...hover(escape(edge.name), reading(chart.x, 'x'), reading(chart.y, 'y')),
    ...(k ? { name, fill: 'tonexty', fillcolor, showlegend: true } : { showlegend: false })
  }));
}

function histogram({ edges, counts, colour }: NonNullable<Chart['bars']>, chart: Chart): Attributes {
  return {
    type: 'bar',
    x: plottable(counts.map((_, i) => (edges[i] + edges[i + 1]) / 2)),
    y: counts,
    width: plottable(counts.map((_, i) => BAR_SHARE * (edges[i + 1] - edges[i]))),
    marker: { color: colour },
    showlegend: false,
    ...hover(reading(chart.x, 'x'), reading(chart.y, 'y'))
  };
}

function heatmap({ xs, ys, values, range, failed, runs }: Cells, { x, y, z }: Chart): Attributes[] {
  const common = { type: 'heatmap', x: xs, y: ys, customdata: runs, hoverongaps: false };
  const place = [reading(x, 'x'), reading(y, 'y')];
  // plotly has no log scale of colours, so it gets logarithms, and the values as text.
  const ticks = z!.isLog ? ticksOf(range, z!, 5) : undefined;
  const map = {
    ...common,
    z: values.map(row => plottable(row.map(value => placeOn(z!, value)))),
    text: ticks && values.map(plottable),
    zmin: range[0],
    zmax: range[1],
    colorscale: VIRIDIS.map((colour, k) => [k / (VIRIDIS.length - 1), colour]),
    colorbar: {
      title: { text: escape(labelOf(z!)), side: 'right' },
      thickness: 12,
      outlinewidth: 0,
      exponentformat: 'power',
      ...(ticks && { tickvals: ticks.map(tick => tick.place), ticktext: ticks.map(tickText) })
    },
    ...hover(...place, reading(z!, `${ticks ? 'text' : 'z'}:.6~g`))
  };
  if (!failed) return [map];
  const failures = {
    ...common,
    z: failed.map(row => row.map(isFailed => (isFailed ? 1 : null))),
    colorscale: [0, 1].map(stop => [stop, FAILED]),
    name: 'failed',
    showscale: false,
    showlegend: true,
    ...hover(...place, 'failed')
  };
  return [map, failures];
}

/** A 3D chart drawn flat. */
function projected(chart: Chart, theme: Theme, viewpoint: Viewpoint): Figure {
  const paths = chart.traces.map(({ x, y, z }) => [x, y, z!]);
  const { curves, box, numbers, titles } = projection(paths, viewpoint, [chart.x, chart.y, chart.z!]);
  const hidden = { visible: false, fixedrange: true, range: [-REACH, REACH] };
  return {
    layout: {
      xaxis: { ...hidden, scaleanchor: 'y' },
      yaxis: hidden,
      dragmode: false,
      margin: { l: 0, r: 0, t: 26, b: 0 },
      annotations: titles.map(({ label, x, y, angle }) => ({
        x,
        y,
        text: escape(labelOf(label)),
        textangle: angle,
        showarrow: false
      }))
    },
    data: [
      { ...SCENERY, x: plottable(box.x), y: plottable(box.y), mode: 'lines', line: { color: theme.grid, width: 1 } },
      {
        ...SCENERY,
        x: numbers.map(({ x }) => x),
        y: numbers.map(({ y }) => y),
        text: numbers.map(tickText),
        textposition: numbers.map(
          ({ anchor }) => `middle ${{ start: 'right', middle: 'center', end: 'left' }[anchor]}`
        ),
        mode: 'text',
        cliponaxis: false
      },
      ...chart.traces.map((trace, i) => ({
        ...scatter({ ...trace, ...curves[i], quantity: undefined }, chart),
        // A point of the picture has no one value to read, but a click on it still names its run.
        hoverinfo: 'none'
      }))
    ]
  };
}

function inSpace(chart: Chart, theme: Theme): Figure {
  const { azimuth, elevation } = DEFAULT_VIEWPOINT;
  const level = -EYE_DISTANCE * Math.cos(elevation);
  const eye = { x: level * Math.sin(azimuth), y: level * Math.cos(azimuth), z: EYE_DISTANCE * Math.sin(elevation) };
  const axes = [chart.x, chart.y, chart.z!].map((label, k) => [`${'xyz'[k]}axis`, axis(label, theme)]);
  return {
    layout: { scene: { ...Object.fromEntries(axes), aspectmode: 'cube', camera: { eye } } },
    data: chart.traces.map(trace => ({ ...scatter(trace, chart), type: 'scatter3d', z: plottable(trace.z!) }))
  };
}

function inPlane(chart: Chart, theme: Theme): Figure {
  const { cells, bars, bands, traces } = chart;
  return {
    layout: { xaxis: flatAxis(chart.x, theme, cells?.xs), yaxis: flatAxis(chart.y, theme, cells?.ys) },
    data: [
      ...(cells ? heatmap(cells, chart) : []),
      ...(bars ? [histogram(bars, chart)] : []),
      ...bands.flatMap(each => band(each, chart)),
      ...traces.map(trace => scatter(trace, chart))
    ]
  };
}

export interface FigureOptions {
  /** Draws a 3D panel flat, as seen from here, which needs no WebGL: a page can hold only a few such figures. */
  viewpoint?: Viewpoint;
}

export function plotlyFigure(chart: Chart, theme: Theme, { viewpoint }: FigureOptions = {}): Figure {
  const isFlat = !chart.z || chart.cells;
  const { data, layout } = isFlat
    ? inPlane(chart, theme)
    : viewpoint
      ? projected(chart, theme, viewpoint)
      : inSpace(chart, theme);
  return {
    // plotly fails on some attributes that are there but undefined.
    data: data.map(trace => Object.fromEntries(Object.entries(trace).filter(([, value]) => value !== undefined))),
    layout: {
      margin: { l: 8, r: 12, t: 26, b: 8 },
      font: { color: theme.text, family: theme.font, size: 12 },
      paper_bgcolor: CLEAR,
      plot_bgcolor: CLEAR,
      legend: { orientation: 'h', x: 0, y: 1, yanchor: 'bottom', font: { size: 11 }, traceorder: 'normal' },
      modebar: { bgcolor: CLEAR, color: MUTED, activecolor: theme.text },
      hovermode: 'closest',
      showlegend: data.some(trace => trace.showlegend),
      ...layout
    }
  };
}

export const figureOf = (panel: Panel, theme: Theme, options?: FigureOptions): Figure =>
  plotlyFigure(chartOf(panel, theme), theme, options);

/** What a figure that leaves the page needs, since it cannot know what it will lie on. */
export const OPAQUE = { paper_bgcolor: '#ffffff', plot_bgcolor: '#ffffff' };
