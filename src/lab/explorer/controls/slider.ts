import type { NameInfo } from '../../../batch';
import type { Range } from '../../../language';
import { formatNumber, h } from '../../dom';
import type { Host } from '../host';
import type { Exploration } from '../state/exploration';
import { along, rangeOf, rounded, snapped } from '../state/ranges';
import { iconButton, NumberField } from './fields';

const STEPS = 1000;
/** A longer name gets a line of its own. */
const SHORT_NAME = 11;
/** The share of the range by which each key moves. */
const KEYS: Partial<Record<string, number>> = {
  ArrowRight: 0.01,
  ArrowUp: 0.01,
  ArrowLeft: -0.01,
  ArrowDown: -0.01,
  PageUp: 0.1,
  PageDown: -0.1
};

/** The slider and the number box of one parameter or start value. */
export class Slider {
  readonly node: HTMLElement;
  private readonly slider: HTMLInputElement;
  private readonly field: NumberField;
  private range!: Range;
  private shown?: { value: number; isMoved: boolean };

  constructor(
    private readonly host: Host,
    private readonly state: Exploration,
    private readonly info: NameInfo
  ) {
    const { trans } = host;
    const { name, unit = '', note } = info;
    const slider = (this.slider = h('input', { type: 'range', 'aria-label': name, 'aria-description': note }));
    const move = (value: number, isDragged = false) => state.set({ [name]: value }, isDragged);
    slider.oninput = () => {
      const place = slider.valueAsNumber;
      move(this.range.isLog ? snapped(10 ** place, this.range) : rounded(place, 12), true);
    };
    slider.onkeydown = event => {
      const share = KEYS[event.key];
      if (!share || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      move(along(state.valueOf(name) || 0, this.range, event.shiftKey ? 10 * share : share), event.repeat);
    };
    // A drag that ends where it began brings no change event.
    slider.onchange =
      slider.onpointerup =
      slider.onpointercancel =
      slider.onkeyup =
      slider.onblur =
        () => state.release();
    this.field = new NumberField(trans.__('Value of %1', name), move);
    const revert = iconButton('revert', trans.__("Give %1 the text's value", name), () => {
      state.unset(name);
      slider.focus();
    });
    const isPure = !unit || unit === '1';
    const label = h('span', { class: 'odesweep-name', title: note }, name, !isPure && h('small', {}, unit));
    this.node = h('div', { class: 'odesweep-slider' }, label, slider, this.field.node, revert);
    this.node.classList.toggle('odesweep-long', name.length > SHORT_NAME || unit.length > SHORT_NAME + 3);
    this.update();
  }

  update(): void {
    const { slider, state, info, shown } = this;
    const [value, isMoved] = [state.valueOf(info.name), state.isMoved(info.name)];
    if (shown && Object.is(shown.value, value) && shown.isMoved === isMoved) return;
    this.shown = { value, isMoved };
    // A range that has grown stays so while the slider is in use.
    if (!shown || !isMoved || value < this.range.low || value > this.range.high) this.setRange(rangeOf(info, value));
    slider.value = String(this.range.isLog ? Math.log10(value) : value);
    slider.setAttribute('aria-valuetext', [formatNumber(value), info.unit === '1' ? '' : info.unit].join(' ').trim());
    this.field.show(value);
    this.node.classList.toggle('odesweep-changed', isMoved);
  }

  private setRange(range: Range): void {
    const { low, high, isLog } = (this.range = this.field.range = range);
    const [min, max] = isLog ? [Math.log10(low), Math.log10(high)] : [low, high];
    const [from, to] = [formatNumber(low), formatNumber(high)];
    const { trans } = this.host;
    Object.assign(this.slider, {
      min,
      max,
      step: rounded((max - min) / STEPS, 12),
      title: isLog ? trans.__('%1 to %2, on a log scale', from, to) : trans.__('%1 to %2', from, to)
    });
  }
}
