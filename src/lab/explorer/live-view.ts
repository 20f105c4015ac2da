import type { Analysis, Snapshot } from '../../batch';
import { pack, Recording, StagingBuffer, unpack, type Panel } from '../../views';
import { button, Dropdown } from '../dom';
import type { Setup } from '../operations';
import { namesWithRole, type Stage, type View } from './view';

/** The model's time span scrolls by in this long, in this many stretches of this many samples. */
const SECONDS_PER_SPAN = 5;
const STRETCHES_PER_SPAN = 150;
const SAMPLES_PER_STRETCH = 16;
const CAPACITY = 4096;

const pause = (ms: number) => new Promise(resolve => setTimeout(resolve, ms));

/** A run that keeps going, while the sliders change it in flight. */
export class LiveView implements View {
  readonly id = 'live';
  readonly label: string;
  readonly controls: HTMLElement[];
  private readonly shown: Dropdown;
  private readonly toggle: HTMLButtonElement;
  private readonly buffer = new StagingBuffer(CAPACITY);
  private changes: Record<string, number> = {};
  private isPaused = false;
  private isGoing = false;

  constructor(private readonly stage: Stage) {
    const { trans } = stage.services;
    this.label = trans.__('Live');
    this.shown = new Dropdown(trans.__('Show'), stage.refresh);
    this.toggle = button(trans.__('Pause'), trans.__('Pause or resume the run'), () => this.setPaused(!this.isPaused));
    this.controls = [
      this.shown.node,
      this.toggle,
      button(trans.__('Restart'), trans.__('Start again from the start values'), stage.refresh)
    ];
  }

  offer(analysis: Analysis, isNew: boolean): void {
    this.shown.offer(namesWithRole(analysis, 'state', 'observable'), undefined, !isNew);
  }

  /** A start value that is moved sets the state itself. */
  adjust(changes: Record<string, number>): boolean {
    for (const [name, value] of Object.entries(changes)) this.changes[name.replace(/\(0\)$/, '')] = value;
    return this.isGoing;
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const { engine, trans } = this.stage.services;
    const name = this.shown.value;
    // An ordinary solve gives the span and the axes.
    const [panel] = (await engine.ask('timeSeries', [setup, [name]], signal)).panels as (Panel & { kind: 'curves' })[];
    const request = await engine.ask('request', [setup]);
    const times = unpack(panel.series[0].x);
    let { t, snapshot }: { t: number; snapshot?: Snapshot } = await engine.ask('step', [request, {}]);
    const stretch = (times.at(-1)! - t) / STRETCHES_PER_SPAN;
    if (!(stretch > 0)) throw new Error(trans.__('Live mode needs a run that goes forward in time.'));

    this.buffer.restart();
    this.setPaused(false);
    [this.changes, this.isGoing] = [{}, true];
    const chart = this.chart(panel, new Recording(stretch * STRETCHES_PER_SPAN, CAPACITY), signal);
    try {
      while (!signal.aborted) {
        const tick = pause((1000 * SECONDS_PER_SPAN) / STRETCHES_PER_SPAN);
        if (!this.isPaused) {
          const set = Object.keys(this.changes).length ? this.changes : undefined;
          this.changes = {};
          const state = await engine.ask(
            'step',
            [request, { snapshot, set, advance: { t: t + stretch, sample: { name, count: SAMPLES_PER_STRETCH } } }],
            signal
          );
          if (signal.aborted) return;
          ({ t, snapshot } = state);
          if (state.samples) this.buffer.push(state.samples);
          if (state.status !== 'ok')
            throw new Error(trans.__('The run ended at t = %1: %2.', t.toPrecision(6), state.status));
        }
        await tick;
      }
    } finally {
      this.isGoing = false;
      await chart;
    }
  }

  private setPaused(isPaused: boolean): void {
    const { trans } = this.stage.services;
    this.isPaused = isPaused;
    this.toggle.textContent = isPaused ? trans.__('Resume') : trans.__('Pause');
  }

  /** Drains the buffer once a frame. A hidden page has no frames, and then the buffer thins what waits. */
  private async chart(panel: Panel & { kind: 'curves' }, recording: Recording, signal: AbortSignal): Promise<void> {
    while (this.isGoing && !signal.aborted) {
      await new Promise(requestAnimationFrame);
      const batch = this.buffer.drain();
      if (!batch) continue;
      const next = recording.with(batch);
      const series = [{ name: this.shown.value, x: pack(next.samples.times), y: pack(next.samples.values) }];
      await this.stage.show({ panels: [{ ...panel, marks: 'lines', series }], warnings: [] }).then(
        () => (recording = next),
        () => this.buffer.putBack(batch)
      );
    }
  }
}
