/** Reads what a tracing kernel wrote for one run. */
import { EXTREME_WORDS, PIECE_TERMS, PIECE_WORDS, pieceWordsFor, statusOf, type Status } from '../../solver';
import type { Solved } from '../execute/chunk-solver';

/** In the order of the run. The two sides of a jump share a time. */
export interface Curve {
  times: number[];
  values: number[];
}

/** Points along several signals at once, with a list for each. */
export interface Path {
  coordinates: number[][];
  /** Set if there was no room for all of the run: the time that it reaches. */
  endsAt?: number;
}

/** A change of less than this share of a signal's range is no jump. */
const LEAST_JUMP = 1e-4;
/** As shares of an interval and of a value: what differs by less is the same. */
const SAME = { time: 1e-6, value: 1e-6 };
/** How far a path may be from its chords, as a share of its size, and the most chords for one polynomial. */
const CHORDS = { error: 1e-4, most: 64 };

const isSame = (a: number, b: number) => Math.abs(a - b) <= SAME.value * Math.abs(a);

export class Trace {
  readonly status: Status;
  /** The time at which the run ended. */
  readonly end: number;
  /** How many of its samples it has. */
  readonly reached: number;
  private readonly words;
  private readonly layout;

  constructor(
    solved: Solved,
    position: number,
    /** The times that were asked for, in the order of the run. */
    readonly grid: readonly number[],
    private readonly clock: { start: number; direction: number }
  ) {
    const { length } = (this.layout = solved.layout);
    this.words = solved.output.subarray(position * length, (position + 1) * length);
    this.status = statusOf(solved.status[position])!;
    this.end = clock.start + clock.direction * solved.elapsed[position];
    this.reached = solved.saved[position];
  }

  /** Whether time ran out before it had all its samples. */
  get isCutShort(): boolean {
    return (this.status === 'timeout' || this.status === 'cancelled') && this.reached < this.grid.length;
  }

  /** The room that all its polynomials need. */
  get pieceRows(): number {
    return 1 + (this.words[this.layout.offset('pieces', 0)] || 0);
  }

  samples(signal: number): Curve {
    const first = this.layout.offset('samples', signal);
    const values = [];
    for (let i = 0; i < this.reached; i++) values.push(this.words[first + i]);
    return { times: this.grid.slice(0, this.reached), values };
  }

  /** The samples, and between them both sides of a jump, and whatever lies above or below those. */
  curve(signal: number): Curve {
    const { grid, clock } = this;
    const samples = this.samples(signal).values;
    const [leastAt, least, greatestAt, greatest, jumpAt, before, after] = this.extremes(signal);
    const [low, high] = this.rangeOf(signal);
    const curve: Curve = { times: [], values: [] };
    const add = (time: number, value: number) => {
      if (time === curve.times.at(-1) && isSame(value, curve.values.at(-1)!)) return;
      curve.times.push(time);
      curve.values.push(value);
    };
    const jumpsIn = (i: number) => Math.abs(after[i] - before[i]) > LEAST_JUMP * (high - low);
    const addColumn = (sample: number, i: number) => {
      const width = Math.abs(grid[i + 1] - grid[i]);
      const placed = (offset: number) =>
        offset < SAME.time * width ? 0 : offset > (1 - SAME.time) * width ? width : offset;
      const jumps = jumpsIn(i);
      const inside: [offset: number, value: number][] = jumps
        ? [before[i], after[i]].map(value => [placed(jumpAt[i]), value])
        : [];
      const known = jumps ? [sample, before[i], after[i]] : [sample];
      if (i + 1 < samples.length) known.push(samples[i + 1]);
      const isNew = (value: number, sign: number) =>
        Number.isFinite(value) && known.every(other => !(sign * other >= sign * value) && !isSame(value, other));
      if (isNew(least[i], -1)) inside.push([placed(leastAt[i]), least[i]]);
      if (isNew(greatest[i], 1)) inside.push([placed(greatestAt[i]), greatest[i]]);
      // A jump at the sample's own time brings both of its sides, in order.
      if (!jumps || inside[0][0] > 0) add(grid[i], sample);
      for (const [offset, value] of inside.sort((a, b) => a[0] - b[0]))
        add(offset === width ? grid[i + 1] : grid[i] + clock.direction * offset, value);
    };
    for (let i = 0; i < samples.length; i++) {
      // Nearly every column lies between its ends, and a slider waits for this.
      const lower = Math.min(samples[i], samples[i + 1]);
      const upper = Math.max(samples[i], samples[i + 1]);
      const isPlain =
        (least[i] >= lower || isSame(least[i], lower)) && (greatest[i] <= upper || isSame(greatest[i], upper));
      if (i + 1 === grid.length || (isPlain && !jumpsIn(i))) add(grid[i], samples[i]);
      else addColumn(samples[i], i);
    }
    return curve;
  }

