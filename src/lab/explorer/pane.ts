import type { Panel } from '../../views';
import { button, h, messageOf } from '../dom';
import type { Drawing } from '../operations';
import { Plot } from '../plot';
import type { Host } from './host';
import type { Change, Exploration } from './state/exploration';
import { Job } from './state/scheduler';
import type { Stage, View } from './views/view';

const MAX_PANELS = 8;
/** A drawing that takes longer than this is shown to be under way. */
const PATIENCE_MS = 400;
/** The share of an axis by which an arrow key moves. */
const NUDGE = 0.02;
const ARROWS: Partial<Record<string, number[]>> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1]
};

let panes = 0;

/** What a pane tells the explorer around it. */
export interface Frame {
  isWatched(pane: Pane): boolean;
  onMessage(): void;
  announce(text: string): void;
}

/** One view on the page, with its controls and its figure. It works only while the layout gives it room. */
export class Pane {
  readonly node: HTMLElement;
  readonly view: View;
  readonly job: Job;
  isShown = false;
  message: Pick<Drawing, 'warnings' | 'note'> = { warnings: [] };
  private readonly figure: HTMLElement;
  private readonly plots: Plot[] = [];
  private zoomed?: Plot;
  private onShown?: () => void;
  private timer?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly host: Host,
    private readonly state: Exploration,
    private readonly frame: Frame,
    Kind: new (stage: Stage) => View
  ) {
    const { trans } = host;
    const view = (this.view = new Kind({
      host,
      state,
      refresh: () => this.refresh(),
      show: drawing => this.show(drawing),
      unzoom: () => this.unzoom(),
      isOutdated: () => this.job.latest.isOutdated,
      isInTheWay: () => state.isDragged && !frame.isWatched(this)
    }));
    this.job = new Job(
      (signal, onShown) => this.draw(signal, onShown),
      error => {
        // A figure of other equations or values must not pass for that of these.
        this.clear();
        this.say({ warnings: [messageOf(error)] });
      }
    );
    this.figure = h('div', {
      class: 'odesweep-figure',
      // A screen reader hands the arrow keys on only to an application.
      role: view.nudge ? 'application' : 'group',
      tabindex: view.nudge && '0',
      'aria-label': trans.__('%1 figure', view.label),
      'aria-description': view.keys
    });
    this.figure.onkeydown = event => this.press(event);
    this.node = h(
      'section',
      { class: 'odesweep-pane', 'aria-label': view.label, id: `odesweep-pane-${panes++}` },
      h('header', {}, h('h3', {}, view.label), host.addCell && sendButton(host, () => view)),
      h('div', { class: 'odesweep-controls' }, ...view.controls),
      this.figure
    );
  }

  setShown(isShown: boolean): void {
    if (isShown === this.isShown) return;
    this.isShown = isShown;
    if (isShown) return this.view.render();
    this.state.scheduler.cancel(this.job);
    this.clear();
    this.view.zoom?.();
    this.say({ warnings: [] });
  }

  isOutdatedBy(change: Change): boolean {
    if (!this.isShown) return false;
    if (change.kind === 'choices' && !change.keys.some(key => key === 'span' || this.view.choices.includes(key)))
      return false;
    // The pointer's zoom would not suit other axes.
    if (change.kind === 'choices') this.unzoom();
    return !this.view.absorb?.(change);
  }

  private refresh(): void {
    if (this.isShown) this.state.scheduler.request([this.job], this.job);
  }

  private async draw(signal: AbortSignal, onShown: () => void): Promise<void> {
    this.onShown = onShown;
    this.timer ??= setTimeout(() => this.node.setAttribute('aria-busy', 'true'), PATIENCE_MS);
    await this.view.draw(this.state.setup(), signal).finally(() => this.job.latest.isOutdated || this.rest());
  }

  private rest(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.node.removeAttribute('aria-busy');
  }

  /** Each panel is drawn in a task of its own, the first one first, so that the page keeps answering. */
  private async show(drawing: Drawing): Promise<void> {
    const { plots, onShown } = this;
    const panels: Panel[] = drawing.panels.slice(0, MAX_PANELS);
    if (!this.isShown) return;
    for (const extra of plots.splice(panels.length)) extra.dispose();
    while (plots.length < panels.length) {
      plots.push(this.newPlot());
      this.figure.append(plots.at(-1)!.node);
    }
    for (const [k, panel] of panels.entries()) {
      if (k) await new Promise(resolve => setTimeout(resolve));
      if (!plots[k]) return;
      plots[k].stacking = panels.length === 1 ? undefined : k < panels.length - 1 ? 'above' : 'last';
      await plots[k].show(panel);
    }
    const cut = drawing.panels.length > MAX_PANELS && this.host.trans.__('The first %1 panels are drawn.', MAX_PANELS);
    if (this.isShown) this.say({ ...drawing, note: [drawing.note, cut].filter(Boolean).join(' ') });
    this.rest();
    onShown?.();
  }

  private newPlot(): Plot {
    const plot = new Plot();
    plot.onPlace = click => this.view.click?.(click);
    plot.onRanges = (across, up) => this.zoom(plot, across, up);
    return plot;
  }

  /** The other panels get only the zoomed stretch to draw, and so follow, unless they hold a zoom of their own. */
  private zoom(plot: Plot, across?: [number, number], up?: [number, number]): void {
    if (this.zoomed !== plot) this.unzoom();
    this.zoomed = plot;
    this.view.zoom?.(across, up);
  }

  private unzoom(): void {
    const { plots, zoomed } = this;
    this.zoomed = undefined;
    if (!zoomed || !plots.includes(zoomed)) return;
    const fresh = (plots[plots.indexOf(zoomed)] = this.newPlot());
    zoomed.node.after(fresh.node);
    zoomed.dispose();
  }

  private clear(): void {
    for (const plot of this.plots.splice(0)) plot.dispose();
    this.rest();
  }

  private say({ warnings, note }: Pane['message']): void {
    this.message = { warnings, note };
    this.frame.onMessage();
  }

  private press(event: KeyboardEvent): void {
    const direction = ARROWS[event.key];
    if (!direction || !this.view.nudge || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const [right, up] = direction.map(sign => sign * NUDGE * (event.shiftKey ? 5 : 1));
    this.frame.announce(this.view.nudge(right, up) ?? '');
  }
}

export const sendButton = ({ trans, addCell }: Host, viewOf: () => View): HTMLButtonElement =>
  button(trans.__('Send to DataFrame'), trans.__('Add a cell that reproduces this view'), () =>
    addCell!(viewOf().code())
  );
