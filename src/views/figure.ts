/** Panels as plotly figures. Whatever an output holds, only numbers and escaped text reach plotly. */
import { labelOf, unpack, unpackBits, type AxisLabel, type Panel, type Series } from './output';
import { projection, type Viewpoint } from './projection';
import { at, evenly } from './thin';

export interface Theme {
  text: string;
  grid: string;
  font: string;
  isDark: boolean;
}

export interface Figure {
  data: Record<string, unknown>[];
  layout: Record<string, unknown>;
}

export const PAPER: Theme = { text: '#333333', grid: '#e4e4e4', font: 'sans-serif', isDark: false };

/** Okabe and Ito's colours, which stay apart for the colour-blind, and stops of viridis. */
const COLOURS = ['#0f7fc4', '#e07000', '#009e73', '#cc79a7', '#c9a400', '#56b4e9', '#d54a2e', '#8c8c8c'];
const VIRIDIS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37]
];
const FAILED = '#e5484d';
const MAX_LEGEND = 12;

/** plotly reads a little HTML in every text. */
export const escape = (text: unknown): string =>
  String(text).replace(/[&<>%$]/g, letter => `&#${letter.charCodeAt(0)};`);

/** The end of viridis that would vanish against the page is left out. */
function shade(share: number, { isDark }: Theme): string {
  const position = (Math.min(1, Math.max(0, share || 0)) * 0.8 + (isDark ? 0.2 : 0.02)) * (VIRIDIS.length - 1);
  const [from, to] = [VIRIDIS[Math.floor(position)], VIRIDIS[Math.ceil(position)]];
  return `rgb(${from.map((channel, i) => Math.round(channel + (to[i] - channel) * (position % 1)))})`;
}

function axis(label: AxisLabel, theme: Theme): Record<string, unknown> {
  return {
    title: { text: escape(labelOf(label)), standoff: 6 },
    type: label.isLog ? 'log' : 'linear',
    gridcolor: theme.grid,
    linecolor: theme.grid,
    zeroline: false,
    showline: true,
    automargin: true,
    exponentformat: 'power'
  };
}

/** Gaps, in JSON too. */
const plottable = (values: number[]) => values.map(value => (Number.isFinite(value) ? value : null));

function curve(series: Series, index: number, marks: string, theme: Theme): Record<string, unknown> {
  const isMuted = series.style === 'pinned' || series.style === 'field';
  const color = isMuted
    ? '#8c8c8c'
    : series.shade === undefined
      ? COLOURS[marks === 'dots' ? 0 : index % COLOURS.length]
      : shade(series.shade, theme);
  const x = plottable(unpack(series.x));
  const { runs } = series;
  return {
    type: 'scatter',
    x,
    y: plottable(unpack(series.y)),
    name: escape(series.name),
    mode: marks === 'lines' || series.style ? 'lines' : marks === 'both' ? 'lines+markers' : 'markers',
    line: {
      color,
      width: series.style === 'field' ? 0.8 : series.style ? 1.3 : 1.8,
      dash: series.style === 'pinned' ? 'dot' : series.style === 'guide' ? 'dash' : 'solid'
    },
    marker: { color, size: marks === 'dots' ? 2 : marks === 'points' ? 4 : 5, opacity: marks === 'points' ? 0.6 : 1 },
    customdata: runs === undefined ? undefined : x.map((_, i) => Number(Array.isArray(runs) ? runs[i] : runs)),
    hoverinfo: series.style === 'field' ? 'skip' : series.name ? 'x+y+name' : 'x+y',
    hoverlabel: { namelength: -1 },
    showlegend: !!series.name
  };
}

function bands(panel: Panel & { kind: 'bands' }): Figure['data'] {
  const x = plottable(unpack(panel.times));
  const [lowest, low, median, high, highest] = panel.quantiles.map(values => plottable(unpack(values)));
  const edge = { type: 'scatter', x, mode: 'lines', line: { width: 0 }, hoverinfo: 'x+y' };
  const band = (from: unknown, to: unknown, name: string, opacity: number) => [
    { ...edge, y: from, showlegend: false },
    { ...edge, y: to, name, fill: 'tonexty', fillcolor: `rgba(15, 127, 196, ${opacity})` }
  ];
  return [
    ...band(lowest, highest, '5–95%', 0.2),
    ...band(low, high, '25–75%', 0.35),
    { ...edge, y: median, name: 'median', line: { color: COLOURS[0], width: 2 } }
  ];
}