  /** For a grid of two times. It passes through each signal's extremes. `logs` says which are on a log scale. */
  path(signals: number[], logs: boolean[]): Path {
    const { words, layout, clock } = this;
    const room = layout.settings.get('pieces length')!;
    const rows = Math.min(room, this.pieceRows);
    const [step, offset, duration] = PIECE_WORDS.map((_, k) => words.subarray(layout.offset('pieces', k)));
    const firsts = signals.map(signal => layout.offset('pieces', pieceWordsFor(signal)));
    const termOf = (k: number, row: number, power: number) => words[firsts[k] + power * room + row];
    const valueAt = (k: number, row: number, u: number) => {
      let value = 0;
      for (let power = PIECE_TERMS - 1; power >= 0; power--) value = value * u + termOf(k, row, power);
      return value;
    };
    const sizes = signals.map(signal => this.rangeOf(signal)).map(([low, high]) => high - low);
    const chordsFor = (row: number) =>
      signals.reduce((most, _, k) => {
        let bend = 0;
        for (let power = 2; power < PIECE_TERMS; power++) bend += power * (power - 1) * Math.abs(termOf(k, row, power));
        const size = logs[k] ? Math.min(Math.abs(valueAt(k, row, -1)), Math.abs(valueAt(k, row, 1))) : sizes[k];
        // A logarithm bends even a straight line.
        if (logs[k]) bend += termOf(k, row, 1) ** 2 / size;
        return Math.max(most, Math.min(CHORDS.most, Math.ceil(Math.sqrt(bend / size / 2 / CHORDS.error)) || 1));
      }, 1);

    const lead = (this.grid[0] - clock.start) * clock.direction;
    const turns = signals
      .flatMap(signal => [0, 2].map(word => lead + this.extremes(signal)[word][0]))
      .filter(Number.isFinite);
    const coordinates = signals.map((): number[] => []);
    for (let row = 1; row < rows; row++) {
      const chords = chordsFor(row);
      const places = Array.from({ length: chords + 1 }, (_, i) => (2 * i) / chords - 1);
      const within = turns.map(time => (2 * (time - step[row] - offset[row])) / duration[row] - 1);
      places.push(...within.filter(u => Math.abs(u) < 1));
      const goesOn = row > 1 && coordinates.every((values, k) => isSame(values.at(-1)!, valueAt(k, row, -1)));
      for (const u of places.sort((a, b) => a - b).slice(+goesOn))
        coordinates.forEach((values, k) => values.push(valueAt(k, row, u)));
    }
    if (rows < this.pieceRows) return { coordinates, endsAt: clock.start + clock.direction * step[rows - 1] };
    // An event at the very end has no step after it, and a run of no length has none at all.
    if (this.reached === this.grid.length)
      coordinates.forEach((values, k) => values.push(this.samples(signals[k]).values.at(-1)!));
    return { coordinates };
  }

  /** In the order of `EXTREME_WORDS`, each with an entry for every interval. */
  private extremes(signal: number) {
    return EXTREME_WORDS.map((_, word) => {
      const first = this.layout.offset('extremes', signal * EXTREME_WORDS.length + word);
      return this.words.subarray(first, first + this.grid.length);
    });
  }

  private rangeOf(signal: number): [number, number] {
    const [, least, , greatest] = this.extremes(signal);
    let [low, high] = [Infinity, -Infinity];
    for (let i = 0; i < least.length; i++) {
      if (least[i] < low && least[i] > -Infinity) low = least[i];
      if (greatest[i] > high && greatest[i] < Infinity) high = greatest[i];
    }
    return [low, high];
  }
}
