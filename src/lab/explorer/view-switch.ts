import { h } from '../dom';
import type { Host } from './host';
import type { Pane } from './pane';
import type { ViewId } from './state/choices';
import type { Exploration } from './state/exploration';
import { isOverTime, isPortrait } from './views/view';

/** Chooses the views: tabs for a narrow explorer, which has room for one, and toggles for a wide one. */
export class ViewSwitch {
  readonly node: HTMLElement;
  private readonly tabs: HTMLButtonElement[];
  private readonly toggles: HTMLButtonElement[];

  constructor(
    { trans }: Host,
    private readonly state: Exploration,
    private readonly panes: readonly Pane[]
  ) {
    this.tabs = panes.map(({ view, node }, k) => {
      const tab = h('button', { type: 'button', role: 'tab', 'aria-controls': node.id }, view.label);
      tab.onclick = () => state.choose({ tab: view.id });
      tab.onkeydown = event => {
        const next = { ArrowLeft: k - 1, ArrowRight: (k + 1) % panes.length, Home: 0, End: -1 }[event.key];
        if (next === undefined) return;
        event.preventDefault();
        this.tabs.at(next)!.click();
        this.tabs.at(next)!.focus();
      };
      return tab;
    });
    this.toggles = panes.map(({ view }) => {
      const toggle = h('button', { type: 'button', title: trans.__('Show or hide this view') }, view.label);
      toggle.onclick = () => {
        const others = this.open.filter(id => id !== view.id);
        if (others.length) state.choose({ open: this.open.includes(view.id) ? others : [...others, view.id] });
      };
      return toggle;
    });
    this.node = h(
      'div',
      { class: 'odesweep-switch' },
      h('div', { class: 'odesweep-tabs', role: 'tablist', 'aria-label': trans.__('View') }, ...this.tabs),
      h('div', { class: 'odesweep-toggles', role: 'group', 'aria-label': trans.__('Views') }, ...this.toggles)
    );
  }

  /** A text that plots only a phase portrait opens on that. */
  get selected(): Pane {
    const { choices, analysis } = this.state;
    const id = choices.tab ?? (analysis.plots.some(isPortrait) && !analysis.plots.some(isOverTime) ? 'phase' : 'time');
    return this.panes.find(pane => pane.view.id === id) ?? this.panes[0];
  }

  render(): void {
    const { selected, open } = this;
    this.panes.forEach((pane, k) => {
      const [isSelected, isOpen] = [pane === selected, open.includes(pane.view.id)];
      this.tabs[k].setAttribute('aria-selected', String(isSelected));
      this.tabs[k].tabIndex = isSelected ? 0 : -1;
      this.toggles[k].setAttribute('aria-pressed', String(isOpen));
      pane.node.classList.toggle('odesweep-selected', isSelected);
      pane.node.classList.toggle('odesweep-open', isOpen);
    });
    this.panes[0].node.parentElement!.dataset.open = String(open.length);
  }

  private get open(): ViewId[] {
    const { choices, analysis } = this.state;
    const hasScan = analysis.plots.some(plot => plot.of === 'summary');
    return choices.open ?? ['time', 'phase', ...(hasScan ? ['scan' as const] : [])];
  }
}
