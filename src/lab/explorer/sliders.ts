import type { NameInfo } from '../../batch';
import type { Range } from '../../language';
import { formatNumber, h } from '../dom';
import type { Host } from './host';

const MAX_SHOWN = 60;
const FILTER_FROM = 9;
const STEPS = 1000;

/** The range written, or one around the value. */
export function rangeOf({ range, value = 0 }: NameInfo): Range {
  const reach = 2 * (value || 0);
  return (
    range ??
    (reach ? { low: Math.min(0, reach), high: Math.max(0, reach), isLog: false } : { low: -1, high: 1, isLog: false })
  );
}

/** 3e+7 fits the box, and 30000000 does not. */
function shortest(value: number): string {
  const [plain, scientific] = [formatNumber(value, 8), Number(value.toPrecision(8)).toExponential()];
  return plain.length > 6 && scientific.length < plain.length ? scientific : plain;
}

class Slider {
  readonly node: HTMLElement;
  private readonly slider: HTMLInputElement;
  private readonly box: HTMLInputElement;
  private readonly isLog: boolean;

  constructor(
    { trans }: Host,
    info: NameInfo,
    onChange: (value: number, isDragged: boolean) => void,
    onRelease: () => void
  ) {
    const { low, high, isLog } = rangeOf(info);
    const [min, max] = isLog ? [Math.log10(low), Math.log10(high)] : [low, high];
    this.isLog = isLog;
    this.slider = h('input', {
      type: 'range',
      min: String(min),
      max: String(max),
      step: String(Number(((max - min) / STEPS).toPrecision(12))),
      'aria-label': info.name
    });
    this.slider.title = trans.__(
      isLog ? '%1 to %2, on a log scale' : '%1 to %2',
      formatNumber(low),
      formatNumber(high)
    );
    this.box = h('input', { type: 'number', step: 'any', 'aria-label': trans.__('Value of %1', info.name) });
    this.slider.oninput = () =>
      onChange(
        isLog
          ? Number((10 ** this.slider.valueAsNumber).toPrecision(4))
          : Number(this.slider.valueAsNumber.toPrecision(12)),
        true
      );
    // A drag that ends where it began brings no change event.
    this.slider.onchange = this.slider.onpointerup = this.slider.onpointercancel = this.slider.onblur = onRelease;
    this.box.onchange = () => Number.isFinite(this.box.valueAsNumber) && onChange(this.box.valueAsNumber, false);
    const label = h(
      'span',
      { class: 'odesweep-name', title: info.name },
      info.name,
      !!info.unit && h('small', { title: info.unit }, info.unit)
    );
    this.node = h('div', { class: 'odesweep-slider' }, label, this.slider, this.box);
  }

  show(value: number, isChanged: boolean): void {
    this.slider.value = String(this.isLog ? Math.log10(Math.max(value, Number.MIN_VALUE)) : value);
    this.slider.setAttribute('aria-valuetext', formatNumber(value));
    this.box.value = Number.isNaN(value) ? '' : shortest(value);
    this.node.classList.toggle('odesweep-changed', isChanged);
  }
}

/** A slider and a number box for each parameter and start value. */
export class Sliders {
  readonly node: HTMLElement;
  /** What has been moved away from the text's value. */
  values: Record<string, number> = Object.create(null);
  settable: NameInfo[] = [];
  isDragged = false;
  private readonly filter: HTMLInputElement;
  private readonly list = h('div', { role: 'group' });
  private shown = new Map<NameInfo, Slider>();

  constructor(
    private readonly services: Host,
    private readonly onChange: (changes: Record<string, number>) => void,
    private readonly onRelease: () => void
  ) {
    const { trans } = services;
    this.filter = h('input', {
      type: 'search',
      placeholder: trans.__('Filter'),
      'aria-label': trans.__('Filter parameters')
    });
    this.filter.oninput = () => this.render();
    this.list.setAttribute('aria-label', trans.__('Parameters and start values'));
    this.node = h('div', { class: 'odesweep-sliders' }, this.filter, this.list);
  }

  /** A value that was moved stays, unless the text's own value for it has changed. */
  offer(names: readonly NameInfo[]): void {
    const before = new Map(this.settable.map(({ name, value }) => [name, value]));
    this.settable = ['parameter', 'start'].flatMap(role => names.filter(info => info.role === role));
    const kept = this.settable.filter(({ name, value }) => name in this.values && Object.is(before.get(name), value));
    this.values = Object.assign(
      Object.create(null),
      Object.fromEntries(kept.map(({ name }) => [name, this.values[name]]))
    );
    this.filter.hidden = this.settable.length < FILTER_FROM;
    this.render();
  }

  set(changes: Record<string, number>, isDragged = false): void {
    this.isDragged = isDragged;
    Object.assign(this.values, changes);
    this.update();
    this.onChange(changes);
  }

  reset(): void {
    const moved = this.settable.filter(({ name }) => name in this.values);
    this.values = Object.create(null);
    this.update();
    this.onChange(Object.fromEntries(moved.map(({ name, value }) => [name, value ?? 0])));
  }

  private release(): void {
    if (!this.isDragged) return;
    this.isDragged = false;
    this.onRelease();
  }

  private render(): void {
    this.isDragged = false;
    const wanted = this.filter.hidden ? '' : this.filter.value.trim().toLowerCase();
    const matching = this.settable.filter(({ name }) => name.toLowerCase().includes(wanted));
    this.shown = new Map(
      matching.slice(0, MAX_SHOWN).map(info => [
        info,
        new Slider(
          this.services,
          info,
          (value, isDragged) => this.set({ [info.name]: value }, isDragged),
          () => this.release()
        )
      ])
    );
    const more = matching.length - this.shown.size;
    const note = more
      ? [h('div', { class: 'odesweep-note' }, this.services.trans.__('%1 more; use the filter.', more))]
      : [];
    this.list.replaceChildren(...[...this.shown.values()].map(slider => slider.node), ...note);
    this.update();
  }

  private update(): void {
    for (const [{ name, value }, slider] of this.shown)
      slider.show(this.values[name] ?? value ?? NaN, name in this.values);
  }
}
