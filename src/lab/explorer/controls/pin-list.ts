import { paletteColour } from '../../../views';
import { h } from '../../dom';
import type { Host } from '../host';
import type { Exploration } from '../state/exploration';
import type { Pin } from '../state/pins';
import { iconButton, setText } from './fields';

/** The pins by their labels. Each can be brought back to the sliders, or removed. */
export class PinList {
  readonly node: HTMLElement;
  private shown?: readonly Pin[];
  private items: { restore: HTMLButtonElement; remove: HTMLButtonElement; label: HTMLElement }[] = [];

  constructor(
    private readonly host: Host,
    private readonly state: Exploration,
    private readonly onRemoved: (label: string) => void
  ) {
    this.node = h('ul', { class: 'odesweep-pins', 'aria-label': host.trans.__('Pins') });
  }

  render(): void {
    const { state } = this;
    const { trans } = this.host;
    const { all } = state.pins;
    if (all !== this.shown) {
      [this.shown, this.items] = [all, []];
      this.node.replaceChildren(...all.map(pin => this.item(pin)));
      this.node.hidden = !all.length;
    }
    all.forEach((pin, k) => {
      const { restore, remove, label } = this.items[k];
      const text = state.labelOf(pin);
      const isCurrent = String(!state.pins.differences(pin.values, state.values).length);
      if (restore.getAttribute('aria-current') !== isCurrent) restore.setAttribute('aria-current', isCurrent);
      if (text === label.textContent) return;
      setText(label, text);
      restore.setAttribute('aria-label', trans.__('Restore %1', text));
      restore.title = trans.__('Bring %1 back to the sliders', state.labelOf(pin, Infinity));
      remove.setAttribute('aria-label', (remove.title = trans.__('Remove %1', text)));
    });
  }

  private item(pin: Pin): HTMLElement {
    const { state } = this;
    const [swatch, label] = [h('i'), h('span')];
    swatch.style.color = paletteColour(pin.colour);
    const restore = h('button', { type: 'button' }, swatch, label);
    const remove = iconButton('close', '', () => {
      const text = state.labelOf(pin);
      state.changePins(pins => pins.remove([pin]));
      this.onRemoved(text);
    });
    restore.onclick = () => state.replace(state.pins.valuesOf(pin));
    restore.onkeydown = ({ key }) => (key === 'Delete' || key === 'Backspace' ? remove.click() : undefined);
    this.items.push({ restore, remove, label });
    return h('li', {}, restore, remove);
  }
}
