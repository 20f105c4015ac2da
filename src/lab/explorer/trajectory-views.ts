import type { Analysis } from '../../batch';
import { Dropdown } from '../dom';
import type { Setup } from '../operations';
import type { Click } from '../plot';
import { namesWithRole, rounded, type Stage, type View } from './view';

const MAX_TOGETHER = 6;

export class TimeView implements View {
  readonly id = 'time';
  readonly label: string;
  readonly controls: HTMLElement[];
  private readonly shown: Dropdown;
  private together: string[] = [];

  constructor(private readonly stage: Stage) {
    const { trans } = stage.services;
    this.label = trans.__('Time');
    this.shown = new Dropdown(trans.__('Show'), stage.refresh);
    this.controls = [this.shown.node];
  }

  offer(analysis: Analysis, isNew: boolean): void {
    const [states, all] = [namesWithRole(analysis, 'state'), namesWithRole(analysis, 'state', 'observable')];
    this.together = (states.length ? states : all).slice(0, MAX_TOGETHER);
    this.shown.offer([['', this.stage.services.trans.__('automatic')], ...all], '', !isNew);
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const drawing = await this.stage.services.engine.ask(
      'timeSeries',
      [setup, this.shown.value ? [this.shown.value] : this.together],
      signal
    );
    if (!signal.aborted) await this.stage.show(drawing);
  }
}

export class PhaseView implements View {
  readonly id = 'phase';
  readonly label: string;
  readonly controls: HTMLElement[];
  private readonly axes: Dropdown[];

  constructor(private readonly stage: Stage) {
    const { trans } = stage.services;
    this.label = trans.__('Phase');
    this.axes = [trans.__('Across'), trans.__('Up')].map(label => new Dropdown(label, stage.refresh));
    this.controls = this.axes.map(axis => axis.node);
  }

  offer(analysis: Analysis, isNew: boolean): void {
    const states = namesWithRole(analysis, 'state');
    this.axes.forEach((axis, k) => axis.offer(states, states[k], !isNew));
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const { services, sliders } = this.stage;
    const names = this.axes.map(axis => axis.value);
    if (names[0] === names[1]) throw new Error(services.trans.__('A phase plane needs two different states.'));
    const ranges = names
      .map(name => sliders.settable.find(info => info.name === `${name}(0)`)?.range)
      .map(range => range && [range.low, range.high]);
    const drawing = await services.engine.ask('phasePlane', [setup, names, ranges], signal);
    if (!signal.aborted) await this.stage.show(drawing);
  }

  click({ x, y }: Click): void {
    this.stage.sliders.set({ [`${this.axes[0].value}(0)`]: rounded(x), [`${this.axes[1].value}(0)`]: rounded(y) });
  }
}
