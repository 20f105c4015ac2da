import { formatNumber, h } from '../../dom';
import type { Host } from '../host';
import type { Reading } from '../operations';
import { setText } from './fields';

/** The text's measures, for the sliders' values. */
export class Measures {
  readonly node: HTMLElement;
  private values: HTMLElement[] = [];
  private built = '';

  constructor({ trans }: Host) {
    this.node = h('ul', { class: 'odesweep-measures', 'aria-label': trans.__('Measures'), tabindex: '0' });
  }

  render(readings: readonly Reading[]): void {
    const built = JSON.stringify(readings.map(({ name, unit }) => [name, unit]));
    if (built !== this.built) {
      this.built = built;
      this.values = readings.map(() => h('b'));
      const items = readings.map(({ name, unit }, k) =>
        h(
          'li',
          {},
          h('span', { title: name }, name),
          ' ',
          this.values[k],
          !!unit && unit !== '1' && h('small', {}, ` ${unit}`)
        )
      );
      this.node.replaceChildren(...items);
      this.node.hidden = !items.length;
    }
    readings.forEach(({ value }, k) => setText(this.values[k], Number.isNaN(value) ? '—' : formatNumber(value, 5)));
  }
}
