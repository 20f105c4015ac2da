import { pack, unpack, type Panel, type Samples, type Series } from '../../../views';
import { button, formatNumber } from '../../dom';
import type { Setup } from '../../operations';
import type { Change } from '../state/exploration';
import type { Pin } from '../state/pins';
import { CurveControls, curveNames, isAgainstTime } from './curve-controls';
import { LiveRun } from './live-run';
import { overlaid } from './pinned';
import { cellFor, valuesWithPins } from './python';
import type { Stage, View } from './view';

/** The model's time span scrolls by in this long, in this many stretches. */
const SECONDS_PER_SPAN = 5;
const STRETCHES_PER_SPAN = 150;
/** The time between frames while another view is being watched. */
const ASIDE_MS = 300;

const pause = (ms: number) => new Promise(resolve => setTimeout(resolve, ms));

/** A run under way, with one beside it for each pin. */
interface Flight {
  run: LiveRun;
  pins: Map<Pin, LiveRun>;
  panels: Panel[];
  start: number;
  duration: number;
  t: number;
  isGoing: boolean;
  /** The keywords that start it, and the `at` lines that say what the sliders have done since. */
  keywords: ReturnType<typeof valuesWithPins>;
  events: string[];
}

/** A run that keeps going, while the sliders change it in flight. */
export class LiveView implements View {
  readonly id = 'live';
  readonly label: string;
  readonly controls: HTMLElement[];
  readonly choices = ['curves', 'isLogValue'] as const;
  private readonly curves: CurveControls;
  private readonly toggle: HTMLButtonElement;
  private flight?: Flight;
  private isPaused = false;
  /** Whether the figure must be drawn again although the run has not moved. */
  private isStale = false;

  constructor(private readonly stage: Stage) {
    const { trans } = stage.host;
    this.label = trans.__('Live');
    this.curves = new CurveControls(stage, false);
    this.toggle = button(trans.__('Pause'), trans.__('Pause or resume the run'), () => this.setPaused(!this.isPaused));
    const restart = button(trans.__('Restart'), trans.__('Start again from the start values'), stage.refresh);
    this.controls = [...this.curves.nodes, this.toggle, restart];
  }

  render(): void {
    this.curves.render();
  }

  /** A start value that is moved sets the state itself. A new pin's run parts from the current one there and then. */
  absorb(change: Change): boolean {
    const { flight } = this;
    const { state } = this.stage;
    if (change.kind === 'release') return true;
    if (!flight?.isGoing) return false;
    if (change.kind === 'choices') {
      if (change.keys.some(key => key !== 'isLogValue')) return false;
    } else if (change.kind === 'values') {
      for (const name of change.names)
        if (state.isMoved(name) || state.settable.get(name)?.role === 'parameter')
          flight.run.changes[name.replace(/\(0\)$/, '')] = state.valueOf(name);
    } else if (change.kind === 'pins') {
      flight.pins = new Map(state.pins.all.map(pin => [pin, flight.pins.get(pin) ?? this.forkFor(pin, flight.run)]));
    } else {
      return false;
    }
    return (this.isStale = true);
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const flight = await this.launch(setup, signal);
    if (signal.aborted || this.stage.isOutdated()) return;
    this.flight = flight;
    this.setPaused(false);
    const stop = () => (flight.isGoing = false);
    signal.addEventListener('abort', stop);
    const chart = this.chart(flight, signal);
    try {
      while (flight.isGoing) {
        const tick = pause((1000 * SECONDS_PER_SPAN) / STRETCHES_PER_SPAN);
        if (!this.isPaused) await this.advance(flight, signal);
        await tick;
      }
    } finally {
      stop();
      await chart;
    }
  }

  code(): string {
    const { state } = this.stage;
    const { text } = state.known!.source;
    if (!this.flight) return cellFor('run', text, valuesWithPins(state), 'trajectories');
    const { start, t, duration, panels, events, keywords } = this.flight;
    const shown = this.curves.keywords(this.curves.arrange(panels), [Math.max(start, t - duration), t]);
    const all = { ...keywords, time: [start, t], settle: text.includes('@settle') ? 0 : undefined, ...shown };
    return cellFor('run', [text.trim(), ...events].join('\n'), all, 'trajectories');
  }

