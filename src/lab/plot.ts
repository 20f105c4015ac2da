import type Plotly from 'plotly.js';
import { DEFAULT_VIEWPOINT, figureOf, OPAQUE, PAPER, titleOf, type Figure, type Panel, type Theme } from '../views';
import { h } from './dom';

export interface Click {
  x: number;
  y: number;
  run?: number;
}

interface PlotlyAxis {
  p2d(pixels: number): number;
  autorange: boolean;
  _offset: number;
  _length: number;
  range: number[];
}
type PlotlyNode = HTMLElement & {
  on(event: string, listener: (event: { points: { x: number; y: number; customdata?: number }[] }) => void): void;
  data: { visible?: unknown }[];
  _fullLayout?: { xaxis: PlotlyAxis; yaxis: PlotlyAxis };
};

const CONFIG = {
  displaylogo: false,
  showSendToCloud: false,
  typesetMath: false,
  modeBarButtonsToRemove: ['toImage', 'lasso2d', 'select2d', 'zoomIn2d', 'zoomOut2d', 'autoScale2d']
};

/** The least size of a saved figure, in pixels. */
const SAVED = { width: 480, height: 320, pngScale: 3 };

let plotly: typeof Plotly | undefined;
let theme: Theme | undefined;
const plots = new Set<Plot>();

function currentTheme(): Theme {
  const variable = (name: string) => getComputedStyle(document.body).getPropertyValue(name).trim();
  const isDark = document.body.dataset.jpThemeLight === 'false';
  return (theme ??= {
    isDark,
    text: isDark ? '#e0e0e0' : '#333333',
    grid: isDark ? '#383838' : '#e4e4e4',
    font: variable('--jp-ui-font-family')
  });
}

export function redrawForTheme(): void {
  theme = undefined;
  for (const plot of plots) void plot.draw();
}

/** Gives stacked plots one left edge, and no more margin than they need. */
function stack(layout: Figure['layout'], place: Plot['stacking']): void {
  layout.margin = { ...(layout.margin as object), l: 68, t: layout.showlegend ? 26 : 8 };
  if (place === 'above') delete (layout.xaxis as { title?: unknown }).title;
}

/** One panel on the page. It is drawn once it has a size, which an output that is scrolled away has not. */
export class Plot {
  readonly node = h('div', { class: 'odesweep-plot', role: 'img' });
  /** A click on a point of the figure, and one anywhere within its axes. */
  onPoint?: (click: Click) => void;
  onPlace?: (click: Click) => void;
  /** A time axis has been zoomed or panned to a stretch of time, or has gone back to the whole. */
  onZoom?: (window: [number, number] | undefined) => void;
  /** The user has zoomed or panned any two axes. One that has gone back to the whole has no range. */
  onRanges?: (across?: [number, number], up?: [number, number]) => void;
  /** Its place in a stack of plots over one axis, which is named under the last. */
  stacking?: 'above' | 'last';
  private ranges: ([number, number] | undefined)[] = [];
  private readonly canvas = h('div') as unknown as PlotlyNode;
  private readonly observer: ResizeObserver;
  private panel?: Panel;
  private size = { width: 0, height: 0 };
  private viewpoint = DEFAULT_VIEWPOINT;
  private isListening = false;
  private zoom?: [number, number];
  private drawing?: Promise<unknown>;
  private config?: object;

