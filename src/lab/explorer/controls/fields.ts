/** The small controls that the explorer is built of. */
import type { Range } from '../../../language';
import { formatNumber, h } from '../../dom';
import { stepped } from '../state/ranges';

/** Paths on a grid of 16 by 16. */
const ICONS = {
  close: 'M4.5 4.5l7 7m0-7l-7 7',
  collapse: 'M4.5 2.5L8 6l3.5-3.5M4.5 13.5L8 10l3.5 3.5',
  enlarge: 'M9.5 2.5h4v4M13.5 2.5L9 7M6.5 13.5h-4v-4M2.5 13.5L7 9',
  revert: 'M3.2 3v3.3h3.3M3.4 6.2A5 5 0 1 1 3.3 9.6'
};

export function iconButton(icon: keyof typeof ICONS, label: string, action: () => void): HTMLButtonElement {
  const [svg, path] = ['svg', 'path'].map(tag => document.createElementNS('http://www.w3.org/2000/svg', tag));
  svg.setAttribute('viewBox', '0 0 16 16');
  svg.setAttribute('aria-hidden', 'true');
  path.setAttribute('d', ICONS[icon]);
  svg.append(path);
  const element = h('button', { type: 'button', class: 'odesweep-icon', title: label, 'aria-label': label }, svg);
  element.onclick = action;
  return element;
}

/** Writing the same text again would cost a layout, and have a screen reader repeat it. */
export function setText(node: HTMLElement, text: string): void {
  if (node.textContent !== text) node.textContent = text;
}

/** 3e+7 fits the box, and 30000000 does not. */
function shortest(value: number): string {
  const [plain, scientific] = [formatNumber(value, 7), Number(value.toPrecision(7)).toExponential()];
  return plain.length > 6 && scientific.length < plain.length ? scientific : plain;
}

/** A box for a number, whose arrow keys step in proportion to it. What `onChange` does not show again is taken back. */
export class NumberField {
  readonly node: HTMLInputElement;
  range?: Range;
  private value = NaN;

  constructor(label: string, onChange: (value: number) => void) {
    const node = (this.node = h('input', {
      type: 'number',
      step: 'any',
      class: 'odesweep-number',
      'aria-label': label
    }));
    const offer = (value: number) => {
      if (Number.isFinite(value)) onChange(value);
      this.write();
    };
    node.onchange = () => offer(node.valueAsNumber);
    node.onkeydown = event => {
      const steps = { ArrowUp: 1, ArrowDown: -1, PageUp: 10, PageDown: -10 }[event.key];
      if (!steps) return;
      event.preventDefault();
      offer(stepped(node.valueAsNumber || 0, event.shiftKey ? 10 * steps : steps, this.range));
    };
  }

  /** What is being typed stays for as long as the value does. */
  show(value: number): void {
    if (Object.is(value, this.value)) return;
    this.value = value;
    this.write();
  }

  private write(): void {
    this.node.value = Number.isFinite(this.value) ? shortest(this.value) : '';
  }
}

/** A check box with a short text, and a whole name for a screen reader. */
export class Toggle {
  readonly node: HTMLElement;
  private readonly box: HTMLInputElement;

  constructor(text: string, label: string, onChange: (isOn: boolean) => void) {
    this.box = h('input', { type: 'checkbox', 'aria-label': label });
    this.box.onchange = () => onChange(this.box.checked);
    this.node = h('label', { class: 'odesweep-toggle', title: label }, this.box, text);
  }

  show(isOn: boolean | undefined): void {
    this.box.checked = !!isOn;
  }
}
