import { at, keepExtremes } from './thin';

/** Times increase strictly. */
export interface Samples {
  times: number[];
  values: number[];
}

export interface Batch extends Samples {
  /** Whether these replace all that came before. */
  isRestart: boolean;
  /** Counts restarts. */
  generation: number;
}

/** Appends what is later than the end, then thins to half of `capacity` if that is passed. */
function extend(samples: Samples, more: Samples, capacity: number, after = samples.times.at(-1) ?? -Infinity): Samples {
  more.times.forEach((time, i) => {
    if (!(time > after)) return;
    samples.times.push((after = time));
    samples.values.push(more.values[i]);
  });
  if (samples.times.length <= capacity) return samples;
  const kept = keepExtremes(samples.values, capacity / 2);
  return { times: at(samples.times, kept), values: at(samples.values, kept) };
}

/** Holds samples between a solver and a chart that goes at its own pace. It never grows past its capacity. */
export class StagingBuffer {
  private samples: Samples = { times: [], values: [] };
  private latest = -Infinity;
  private isRestart = true;
  private generation = 0;

  constructor(private readonly capacity: number) {}

  get size(): number {
    return this.samples.times.length;
  }

  /** A sample that is not later than the last is dropped. */
  push(samples: Samples): void {
    this.samples = extend(this.samples, samples, this.capacity, this.latest);
    this.latest = Math.max(this.latest, this.samples.times.at(-1) ?? -Infinity);
  }

  restart(): void {
    [this.samples, this.latest, this.isRestart] = [{ times: [], values: [] }, -Infinity, true];
    this.generation++;
  }

  /** Takes all that is waiting, if anything is. */
  drain(): Batch | undefined {
    if (!this.size && !this.isRestart) return undefined;
    const batch = { ...this.samples, isRestart: this.isRestart, generation: this.generation };
    [this.samples, this.isRestart] = [{ times: [], values: [] }, false];
    return batch;
  }

  /** Returns a batch that could not be drawn to the front, unless a restart has come since. */
  putBack({ times, values, isRestart, generation }: Batch): void {
    if (generation !== this.generation) return;
    this.samples = extend({ times: [...times], values: [...values] }, this.samples, this.capacity);
    this.isRestart ||= isRestart;
  }
}

/** What a live chart shows: the last `duration` of a stream. */
export class Recording {
  constructor(
    private readonly duration: number,
    private readonly capacity: number,
    readonly samples: Samples = { times: [], values: [] }
  ) {}

  /** This one is left as it is, so that a batch which fails to draw can be tried again. */
  with(batch: Batch): Recording {
    const { times, values } = this.samples;
    const oldest = (batch.times.at(-1) ?? -Infinity) - this.duration;
    const recent = ({ times: all }: Samples) => all.flatMap((time, i) => (time >= oldest ? [i] : []));
    const [old, fresh] = [batch.isRestart ? [] : recent(this.samples), recent(batch)];
    const samples = extend(
      { times: at(times, old), values: at(values, old) },
      { times: at(batch.times, fresh), values: at(batch.values, fresh) },
      this.capacity
    );
    return new Recording(this.duration, this.capacity, samples);
  }
}
