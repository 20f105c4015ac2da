import { button, h } from '../dom';
import { setText } from './controls/fields';
import { Measures } from './controls/measures';
import { PinList } from './controls/pin-list';
import { Sliders } from './controls/sliders';
import { SpanControl } from './controls/span';
import type { Host } from './host';
import { Pane, sendButton, type Frame } from './pane';
import type { Change, Exploration, Observer } from './state/exploration';
import type { Job } from './state/scheduler';
import { ViewSwitch } from './view-switch';
import { LiveView } from './views/live';
import { PhaseView } from './views/phase';
import { ScanView } from './views/scan';
import { TimeView } from './views/time';

/** One exploration on the page. The style sheet lays it out by its width, and so decides which views are shown. */
export class Workbench implements Observer, Frame {
  readonly node: HTMLElement;
  private readonly panes: Pane[];
  private readonly switch: ViewSwitch;
  private readonly sliders: Sliders;
  private readonly span: SpanControl;
  private readonly measures: Measures;
  private readonly pins: PinList;
  private readonly undo: HTMLButtonElement;
  private readonly revert: HTMLButtonElement;
  private readonly message = h('div', { class: 'odesweep-message', role: 'status' });
  private readonly announcer = h('div', { class: 'odesweep-unseen', 'aria-live': 'polite' });
  private readonly sizes = new ResizeObserver(() => this.findShown());
  private touched?: Pane;

  constructor(
    private readonly host: Host,
    readonly state: Exploration
  ) {
    const { trans } = host;
    this.panes = [TimeView, PhaseView, ScanView, LiveView].map(Kind => new Pane(host, state, this, Kind));
    this.switch = new ViewSwitch(host, state, this.panes);
    this.sliders = new Sliders(host, state);
    this.span = new SpanControl(host, state);
    this.measures = new Measures(host);
    this.pins = new PinList(host, state, label => {
      this.announce(trans.__('Removed the pin %1.', label));
      this.undo.focus();
    });
    const pin = button(trans.__('Pin'), trans.__('Keep these values to compare'), () => this.pin());
    this.undo = button(trans.__('Undo remove'), trans.__('Bring back what was last removed'), () => {
      state.changePins(pins => pins.undo());
      if (!state.pins.canUndo) pin.focus();
    });
    this.revert = button(
      trans.__('Revert all'),
      trans.__("Give all sliders the text's values, and keep the pins"),
      () => state.replace({})
    );
    const { write, kind } = state.subject;
    const writeLabel = kind === 'cell' ? trans.__('Write to cell') : trans.__('Write to file');
    const actions = h(
      'div',
      { class: 'odesweep-actions', role: 'group', 'aria-label': trans.__('Actions') },
      pin,
      button(trans.__('Reset'), trans.__("Go back to the text's values, and remove the pins"), () => this.reset()),
      write && button(writeLabel, trans.__('Put these values into the text'), () => state.write()),
      host.addCell &&
        h(
          'span',
          { class: 'odesweep-send' },
          sendButton(host, () => this.switch.selected.view)
        )
    );
    this.span.node.append(h('span', { class: 'odesweep-end' }, this.revert));
    this.node = h(
      'div',
      { class: 'odesweep-workbench' },
      this.switch.node,
      h('div', { class: 'odesweep-panes' }, ...this.panes.map(pane => pane.node)),
      this.measures.node,
      h('div', { class: 'odesweep-values' }, this.span.node, this.sliders.node),
      this.message,
      h('div', { class: 'odesweep-foot' }, h('div', { class: 'odesweep-kept' }, this.pins.node, this.undo), actions),
      this.announcer
    );
    for (const type of ['pointerdown', 'keydown', 'input', 'change'])
      this.node.addEventListener(type, event => this.touch(event), true);
    for (const pane of this.panes) this.sizes.observe(pane.node);
    this.render({ kind: 'model' });
    state.attach(this);
  }

  /** The view that was last touched, or else the first. */
  get watched(): Job | undefined {
    return [this.touched, ...this.panes].find(pane => pane?.isShown)?.job;
  }

  isWatched(pane: Pane): boolean {
    return this.state.leader?.watched === pane.job;
  }

  outdatedBy(change: Change): Job[] {
    return this.panes.filter(pane => pane.isOutdatedBy(change)).map(pane => pane.job);
  }

  render(change: Change): void {
    const { state } = this;
    this.node.classList.toggle('odesweep-unread', !state.known);
    this.onMessage();
    if (!state.known) return;
    if (change.kind === 'model' || change.kind === 'choices') {
      this.switch.render();
      for (const { view, isShown } of this.panes) if (isShown) view.render();
    }
    this.sliders.render(change);
    this.span.render();
    this.measures.render(state.measures);
    this.pins.render();
    const isAsWritten = String(!Object.keys(state.values).length);
    if (this.revert.ariaDisabled !== isAsWritten) this.revert.ariaDisabled = isAsWritten;
    if (this.undo.hidden === state.pins.canUndo) this.undo.hidden = !state.pins.canUndo;
  }

  onMessage(): void {
    const { fault, measureWarnings } = this.state;
    const messages = this.panes.map(pane => pane.message);
    const warnings = fault ? [fault] : [...messages.flatMap(({ warnings }) => warnings), ...measureWarnings];
    const notes = fault ? [] : messages.flatMap(({ note }) => note || []);
    setText(this.message, [...new Set([...notes, ...warnings])].join(' '));
    this.message.classList.toggle('odesweep-warning', warnings.length > 0);
  }

  announce(text: string): void {
    this.announcer.textContent = text;
  }

  dispose(): void {
    this.sizes.disconnect();
    this.state.detach(this);
    for (const pane of this.panes) pane.setShown(false);
    this.sliders.dispose();
    this.node.remove();
  }

  private touch({ target }: Event): void {
    this.state.leader = this;
    this.touched = this.panes.find(pane => pane.node.contains(target as Node)) ?? this.touched;
  }

  private findShown(): void {
    const hidden = this.panes.filter(pane => !pane.isShown);
    for (const pane of this.panes) pane.setShown(pane.node.offsetWidth > 0);
    const jobs = hidden.filter(pane => pane.isShown).map(pane => pane.job);
    if (jobs.length) this.state.scheduler.request(jobs, jobs[0]);
  }

  private pin(): void {
    const { state } = this;
    const { trans } = this.host;
    const isNew = state.changePins(pins => pins.add(state.values, state.starts));
    this.announce(
      isNew
        ? trans.__('Pinned %1.', state.labelOf(state.pins.all.at(-1)!))
        : trans.__('These values are pinned already.')
    );
  }

  private reset(): void {
    this.state.changePins(pins => pins.remove(pins.all));
    this.state.replace({});
  }
}
