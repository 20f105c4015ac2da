import { h } from '../../dom';
import type { Host } from '../host';
import { setText } from './fields';

const MAX_LISTED = 150;

/** A button that opens a list of what can be drawn, with a check box for each. */
export class CurvePicker {
  readonly node: HTMLElement;
  private readonly opener: HTMLButtonElement;
  private readonly summary = h('span');
  private readonly search: HTMLInputElement;
  private readonly list = h('div');
  private readonly popup: HTMLElement;
  private boxes = new Map<string, HTMLInputElement>();
  private offered: readonly string[] = [];
  private chosen: readonly string[] = [];

  /** `onChange` gets undefined for the text's own choice. */
  constructor(
    private readonly host: Host,
    private readonly onChange: (names: string[] | undefined) => void
  ) {
    const { trans } = host;
    this.opener = h('button', { type: 'button', class: 'odesweep-button', 'aria-expanded': 'false' }, this.summary);
    this.opener.onclick = () => this.setOpen(!!this.popup.hidden);
    this.search = h('input', {
      type: 'text',
      spellcheck: 'false',
      placeholder: trans.__('A name, or a formula and Enter'),
      'aria-label': trans.__('Find a curve, or type a formula')
    });
    this.search.oninput = () => this.fill();
    this.search.onkeydown = ({ key }) => {
      const text = this.search.value.trim();
      if (key !== 'Enter' || !text) return;
      this.search.value = '';
      onChange([...new Set([...this.chosen, text])]);
      this.fill();
    };
    const automatic = h('button', { type: 'button', class: 'odesweep-button' }, trans.__('As in the text'));
    automatic.onclick = () => onChange(undefined);
    this.popup = h(
      'div',
      { class: 'odesweep-popup', role: 'group', 'aria-label': trans.__('Curves to draw'), tabindex: '-1', hidden: '' },
      this.search,
      this.list,
      automatic
    );
    this.node = h('div', { class: 'odesweep-picker' }, this.opener, this.popup);
    this.node.addEventListener('focusout', ({ relatedTarget }) => {
      if (!this.node.contains(relatedTarget as Node | null)) this.setOpen(false);
    });
    this.node.onkeydown = event => this.press(event);
  }

  show(offered: readonly string[], chosen: readonly string[]): void {
    [this.offered, this.chosen] = [offered, chosen];
    const label = this.host.trans.__('Curves: %1', chosen.join(', '));
    setText(this.summary, label);
    for (const [name, box] of this.boxes) box.checked = chosen.includes(name);
  }

  private press(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (this.popup.hidden || (!step && event.key !== 'Escape')) return;
    event.preventDefault();
    event.stopPropagation();
    if (!step) {
      this.opener.focus();
      return this.setOpen(false);
    }
    const stops = [this.search, ...this.boxes.values()];
    stops[stops.indexOf(event.target as HTMLInputElement) + step]?.focus();
  }

  private setOpen(isOpen: boolean): void {
    this.popup.hidden = !isOpen;
    this.opener.setAttribute('aria-expanded', String(isOpen));
    if (!isOpen) return;
    this.search.value = '';
    this.fill();
    this.search.focus();
  }

  private fill(): void {
    const wanted = this.search.value.trim().toLowerCase();
    const names = [...new Set([...this.chosen, ...this.offered])].filter(name => name.toLowerCase().includes(wanted));
    this.boxes = new Map(names.slice(0, MAX_LISTED).map(name => [name, this.box(name)]));
    const more = names.length - this.boxes.size;
    this.list.replaceChildren(
      ...[...this.boxes].map(([name, box]) => h('label', { class: 'odesweep-toggle' }, box, name)),
      h('div', { class: 'odesweep-note' }, more ? this.host.trans.__('%1 more; type a name.', more) : '')
    );
  }

  private box(name: string): HTMLInputElement {
    const box = h('input', { type: 'checkbox' });
    box.checked = this.chosen.includes(name);
    box.onchange = () => {
      const others = this.chosen.filter(other => other !== name);
      this.onChange(box.checked ? [...others, name] : others);
    };
    return box;
  }
}
