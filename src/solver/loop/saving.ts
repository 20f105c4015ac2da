import type { Bool, Int } from '../../ir';
import type { Expr } from '../../symbolic';
import type { DenseOutput } from '../numerics/dense-output';
import type { Run } from '../codegen/run';
import type { Vector } from '../codegen/vectors';
import { Extended } from '../codegen/extended';

/** Samples written in one turn, fewer for a large model. A step that holds more is gone over again. */
const SAMPLES_PER_TURN = 64;

/**
 * Writes samples from the dense output, so that saving never changes the steps. A sample at the very end of a step
 * is left to the next one, and so holds the value after any event there.
 */
export class Saving {
  private readonly saved;
  /** The time of the next sample, or one past the end. */
  readonly next;
  private readonly values: Expr[];

  constructor(private readonly run: Run) {
    this.saved = run.fields.shared.int('saved');
    this.next = run.fields.shared.extended('next sample');
    this.values = run.system.problem.saved.map(run.system.atInstant);
  }

  /** Finds the time of the next sample from the count of those written. */
  aim(): void {
    const { host, clock, options } = this.run;
    const count = this.saved.get();
    const isLast = count.add(1).eq(host.int('samples'));
    const time = options.savesAtTimes
      ? this.timeOf(count)
      : Extended.select(
          isLast,
          clock.end,
          Extended.fromInt(count).mul(host.extended('every')).add(host.extended('firstSample'))
        );
    this.next.set(Extended.select(this.remains, time, Extended.constant(this.run.b, Infinity)));
  }

  /** A listed time, from the start of the run. */
  timeOf(sample: Int): Extended {
    const { host, clock } = this.run;
    return this.listed(sample).sub(host.extended('start')).signed(clock.direction);
  }

  isDueBefore(end: Extended): Bool {
    return end.minus(this.next.get()).gt(this.run.clock.roundoff(end));
  }

  /** Writes the samples before `end`. Returns whether that was all of them. */
  along(path: DenseOutput, end: Extended): Bool {
    const { b, space } = this.run;
    const written = b.variable(b.int(0));
    b.while(
      () => this.isDueBefore(end).and(written.get().lt(space.isLooped ? 4 : SAMPLES_PER_TURN)),
      () => {
        this.write(space.hold(path.state(this.next.get().minus(path.start).div(path.h).max(0))));
        written.update(count => count.add(1));
      }
    );
    return this.isDueBefore(end).not();
  }

  /** Writes the samples at the time where the run has ended. */
  flush(): void {
    const { b, clock, y } = this.run;
    b.while(
      () => this.remains.and(clock.hasReached(this.next.get())),
      () => this.write(y.get)
    );
  }

  private get remains(): Bool {
    return this.saved.get().lt(this.run.host.int('samples'));
  }

  private listed(count: Int): Extended {
    const { host, clock } = this.run;
    const first = host.int('firstSample');
    return host.lookup('@times', clock.direction.lt(0).select(first.sub(count), first.add(count)));
  }

  private write(state: Vector): void {
    const { b, clock, options } = this.run;
    const count = this.saved.get();
    const time = options.savesAtTimes ? { base: this.listed(count), offset: b.real(0) } : clock.moment(this.next.get());
    const addressOf = this.run.addresses('samples', count);
    this.run.output(this.values, { time, state }, k => addressOf(k.toInt()));
    this.saved.set(count.add(1));
    this.aim();
  }
}
