import type { Analysis } from '../../batch';
import type { Panel, Series } from '../../views';
import { button, formatNumber, h, messageOf } from '../dom';
import { Latest } from '../latest';
import type { Drawing } from '../operations';
import { Plot } from '../plot';
import type { Host } from './host';
import { LiveView } from './live-view';
import { ScanView } from './scan-view';
import { Sliders } from './sliders';
import type { Subject } from './subject';
import { PhaseView, TimeView } from './trajectory-views';
import type { Stage, View } from './view';

const TYPING_MS = 250;

/** Sliders for the model at hand, and a figure that follows them. It works only while it is shown. */
export class Explorer {
  readonly node = h('div', { class: 'odesweep-explorer', role: 'region' });
  private readonly plot = new Plot();
  private readonly sliders: Sliders;
  private readonly views: View[];
  private readonly tabs: HTMLButtonElement[];
  private readonly heading = h('h2');
  private readonly controls = h('div', { class: 'odesweep-row' });
  private readonly message = h('div', { class: 'odesweep-message', role: 'status' });
  private readonly body: HTMLElement;
  private readonly writeButton: HTMLButtonElement;
  private readonly reading = new Latest(error => this.say(messageOf(error)));
  private readonly drawing = new Latest(error => {
    this.withdraw();
    this.say(messageOf(error));
  });
  private view: View;
  private subject?: Subject;
  /** The last text that could be read, and what it holds. */
  private known?: { subject: Subject; source: Subject['source']; analysis: Analysis };
  private panel?: Panel;
  /** Whether the last drawing was asked for during a drag. */
  private isUnaudited = false;
  private pinned: { axes: string; series: Series[] }[] = [];
  private isVisible = false;
  private unwatch?: () => void;
  private timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly services: Host) {
    const { trans } = services;
    this.node.setAttribute('aria-label', trans.__('ODE Explorer'));

    this.sliders = new Sliders(
      services,
      changes => this.view.adjust?.(changes) || this.refresh(),
      () => this.isUnaudited && this.refresh()
    );
    const stage: Stage = {
      services,
      addCell: code => services.addCell?.(code),
      sliders: this.sliders,
      refresh: () => this.refresh(),
      show: drawing => this.present(drawing),
      isOutdated: () => this.drawing.isOutdated
    };
    this.views = [TimeView, PhaseView, ScanView, LiveView].map(Kind => new Kind(stage));
    this.view = this.views[0];
    this.tabs = this.views.map(view => this.tabFor(view));
    this.plot.onPlace = click => this.view.click?.(click);
    this.writeButton = button('', trans.__('Put these values into the text'), () => this.write());
    const actions = [
      button(trans.__('Reset'), trans.__("Go back to the text's values, and remove pinned curves"), () => this.reset()),
      button(trans.__('Pin'), trans.__('Keep this curve to compare'), () => this.pin()),
      this.writeButton
    ];
    const tabs = h('div', { class: 'odesweep-tabs', role: 'tablist', 'aria-label': trans.__('View') }, ...this.tabs);
    this.body = h(
      'div',
      { class: 'odesweep-body' },
      tabs,
      this.controls,
      this.plot.node,
      h('div', { class: 'odesweep-row' }, ...actions),
      this.sliders.node
    );
    this.node.append(this.heading, this.message, this.body);
    this.select(this.view);
    this.follow(undefined);
  }

  follow(subject: Subject | undefined): void {
    if (subject && subject === this.subject) return;
    this.unwatch?.();
    this.unwatch = subject?.watch?.(() => this.onEdit());
    this.writeButton.hidden = !subject?.write;
    this.subject = subject;
    this.heading.textContent = subject?.title ?? this.services.trans.__('ODE Explorer');
    this.writeButton.textContent =
      subject?.kind === 'cell' ? this.services.trans.__('Write to cell') : this.services.trans.__('Write to file');
    this.read();
  }

  dispose(): void {
    this.follow(undefined);
    this.plot.dispose();
  }

  setVisible(isVisible: boolean): void {
    this.isVisible = isVisible;
    if (!isVisible) return this.drawing.stop();
    this.known = this.known && { ...this.known, source: { text: '' } };
    this.read();
  }

  private onEdit(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.read(), TYPING_MS);
  }

  private read(): void {
    const { subject, services } = this;
    if (subject !== this.known?.subject || !subject) {
      this.drawing.stop();
      this.body.hidden = true;
    }
    if (!subject)
      return this.say(services.trans.__('Select a cell that starts with %1, or open an .odes file.', '%%ode'), false);
    if (!this.isVisible) return;
    this.reading.run(async () => {
      const { source } = subject;
      const isNew = subject !== this.known?.subject;
      if (
        !isNew &&
        source.text === this.known!.source.text &&
        source.variables === this.known!.source.variables &&
        source.recall === this.known!.source.recall
      )
        return;
      const analysis = await services.engine.ask('analyse', [source]);
      if (subject !== this.subject) return;
      const error = analysis.diagnostics.find(({ severity }) => severity === 'error');
      if (error) return this.say(error.message);
      if (isNew) {
        this.withdraw();
        this.pinned = [];
        this.sliders.offer([]);
      }
      this.known = { subject, source, analysis };
      this.sliders.offer(analysis.names);
      for (const view of this.views) view.offer(analysis, isNew);
      this.body.hidden = false;
      this.refresh();
    });
  }

  private refresh(): void {
    const { known, view, sliders, services } = this;
    if (!known || !this.isVisible || this.body.hidden) return;
    const isPassing = (this.isUnaudited = sliders.isDragged);
    this.drawing.run(signal =>
      view.draw(
        { ...known.source, values: { ...sliders.values }, defaults: services.engine.defaults, isPassing },
        signal
      )
    );
  }

  private present({ panels: [panel], warnings, note = '' }: Drawing): Promise<void> {
    this.panel = panel;
    this.plot.node.style.visibility = '';
    this.say([note, ...warnings].join(' ').trim(), warnings.length > 0);
    return this.plotWithPinned(panel);
  }

  private plotWithPinned(panel: Panel): Promise<void> {
    const pinned = this.pinned.filter(({ axes }) => axes === this.axesOf(panel)).flatMap(({ series }) => series);
    return this.plot.show(panel.kind === 'curves' ? { ...panel, series: [...panel.series, ...pinned] } : panel);
  }

  /** A figure of other equations or values must not pass for that of these. Its room is kept, so no slider moves. */
  private withdraw(): void {
    this.panel = undefined;
    this.plot.node.style.visibility = 'hidden';
  }

  private say(text: string, isWarning = true): void {
    if (this.message.textContent !== text) this.message.textContent = text;
    this.message.classList.toggle('odesweep-warning', isWarning && !!text);
  }

  private axesOf({ x, y }: Panel): string {
    return JSON.stringify([this.view.id, x.name, y.name]);
  }

  private pin(): void {
    const { panel } = this;
    if (panel?.kind !== 'curves') return;
    const moved = Object.entries(this.sliders.values).map(([name, value]) => `${name} = ${formatNumber(value, 4)}`);
    const name = moved.slice(-2).join(', ') || this.services.trans.__('as written');
    this.pinned.push({
      axes: this.axesOf(panel),
      series: panel.series.filter(({ style }) => !style).map(series => ({ ...series, name, style: 'pinned' }))
    });
    void this.plotWithPinned(panel);
  }

  private reset(): void {
    this.pinned = [];
    this.sliders.reset();
    this.refresh();
  }

  private write(): void {
    const { known, subject, services } = this;
    if (!known || known.source.text !== subject?.source.text)
      return this.say(services.trans.__('Correct the text first.'));
    const left = subject.write!(this.sliders.values, known.analysis.names);
    if (!left.length) this.read();
    else
      this.say(
        services.trans.__('%1 could not be written: a line with for sets it together with others.', left.join(', '))
      );
  }

  private tabFor(view: View): HTMLButtonElement {
    const tab = h('button', { type: 'button', role: 'tab' }, view.label);
    tab.onclick = () => this.select(view);
    tab.onkeydown = ({ key }) => {
      const next = (this.views.indexOf(view) + (key === 'ArrowLeft' ? this.views.length - 1 : 1)) % this.views.length;
      if (key !== 'ArrowLeft' && key !== 'ArrowRight') return;
      this.select(this.views[next]);
      this.tabs[next].focus();
    };
    return tab;
  }

  private select(view: View): void {
    this.view = view;
    this.tabs.forEach((tab, k) => {
      tab.setAttribute('aria-selected', String(this.views[k] === view));
      tab.tabIndex = this.views[k] === view ? 0 : -1;
    });
    this.controls.replaceChildren(...view.controls);
    this.drawing.stop();
    this.refresh();
  }
}