  /** An ordinary solve gives the panels. */
  private async launch(setup: Setup, signal: AbortSignal): Promise<Flight> {
    const { host, state } = this.stage;
    const { engine, trans } = host;
    const [pins, keywords] = [state.pins.all, valuesWithPins(state, {}, false)];
    const [drawing, { span }, ...requests] = await Promise.all([
      engine.ask('timeSeries', [{ ...setup, isPassing: true }, this.curves.wanted], signal),
      engine.ask('starts', [setup]),
      ...[setup, ...pins.map(pin => state.setup(pin))].map(each => engine.ask('request', [each]))
    ]);
    const [start, duration] = [span[0], span[1] - span[0]];
    if (!(duration > 0)) throw new Error(trans.__('Live mode needs a run that goes forward in time.'));
    const panels = drawing.panels.filter(isAgainstTime);
    const names = [...new Set(this.curves.arrange(panels).flatMap(curveNames))];
    const [run, ...others] = requests.map(request => LiveRun.of(engine, request, names, this.curves.offered, duration));
    const flight = { run, panels, start, duration, keywords, t: start, isGoing: true, events: [] };
    return { ...flight, pins: new Map(pins.map((pin, k) => [pin, others[k]])) };
  }

  private forkFor(pin: Pin, run: LiveRun): LiveRun {
    const { state } = this.stage;
    const fork = run.fork();
    for (const name of state.pins.differences(pin.values, state.values))
      if (state.settable.get(name)?.role !== 'start') fork.changes[name] = state.valueOf(name, pin);
    return fork;
  }

  private async advance(flight: Flight, signal: AbortSignal): Promise<void> {
    const { run } = flight;
    const changes = Object.entries(run.changes).map(([name, value]) => `${name} = ${value}`);
    if (changes.length) flight.events.push(`at ${formatNumber(flight.t, 15)}: ${changes.join(', ')}`);
    const t = flight.t + flight.duration / STRETCHES_PER_SPAN;
    await Promise.all([run, ...flight.pins.values()].map(each => each.advanceTo(t, signal)));
    flight.t = run.ending?.t ?? t;
  }

  private setPaused(isPaused: boolean): void {
    const { trans } = this.stage.host;
    this.isPaused = isPaused;
    this.toggle.textContent = isPaused ? trans.__('Resume') : trans.__('Pause');
  }

  /** Drains the runs once a frame. A hidden page has no frames, and then their buffers thin what waits. */
  private async chart(flight: Flight, signal: AbortSignal): Promise<void> {
    const { stage } = this;
    while (flight.isGoing) {
      if (stage.isInTheWay()) await pause(ASIDE_MS);
      await new Promise(requestAnimationFrame);
      if (signal.aborted) return;
      const [{ ending }, pins] = [flight.run, [...flight.pins]];
      const drained = [flight.run, ...pins.map(([, run]) => run)].map(run => run.drain());
      if (!drained[0].isNew && !this.isStale && !ending) {
        for (const each of drained) each.settle(true);
        continue;
      }
      this.isStale = false;
      const frames = this.curves.arrange(flight.panels);
      const window = [flight.t - flight.duration, flight.t];
      const [own, ...others] = drained.map(({ curves }) => filled(frames, curves, window));
      const pinned = pins.map(([pin], k) => ({
        panels: others[k],
        name: stage.state.labelOf(pin),
        colour: pin.colour
      }));
      const warnings = ending
        ? [stage.host.trans.__('The run ended at t = %1: %2.', formatNumber(ending.t), ending.status)]
        : [];
      const isDrawn = await stage.show({ panels: overlaid(own, pinned), warnings }).then(
        () => true,
        () => false
      );
      for (const each of drained) each.settle(isDrawn);
      if (ending) flight.isGoing = false;
    }
  }
}

function within(series: Series, [from, to]: number[]): Series {
  const [xs, ys] = [series.x, series.y].map(unpack);
  const [x, y] = [xs, ys].map(values => pack(values.filter((_, i) => xs[i] >= from && xs[i] <= to)));
  return { ...series, x, y };
}

/** Panels with a run's curves in place of their own. Measured points, and a run that has ended, scroll by. */
function filled(panels: readonly Panel[], curves: Map<string, Samples>, window: number[]): Panel[] {
  return panels.map(panel => {
    const data = panel.kind === 'curves' ? panel.series.filter(({ style }) => style === 'data') : [];
    const series = curveNames(panel).flatMap(name => {
      const { times, values } = curves.get(name)!;
      return times.at(-1)! < window[0] ? [] : [{ name, x: pack(times), y: pack(values) }];
    });
    return { ...panel, kind: 'curves', marks: 'lines', series: [...series, ...data.map(each => within(each, window))] };
  });
}
