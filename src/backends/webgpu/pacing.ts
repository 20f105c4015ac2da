/**
 * How much work a GPU is given at once. A dispatch must end soon, since a GPU also draws the screen and Windows resets
 * it after two seconds. But it idles while its answer travels, so a trip must hold far more work than that takes.
 *
 * Fuel is counted in statements. A thread burns it no faster than `perThread`, and all together no faster than
 * `overall`. How many threads a GPU runs at once need not be known: each trip proves a least value of both.
 */

/** Fuel in a millisecond. */
export interface Pace {
  perThread: number;
  overall: number;
}

export interface PacingOptions {
  /** The clock, in milliseconds. */
  now?: () => number;
  /** What is assumed of a program until it has been timed. */
  firstPace?: Pace;
}

export const wallClock = (): number => performance.now();

/** A tenth of what an integrated GPU does. */
export const FIRST_PACE: Pace = { perThread: 2e4, overall: 2e7 };
/** Software is slow to start a dispatch. */
const DISPATCH_MS = { hardware: 100, software: 400 };
/** A trip's work lasts this many empty trips, if so many dispatches can hold it. */
const TRIPS_OF_WORK = 8;
const MAX_DISPATCHES = 10;
/** The start of a run may be cheaper than the rest, so one trip raises the pace by this factor at most. */
const MAX_GROWTH = 8;
/** Leaves a thread's 32-bit count room to overdraw. */
const MAX_FUEL = 2 ** 30;
/** A GPU is also lost whenever a laptop sleeps, which should not wear the dispatches down to nothing. */
const MAX_HALVINGS = 3;

/** What a trip found after its last dispatch: how many runs were unfinished, and the least fuel that one had burnt. */
export interface Progress {
  unfinished: number;
  burnt: number;
}

/** Some equal dispatches, and one readback. */
export interface Trip {
  dispatches: number;
  fuel: number;
  /** To be called as soon as the answer is in. */
  end(progress: Progress): void;
}

const rateOf = ({ perThread, overall }: Pace, threads: number) => Math.min(perThread, overall / threads);

/** Paces the sessions of one device, which share its queue. */
export class Pacer {
  readonly roundTripMs: number;
  readonly firstPace: Readonly<Pace>;
  private readonly dispatchMs: number;
  private readonly dispatches: number;
  private readonly now: () => number;
  private lastEnd = -Infinity;

  constructor(
    { roundTripMs, isSoftware, losses }: { roundTripMs: number; isSoftware: boolean; losses: number },
    { now = wallClock, firstPace = FIRST_PACE }: PacingOptions = {}
  ) {
    this.roundTripMs = roundTripMs;
    this.now = now;
    // Software is no faster for its longer dispatches, so its first is given no more fuel.
    const share = isSoftware ? DISPATCH_MS.hardware / DISPATCH_MS.software : 1;
    this.firstPace = { perThread: share * firstPace.perThread, overall: share * firstPace.overall };
    this.dispatchMs = DISPATCH_MS[isSoftware ? 'software' : 'hardware'] / 2 ** Math.min(losses, MAX_HALVINGS);
    this.dispatches = Math.max(
      1,
      Math.min(MAX_DISPATCHES, Math.round((TRIPS_OF_WORK * roundTripMs) / this.dispatchMs))
    );
  }

  /** Starts a trip of a program. Its end brings `pace` up to date. */
  begin(pace: Pace, threads: number): Trip {
    const { dispatches, roundTripMs } = this;
    const rate = rateOf(pace, threads);
    const fuel = Math.ceil(Math.min(MAX_FUEL, rate * this.dispatchMs));
    const started = this.now();
    const end = ({ unfinished, burnt }: Progress) => {
      const ended = this.now();
      // Where answers come from a timer, the round trip may have overlapped the work. So half is the most taken off.
      const longest = Math.max(ended - started - roundTripMs, (ended - started) / 2, 1e-3);
      // Until the trip before it ended, this one may have been waiting in the queue.
      const shortest = ended - Math.max(started + roundTripMs, this.lastEnd);
      this.lastEnd = ended;

      const shortfall = (dispatches * (unfinished ? burnt : fuel)) / shortest / rateOf(pace, threads);
      if (shortest > 0 && shortfall < 1) {
        pace.perThread *= shortfall;
        pace.overall *= shortfall;
      }
      // Only unfinished runs are known to have worked throughout, so a thin tail proves little of the overall pace.
      if (!unfinished) return;
      // What a thread overdraws is partly for branches that it did not take.
      const proven = Math.min((dispatches * Math.min(burnt, fuel)) / longest, MAX_GROWTH * rate);
      pace.perThread = Math.max(pace.perThread, proven);
      pace.overall = Math.max(pace.overall, proven * unfinished);
    };
    return { dispatches, fuel, end };
  }
}
