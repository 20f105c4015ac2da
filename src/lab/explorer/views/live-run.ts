import type { Request, Snapshot } from '../../../batch';
import { Recording, StagingBuffer, type Samples } from '../../../views';
import type { Host } from '../host';

const SAMPLES_PER_STRETCH = 16;
const CAPACITY = 4096;

/** One run that is kept going, and the recent past of some of its curves. */
export class LiveRun {
  /** What it will change before it goes on. A state goes by its plain name. */
  changes: Record<string, number> = {};
  /** How it ended, if it has. */
  ending?: { t: number; status: string };
  private snapshot?: Snapshot;
  private readonly buffers: StagingBuffer[];
  private recordings: Recording[];

  /** A stepper samples only `known` names, so any other curve is given one. */
  static of(engine: Host['engine'], request: Request, curves: string[], known: string[], duration: number): LiveRun {
    const names = new Map(curves.map((curve, k) => [curve, known.includes(curve) ? curve : `live_curve_${k}`]));
    const added = [...names].flatMap(([curve, name]) => (curve === name ? [] : `${name} = ${curve}`));
    return new LiveRun(engine, { ...request, text: [request.text, ...added].join('\n') }, names, duration);
  }

  private constructor(
    private readonly engine: Host['engine'],
    private readonly request: Request,
    /** For each curve, the name that is sampled. */
    private readonly names: Map<string, string>,
    private readonly duration: number
  ) {
    this.buffers = Array.from(names, () => new StagingBuffer(CAPACITY));
    this.recordings = Array.from(names, () => new Recording(duration, CAPACITY));
  }

  /** A run that goes on from where this one is. */
  fork(): LiveRun {
    const { engine, request, names, duration, snapshot, changes } = this;
    return Object.assign(new LiveRun(engine, request, names, duration), { snapshot, changes: { ...changes } });
  }

  async advanceTo(t: number, signal: AbortSignal): Promise<void> {
    if (this.ending) return;
    const { snapshot, changes } = this;
    const names = [...this.names.values()];
    this.changes = {};
    const set = Object.keys(changes).length ? changes : undefined;
    const sample = { name: names[0], others: names.slice(1), count: SAMPLES_PER_STRETCH };
    const state = await this.engine.ask('step', [this.request, { snapshot, set, advance: { t, sample } }], signal);
    if (signal.aborted) return;
    this.snapshot = state.snapshot;
    const { times, values, others = [] } = state.samples ?? { times: [], values: [] };
    [values, ...others].forEach((column, k) => this.buffers[k].push({ times, values: column }));
    if (state.status !== 'ok') this.ending = { t: state.t, status: state.status! };
  }

  /** The curves with all that has come since the last call. If `draw` fails, what is new waits for the next. */
  drain(): { curves: Map<string, Samples>; isNew: boolean; settle(isDrawn: boolean): void } {
    const batches = this.buffers.map(buffer => buffer.drain());
    const next = this.recordings.map((recording, k) => (batches[k] ? recording.with(batches[k]) : recording));
    return {
      curves: new Map([...this.names.keys()].map((curve, k) => [curve, next[k].samples])),
      isNew: batches.some(Boolean),
      settle: isDrawn => {
        if (isDrawn) this.recordings = next;
        else batches.forEach((batch, k) => batch && this.buffers[k].putBack(batch));
      }
    };
  }
}