/** `most` bounds the cells along each side. */
function heatmap(panel: Panel & { kind: 'heatmap' }, most: number): Figure['data'] {
  const [xs, ys, values] = [panel.xs, panel.ys, panel.values].map(unpack);
  // plotly needs distinct coordinates in order; a sweep may list them in any order, or twice.
  const usable = (all: number[]) => {
    const distinct = [...new Map(all.flatMap((value, i) => (Number.isFinite(value) ? [[value, i]] : [])))]
      .sort((a, b) => a[0] - b[0])
      .map(([, i]) => i);
    return at(distinct, evenly(distinct.length, most));
  };
  const [columns, rows] = [usable(xs), usable(ys)];
  const cells = <T>(value: (cell: number, column: number, row: number) => T) =>
    rows.map(row => columns.map(column => value(row * xs.length + column, column, row)));
  const common = { type: 'heatmap', x: at(xs, columns), y: at(ys, rows), hoverongaps: false };
  const customdata =
    most === Infinity
      ? cells((_, column, row) => Number(panel.runs[0][column]) + Number(panel.runs[1][row]))
      : undefined;
  const colorbar = {
    title: { text: escape(labelOf(panel.z)), side: 'right' },
    thickness: 12,
    outlinewidth: 0,
    exponentformat: 'power'
  };
  const data: Figure['data'] = [
    {
      ...common,
      customdata,
      colorbar,
      z: cells(cell => (Number.isFinite(values[cell]) ? values[cell] : null)),
      colorscale: 'Viridis',
      hoverinfo: 'x+y+z'
    }
  ];
  if (panel.failed) {
    const isFailed = unpackBits(panel.failed);
    const colorscale = [0, 1].map(stop => [stop, FAILED]);
    data.push({
      ...common,
      customdata,
      colorscale,
      z: cells(cell => (isFailed(cell) ? 1 : null)),
      name: 'failed',
      showscale: false,
      showlegend: true,
      hoverinfo: 'x+y+name'
    });
  }
  return data;
}

export interface FigureOptions {
  /** Draws a 3D panel flat, as seen from here, which needs no WebGL: a page can hold only a few such figures. */
  viewpoint?: Viewpoint;
  maxCells?: number;
}

export function figureOf(panel: Panel, theme: Theme, { viewpoint, maxCells = Infinity }: FigureOptions = {}): Figure {
  const layout: Figure['layout'] = {
    xaxis: axis(panel.x, theme),
    yaxis: axis(panel.y, theme),
    margin: { l: 8, r: 12, t: 26, b: 8 },
    font: { color: theme.text, family: theme.font, size: 12 },
    paper_bgcolor: 'rgba(0, 0, 0, 0)',
    plot_bgcolor: 'rgba(0, 0, 0, 0)',
    legend: { orientation: 'h', x: 0, y: 1, yanchor: 'bottom', font: { size: 11 }, itemwidth: 30 },
    modebar: { bgcolor: 'rgba(0, 0, 0, 0)', color: '#8c8c8c', activecolor: theme.text },
    hovermode: 'closest',
    showlegend: panel.kind === 'bands' || (panel.kind === 'heatmap' && !!panel.failed)
  };
  if (panel.kind === 'bands') return { layout, data: bands(panel) };
  if (panel.kind === 'heatmap') {
    for (const side of ['xaxis', 'yaxis']) Object.assign(layout[side]!, { showgrid: false });
    return { layout, data: heatmap(panel, maxCells) };
  }
  if (panel.kind === 'histogram') {
    const edges = unpack(panel.edges);
    const x = plottable(edges.slice(1).map((edge, i) => (edge + edges[i]) / 2));
    return {
      layout: { ...layout, bargap: 0.05 },
      data: [{ type: 'bar', x, y: panel.counts.map(Number), marker: { color: COLOURS[0] }, hoverinfo: 'x+y' }]
    };
  }

  const { series } = panel;
  const data = series.map((each, i) => curve(each, i, panel.kind === 'space' ? 'lines' : panel.marks, theme));
  layout.showlegend = series.length > 1 && series.some(each => each.name);
  // Of a long family, a few members show what the colours mean.
  const isLong = series.length > (series[0]?.shade === undefined ? MAX_LEGEND : 5);
  if (isLong) data.forEach((trace, i) => (trace.showlegend = evenly(series.length, 3).includes(i)));
  if (panel.kind === 'curves') return { layout, data };

  const paths = panel.series.map(({ x, y, z }) => [x, y, z].map(unpack));
  const labels = [panel.x, panel.y, panel.z];
  if (!viewpoint) {
    const scene = Object.fromEntries(labels.map((label, k) => [`${'xyz'[k]}axis`, axis(label, theme)]));
    return {
      layout: { ...layout, scene },
      data: data.map((trace, i) => ({ ...trace, type: 'scatter3d', z: plottable(paths[i][2]) }))
    };
  }
  const { curves, box, ticks } = projection(
    paths,
    viewpoint,
    labels.map(label => escape(labelOf(label)))
  );
  const hidden = { visible: false, fixedrange: true, range: [-0.95, 0.95] };
  return {
    layout: {
      ...layout,
      xaxis: { ...hidden, scaleanchor: 'y' },
      yaxis: hidden,
      dragmode: false,
      margin: { l: 0, r: 0, t: 26, b: 0 }
    },
    data: [
      {
        type: 'scatter',
        ...box,
        mode: 'lines',
        line: { color: theme.grid, width: 1 },
        hoverinfo: 'skip',
        showlegend: false
      },
      { type: 'scatter', ...ticks, mode: 'text', hoverinfo: 'skip', showlegend: false, cliponaxis: false },
      ...data.map((trace, i) => ({
        ...trace,
        ...curves[i],
        line: { ...(trace.line as object), width: 1 },
        hoverinfo: 'none'
      }))
    ]
  };
}
