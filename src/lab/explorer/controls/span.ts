import { h } from '../../dom';
import type { Host } from '../host';
import type { Exploration } from '../state/exploration';
import { iconButton, NumberField, setText } from './fields';

/** The start and the end of time, for all views and the measures. */
export class SpanControl {
  readonly node: HTMLElement;
  private readonly ends: NumberField[];
  private readonly unit = h('span');

  constructor(
    { trans }: Host,
    private readonly state: Exploration
  ) {
    this.ends = [trans.__('Start time'), trans.__('End time')].map(
      (label, k) =>
        new NumberField(label, value => {
          const [start, end] = (state.choices.span ?? state.span).with(k, value);
          if (start !== end && Number.isFinite(end - start)) state.choose({ span: [start, end] });
        })
    );
    const [start, end] = this.ends.map(field => field.node);
    const revert = iconButton('revert', trans.__("Go back to the text's time span"), () => {
      state.choose({ span: undefined });
      end.focus();
    });
    this.node = h(
      'div',
      { class: 'odesweep-span', role: 'group', 'aria-label': trans.__('Time span') },
      h('span', {}, trans.__('Time')),
      start,
      trans.__('to'),
      end,
      this.unit,
      revert
    );
  }

  render(): void {
    const { choices, span, analysis } = this.state;
    this.ends.forEach((field, k) => field.show((choices.span ?? span)[k]));
    setText(this.unit, analysis.timeUnit ?? '');
    this.node.classList.toggle('odesweep-changed', !!choices.span);
  }
}