  constructor() {
    this.node.append(this.canvas);
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      const { width, height } = contentRect;
      if (!width || !height || (width === this.size.width && height === this.size.height)) return;
      this.size = { width, height };
      void this.draw();
    });
    this.observer.observe(this.node);
    this.node.addEventListener('pointerdown', event => this.press(event), true);
    this.node.addEventListener('keydown', event => {
      const turn = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] }[event.key];
      if (!turn || this.panel?.kind !== 'space') return;
      event.stopPropagation();
      event.preventDefault();
      this.turn(turn[0], turn[1]);
    });
    plots.add(this);
  }

  show(panel: Panel): Promise<void> {
    this.panel = panel;
    this.node.setAttribute('aria-label', titleOf(panel));
    this.node.dataset.kind = panel.kind;
    if (panel.kind === 'space') this.node.tabIndex = 0;
    return this.draw();
  }

  async draw(): Promise<void> {
    if (!this.size.width) return;
    plotly ??= (await import('plotly.js')).default;
    const { panel, canvas, viewpoint } = this;
    if (!panel || !plots.has(this)) return;
    const { data, layout } = figureOf(panel, currentTheme(), { viewpoint });
    if (this.stacking) stack(layout, this.stacking);
    // Zooming lasts for as long as the axes stay the same.
    this.drawing = plotly.react(
      canvas,
      data,
      { ...layout, ...this.size, uirevision: this.node.getAttribute('aria-label') },
      (this.config ??= { ...CONFIG, modeBarButtonsToAdd: this.saveButtons(plotly) })
    );
    await this.drawing;
    if (!plots.has(this)) return;
    // Other axes end a zoom.
    this.reportZoom();
    if (this.isListening) return;
    this.isListening = true;
    canvas.on('plotly_relayout', () => this.reportZoom());
    canvas.on('plotly_relayout', changes => this.reportRanges(changes));
    canvas.on('plotly_click', ({ points: [point] }) =>
      this.onPoint?.({ x: point.x, y: point.y, run: point.customdata })
    );
  }

  dispose(): void {
    if (!plots.delete(this)) return;
    this.observer.disconnect();
    // plotly fails if a figure is purged while it is being drawn.
    const purge = () => plotly!.purge(this.canvas);
    void this.drawing?.then(purge, purge);
    this.node.remove();
  }

  private reportZoom(): void {
    const axis = this.canvas._fullLayout?.xaxis;
    const isZoomed = axis && !axis.autorange && this.panel?.kind !== 'space' && this.panel?.x.name === 't';
    const ends = isZoomed ? axis.range.map(end => (this.panel!.x.isLog ? 10 ** end : end)) : undefined;
    const zoom: typeof this.zoom = ends && [Math.min(...ends), Math.max(...ends)];
    if (String(zoom) !== String(this.zoom)) this.onZoom?.((this.zoom = zoom));
  }

  private reportRanges(changes: object): void {
    const keys = Object.keys(changes);
    if (!keys.some(key => /^[xy]axis\./.test(key))) return;
    this.ranges = (['x', 'y'] as const).map((side, k) => {
      if (!keys.some(key => key.startsWith(`${side}axis.range[`)))
        return keys.some(key => key.startsWith(`${side}axis.`)) ? undefined : this.ranges[k];
      const ends = this.canvas._fullLayout![`${side}axis`].range.map(end =>
        this.panel![side].isLog ? 10 ** end : end
      );
      return [Math.min(...ends), Math.max(...ends)];
    });
    this.onRanges?.(...this.ranges);
  }

  private saveButtons({ Icons }: typeof Plotly): object[] {
    return Object.entries({ png: Icons.camera, svg: Icons.disk }).map(([format, icon]) => ({
      icon,
      name: format,
      title: `Download as ${format.toUpperCase()}`,
      click: () => void this.save(format)
    }));
  }

  /** Saves what is in view, in the colours of paper whatever the theme. */
  private async save(format: string): Promise<void> {
    const { canvas, viewpoint } = this;
    const { data, layout } = figureOf(this.panel!, PAPER, { viewpoint });
    for (const side of ['xaxis', 'yaxis'] as const)
      Object.assign(layout[side]!, { range: [...canvas._fullLayout![side].range] });
    await plotly!.downloadImage(
      {
        data: data.map((trace, k) => ({ ...trace, visible: canvas.data[k]?.visible })),
        layout: { ...layout, ...OPAQUE }
      },
      {
        format,
        filename: 'figure',
        width: Math.max(SAVED.width, this.size.width),
        height: Math.max(SAVED.height, this.size.height),
        scale: format === 'png' ? SAVED.pngScale : 1
      }
    );
  }

  /** plotly covers the page while the button is down, so the rest of the gesture is watched on the document. */
  private press(down: PointerEvent): void {
    if (down.button || (down.target as Element).closest('.modebar, .legend')) return;
    let last = down;
    const move = (event: PointerEvent) => {
      if (this.panel?.kind === 'space') this.turn(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    };
    const release = (up: PointerEvent) => {
      document.removeEventListener('pointermove', move);
      const axes = this.canvas._fullLayout;
      if (!axes || Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) > 3) return;
      const box = this.canvas.getBoundingClientRect();
      const [x, y] = [up.clientX - box.left - axes.xaxis._offset, up.clientY - box.top - axes.yaxis._offset];
      if (x >= 0 && y >= 0 && x <= axes.xaxis._length && y <= axes.yaxis._length)
        this.onPlace?.({ x: axes.xaxis.p2d(x), y: axes.yaxis.p2d(y) });
    };
    document.addEventListener('pointermove', move);
    document.addEventListener('pointerup', release, { once: true, capture: true });
  }

  private turn(right: number, down: number): void {
    const { azimuth, elevation } = this.viewpoint;
    this.viewpoint = { azimuth: azimuth + right / 100, elevation: Math.max(0, Math.min(1.5, elevation + down / 100)) };
    void this.draw();
  }
}

/** Panels side by side. Plots are reused, so that a figure which fills in does not flicker. */
export class PlotGrid {
  readonly node = h('div', { class: 'odesweep-plots' });
  private readonly plots: Plot[] = [];

  constructor(
    private readonly onPoint?: (click: Click) => void,
    private readonly create = () => new Plot()
  ) {}

  async show(panels: readonly Panel[]): Promise<void> {
    for (const extra of this.plots.splice(panels.length)) extra.dispose();
    while (this.plots.length < panels.length) {
      const plot = Object.assign(this.create(), { onPoint: this.onPoint });
      this.plots.push(plot);
      this.node.append(plot.node);
    }
    await Promise.all(panels.map((panel, k) => this.plots[k].show(panel)));
  }

  dispose(): void {
    void this.show([]);
  }
}
