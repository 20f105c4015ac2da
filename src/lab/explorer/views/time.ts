import type { Panel } from '../../../views';
import { button, formatNumber } from '../../dom';
import type { Setup } from '../../operations';
import { CurveControls } from './curve-controls';
import { LastDrawing, PinnedDrawings } from './pinned';
import { cellFor, valuesWithPins } from './python';
import type { Stage, View } from './view';

/** An arrow key pans and zooms by this many of its nudges. */
const PACE = 10;

/** Curves against time, in as many panels as their units and sizes need. */
export class TimeView implements View {
  readonly id = 'time';
  readonly label: string;
  readonly keys: string;
  readonly controls: HTMLElement[];
  readonly choices = ['curves', 'isLogTime', 'isLogValue'] as const;
  private readonly curves: CurveControls;
  private readonly zoomOut: HTMLButtonElement;
  private readonly pinned: PinnedDrawings;
  private readonly last = new LastDrawing();
  /** The stretch of time that is zoomed to, and the span that it is part of. */
  private zoomed?: { window: [number, number]; of: string };
  private panels: Panel[] = [];

  constructor(private readonly stage: Stage) {
    const { trans } = stage.host;
    this.label = trans.__('Time');
    this.keys = trans.__('Up and down zoom in and out. Left and right move along in time.');
    this.curves = new CurveControls(stage, true);
    this.pinned = new PinnedDrawings(stage);
    this.zoomOut = button(trans.__('Zoom out'), trans.__('Show the whole time span'), () => {
      stage.unzoom();
      this.zoom();
    });
    this.controls = [...this.curves.nodes, this.zoomOut];
  }

  render(): void {
    if (this.zoomed && this.zoomed.of !== String(this.span)) {
      this.zoomed = undefined;
      this.stage.unzoom();
    }
    this.zoomOut.hidden = !this.zoomed;
    this.curves.render();
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const { stage, pinned, curves } = this;
    const [names, window] = [curves.wanted, this.zoomed?.of === String(this.span) ? this.zoomed.window : undefined];
    const { isLogTime } = curves;
    const what = [names, window, isLogTime];
    const solve = (each: Setup) => stage.host.engine.ask('timeSeries', [each, names, window, isLogTime], signal);
    const drawing = await this.last.obtain(pinned.keyOf(what, setup.values), setup, signal, () => solve(setup));
    if (signal.aborted) return;
    const panels = (this.panels = curves.arrange(drawing.panels));
    await stage.show(pinned.over({ ...drawing, panels }, what));
    if (await pinned.complete(what, signal, solve)) await stage.show(pinned.over({ ...drawing, panels }, what));
  }

  zoom(window?: [number, number]): void {
    if (!window && !this.zoomed) return;
    this.zoomed = window && { window, of: String(this.span) };
    this.zoomOut.hidden = !window;
    this.stage.refresh();
  }

  nudge(right: number, up: number): string {
    const [first, last] = [Math.min(...this.span), Math.max(...this.span)];
    const [from, to] = this.zoomed?.window ?? [first, last];
    const width = Math.min(last - first, (to - from) * 2 ** (-5 * PACE * up));
    const start = Math.max(first, Math.min(last - width, (from + to - width) / 2 + PACE * right * width));
    this.stage.unzoom();
    this.zoomed ??= { window: [from, to], of: '' };
    this.zoom(width < last - first ? [start, start + width] : undefined);
    return this.stage.host.trans.__('Time from %1 to %2', formatNumber(start), formatNumber(start + width));
  }

  code(): string {
    const { state } = this.stage;
    const window = this.zoomed?.window;
    const keywords = { ...valuesWithPins(state), ...this.curves.keywords(this.panels, window) };
    return cellFor('run', state.known!.source.text, keywords, 'trajectories');
  }

  private get span(): [number, number] {
    const { choices, span } = this.stage.state;
    return choices.span ?? span;
  }
}
