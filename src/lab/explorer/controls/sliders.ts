import type { NameInfo } from '../../../batch';
import { h } from '../../dom';
import type { Host } from '../host';
import type { Change, Exploration } from '../state/exploration';
import { iconButton, Toggle } from './fields';
import { Slider } from './slider';

const MAX_SHOWN = 200;
const FILTER_FROM = 9;
/** Sliders are made this many at a time, so that a large model does not hold up the page. */
const BATCH = 25;

/** The sliders, in groups by the text's headings, under a filter. */
export class Sliders {
  readonly node: HTMLElement;
  private readonly filter: HTMLInputElement;
  private readonly movedOnly: Toggle;
  private readonly tools: HTMLElement;
  private readonly list: HTMLElement;
  private readonly groups = new Map<string, HTMLDetailsElement>();
  private sliders: Slider[] = [];
  /** What the list was built for. */
  private built = '';
  private timer?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly host: Host,
    private readonly state: Exploration
  ) {
    const { trans } = host;
    this.filter = h('input', {
      type: 'search',
      placeholder: trans.__('Filter by name or comment'),
      'aria-label': trans.__('Filter parameters')
    });
    this.filter.oninput = () => state.choose({ filter: this.filter.value });
    this.movedOnly = new Toggle(trans.__('moved'), trans.__('Only what has been moved'), isMovedOnly =>
      state.choose({ isMovedOnly })
    );
    const collapse = iconButton('collapse', trans.__('Collapse or expand all groups'), () => {
      const isAnyOpen = [...this.groups.values()].some(group => group.open);
      if (this.isFiltered) for (const group of this.groups.values()) group.open = !isAnyOpen;
      else state.choose({ collapsed: isAnyOpen ? [...this.groups.keys()] : [] });
    });
    this.tools = h('div', { class: 'odesweep-filter' }, this.filter, this.movedOnly.node, collapse);
    this.list = h('div', {
      class: 'odesweep-list',
      role: 'group',
      'aria-label': trans.__('Parameters and start values')
    });
    this.node = h('div', { class: 'odesweep-sliders' }, this.tools, this.list);
  }

  render({ kind }: Change): void {
    const { choices, settable } = this.state;
    if (kind === 'model' || kind === 'choices') {
      this.tools.hidden = settable.size < FILTER_FROM;
      if (this.filter.value !== (choices.filter ?? '')) this.filter.value = choices.filter ?? '';
      this.movedOnly.show(choices.isMovedOnly);
    }
    if (kind === 'model' || kind === 'choices' || (kind === 'values' && choices.isMovedOnly))
      this.build(kind !== 'choices');
    for (const slider of this.sliders) slider.update();
  }

  dispose(): void {
    clearTimeout(this.timer);
  }

  private get isFiltered(): boolean {
    const { filter, isMovedOnly } = this.state.choices;
    return !this.tools.hidden && !!(filter?.trim() || isMovedOnly);
  }

  private headingOf({ heading, role }: NameInfo): string {
    return heading ?? (role === 'start' ? this.host.trans.__('Start values') : this.host.trans.__('Parameters'));
  }

  private matching(): NameInfo[] {
    const { settable, choices, analysis } = this.state;
    // Under headings, start values stand where the text has them.
    const isHeaded = analysis.names.some(info => info.heading);
    const all = isHeaded ? analysis.names.filter(info => settable.get(info.name) === info) : [...settable.values()];
    if (!this.isFiltered) return all;
    const words = (choices.filter ?? '').toLowerCase().split(/\s+/);
    return all.filter(({ name, heading, note }) => {
      const text = [name, heading, note].join(' ').toLowerCase();
      return words.every(word => text.includes(word)) && (!choices.isMovedOnly || this.state.isMoved(name));
    });
  }

  private build(keepsPlace: boolean): void {
    const { trans } = this.host;
    const matching = this.matching();
    const shown = matching.slice(0, MAX_SHOWN);
    const built = JSON.stringify([matching.length, this.isFiltered, shown.map(info => ({ ...info, valueSpan: 0 }))]);
    if (built !== this.built) {
      this.built = built;
      const hadFocus = this.list.contains(document.activeElement);
      const top = keepsPlace ? this.list.scrollTop : 0;
      this.groups.clear();
      const headings = shown.map(info => this.headingOf(info));
      for (const heading of new Set(headings))
        this.groups.set(heading, this.group(heading, headings.filter(other => other === heading).length));
      const more = matching.length - shown.length;
      const note = more ? trans.__('%1 more; use the filter.', more) : shown.length ? '' : trans.__('Nothing matches.');
      this.list.replaceChildren(...this.groups.values(), h('div', { class: 'odesweep-note' }, note));
      this.sliders = [];
      this.fill(shown, top);
      if (hadFocus) this.filter.focus();
    }
    if (!this.isFiltered)
      for (const [heading, group] of this.groups) group.open = !this.state.choices.collapsed?.includes(heading);
  }

  private fill(rest: NameInfo[], top: number): void {
    clearTimeout(this.timer);
    for (const info of rest.slice(0, BATCH)) {
      const slider = new Slider(this.host, this.state, info);
      this.sliders.push(slider);
      this.groups.get(this.headingOf(info))!.append(slider.node);
    }
    if (top) this.list.scrollTop = top;
    if (rest.length > BATCH) this.timer = setTimeout(() => this.fill(rest.slice(BATCH), top));
  }

  /** What a filter finds is shown even in a collapsed group, which is collapsed again afterwards. */
  private group(heading: string, count: number): HTMLDetailsElement {
    const summary = h('summary', {}, heading, h('small', { 'aria-hidden': 'true' }, String(count)));
    const group = h('details', { open: '', 'aria-label': heading }, summary);
    summary.onclick = event => {
      if (this.isFiltered) return;
      event.preventDefault();
      const others = (this.state.choices.collapsed ?? []).filter(other => other !== heading);
      this.state.choose({ collapsed: group.open ? [...others, heading] : others });
    };
    return group;
  }
}
