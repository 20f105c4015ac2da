/** How a panel looks: its colours, lines, markers and legend. The plotly figure, the SVG and the PNG all draw this. */
import { labelOf, unpack, type AxisLabel, type Panel, type Series } from '../output';
import { evenly } from '../thin';
import { cellsOf, edgesOf, type Cells } from './cells';
import { MUTED, pageColour, paletteColour, shadeColour, type Theme } from './colours';
import { placeOn } from './scale';

/** Sizes are in pixels. A value that is not finite is a gap. */
export interface Trace {
  name: string;
  x: number[];
  y: number[];
  z?: number[];
  colour: string;
  line?: { width: number; dash?: 'dot' | 'dash' };
  marker?: { size: number; opacity?: number; isHollow?: boolean; edge?: { colour: string; width: number } };
  isInLegend: boolean;
  /** What `y` is. A trace without it is no data, and has no hover. */
  quantity?: AxisLabel;
  runs?: Series['runs'];
}

export interface Band {
  name: string;
  x: number[];
  edges: [Edge, Edge];
  colour: string;
  opacity: number;
}
type Edge = { name: string; y: number[] };

export interface Chart {
  x: AxisLabel;
  y: AxisLabel;
  /** The colour of `cells`, or else the third axis. */
  z?: AxisLabel;
  cells?: Cells;
  bars?: { edges: number[]; counts: number[]; colour: string };
  bands: Band[];
  traces: Trace[];
}

type Marks = (Panel & { kind: 'curves' })['marks'];

/** The share of its bin that a bar fills. */
export const BAR_SHARE = 0.95;
const MAX_LEGEND = 12;
const MAX_SHADES_IN_LEGEND = 5;
const LINES: Record<string, Trace['line']> = {
  pinned: { width: 1.5, dash: 'dot' },
  guide: { width: 1.3, dash: 'dash' },
  field: { width: 0.8 }
};
const MARKERS: Record<string, Trace['marker']> = {
  dots: { size: 2 },
  points: { size: 4, opacity: 0.6 },
  both: { size: 5 }
};

/** Text without the characters that XML forbids, or that would reorder what stands around them. */
export const legible = (text: unknown): string =>
  String(text)
    .replace(/[\t\n\r]/g, ' ')
    .replace(/[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');

export const titleOf = (panel: Panel): string =>
  [...('z' in panel ? [panel.z] : []), panel.y, panel.x].map(labelOf).join(' / ');

function colourOf({ colour, shade, style }: Series, place: number, theme: Theme): string {
  if (colour !== undefined) return paletteColour(colour);
  if (style === 'pinned' || style === 'field') return MUTED;
  if (shade !== undefined) return shadeColour(shade, theme);
  return style === 'data' ? theme.text : paletteColour(place);
}

function strokesOf({ style }: Series, marks: Marks, y: number[], theme: Theme): Pick<Trace, 'line' | 'marker'> {
  if (style === 'data')
    return { marker: { size: y.length > 300 ? 4 : 7, edge: { colour: pageColour(theme), width: 0.8 } } };
  if (style === 'saved') return { marker: MARKERS.both };
  if (style === 'pinned' && marks === 'dots') return { marker: MARKERS.dots };
  if (style) return { line: LINES[style] };
  // A line through one point would be invisible.
  const isLone = y.findIndex(Number.isFinite) === y.findLastIndex(Number.isFinite);
  return {
    line: marks === 'lines' || marks === 'both' ? { width: 1.8 } : undefined,
    marker: MARKERS[marks === 'lines' && isLone ? 'both' : marks]
  };
}

/** Of a long family, a few members show what the colours mean. */
function listed(drawn: Series[]): Set<Series> {
  const all = drawn.filter(series => !series.isUnlisted);
  const family = all.filter(series => !series.style);
  const isLong = family.length > (family[0]?.shade === undefined ? MAX_LEGEND : MAX_SHADES_IN_LEGEND);
  const members = isLong ? evenly(family.length, 3).map(i => family[i]) : family;
  const others = all.filter(series => series.style);
  return new Set(
    [...(all.filter(series => series.name).length > 1 ? members : []), ...others].filter(series => series.name)
  );
}

function tracesOf(all: Series[], marks: Marks, axis: AxisLabel, theme: Theme): Trace[] {
  const legend = listed(all);
  return all.map((series, place) => {
    const { name, style, runs, shade } = series;
    const y = unpack(series.y);
    // Curves that share an axis are named for what they show, and others for their run.
    const isOwnQuantity = name && runs === undefined && shade === undefined && (!style || style === 'data');
    return {
      name: name ?? '',
      x: unpack(series.x),
      y,
      runs,
      colour: colourOf(series, marks === 'dots' ? 0 : place, theme),
      ...strokesOf(series, marks, y, theme),
      isInLegend: legend.has(series),
      quantity: style === 'field' ? undefined : isOwnQuantity ? { ...axis, name } : axis
    };
  });
}

function quantilesOf(panel: Panel & { kind: 'bands' }): Pick<Chart, 'bands' | 'traces'> {
  const [x, colour] = [unpack(panel.times), paletteColour(0)];
  const [lowest, low, median, high, highest] = ['5%', '25%', 'median', '75%', '95%'].map((name, k) => ({
    name,
    y: unpack(panel.quantiles[k])
  }));
  return {
    bands: [
      { name: '5–95%', x, edges: [lowest, highest], colour, opacity: 0.2 },
      { name: '25–75%', x, edges: [low, high], colour, opacity: 0.35 }
    ],
    traces: [{ ...median, x, colour, line: { width: 2 }, isInLegend: true, quantity: panel.y }]
  };
}

function contentOf(panel: Panel, theme: Theme, maxCells: number): Partial<Chart> {
  switch (panel.kind) {
    case 'bands': {
      const { bands, traces } = quantilesOf(panel);
      return { bands, traces: [...traces, ...tracesOf(panel.points ?? [], 'lines', panel.y, theme)] };
    }
    case 'heatmap':
      return { z: panel.z, cells: cellsOf(panel, maxCells) };
    case 'histogram':
      return { bars: { edges: unpack(panel.edges), counts: panel.counts.map(Number), colour: paletteColour(0) } };
    case 'space':
      return {
        z: panel.z,
        traces: tracesOf(panel.series, 'lines', panel.y, theme).map((trace, i) => ({
          ...trace,
          z: unpack(panel.series[i].z),
          line: trace.line && { ...trace.line, width: 1 }
        }))
      };
    default:
      return { traces: tracesOf(panel.series, panel.marks, panel.y, theme) };
  }
}

/** A ring on a halo, so that it shows on any colour. A heat map does not grow to hold it. */
function ringOf({ mark, kind }: Panel, { x, y, cells }: Chart, theme: Theme): Trace[] {
  const isShown = (value: number, label: AxisLabel, centres?: number[]) => {
    const edges = centres ? edgesOf(centres, label) : [-Number.MAX_VALUE, Number.MAX_VALUE];
    return Number.isFinite(value) && placeOn(label, value) >= edges[0] && placeOn(label, value) <= edges.at(-1)!;
  };
  if (!mark || kind === 'space' || !isShown(mark[0], x, cells?.xs) || !isShown(mark[1], y, cells?.ys)) return [];
  return [
    { colour: pageColour(theme), width: 4.5 },
    { colour: theme.text, width: 2 }
  ].map(edge => ({
    name: '',
    x: [mark[0]],
    y: [mark[1]],
    colour: edge.colour,
    marker: { size: 13, isHollow: true, edge },
    isInLegend: false
  }));
}

/** `maxCells` bounds the cells along each side of a heat map. */
export function chartOf(panel: Panel, theme: Theme, maxCells = Infinity): Chart {
  const chart: Chart = { x: panel.x, y: panel.y, bands: [], traces: [], ...contentOf(panel, theme, maxCells) };
  return { ...chart, traces: [...chart.traces, ...ringOf(panel, chart, theme)] };
}
