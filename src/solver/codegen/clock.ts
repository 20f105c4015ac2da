import type { Builder, Real } from '../../ir';
import type { HostValues } from './host-values';
import type { Moment } from './expressions';
import type { Cell, StateFields } from './state-fields';
import { Extended } from './extended';

/** A run's time. The solver counts from the start of the run, upward, whichever way the model's time goes. */
export class Clock {
  readonly now: Cell<Extended>;
  /** The next time that no step may pass: a switch, the edge of a window, or the end. */
  readonly stop: Cell<Extended>;

  constructor(
    private readonly b: Builder,
    private readonly host: HostValues,
    fields: StateFields
  ) {
    this.now = fields.shared.extended('now');
    this.stop = fields.extended('stop');
  }

  get direction(): Real {
    return this.host.real('direction');
  }

  get end(): Extended {
    return this.host.extended('span');
  }

  /** The model's time, `ahead` further on. */
  moment(elapsed: Extended = this.now.get(), ahead?: Real): Moment {
    const base = this.host.extended('start').add(elapsed.signed(this.direction));
    return { base, offset: ahead ? ahead.mul(this.direction) : this.b.real(0) };
  }

  /** Times this close to `elapsed` are the same time: their formulas round by as much. */
  roundoff(elapsed: Extended = this.now.get()): Real {
    return this.host
      .real('start')
      .abs()
      .add(elapsed.hi)
      .fma(4 * Extended.epsilon(this.b), this.tiny);
  }

  /** The shortest step that still moves the clock. */
  get resolution(): Real {
    return this.now.get().hi.fma(8 * Extended.epsilon(this.b), this.tiny);
  }

  hasReached(time: Extended) {
    return time.minus(this.now.get()).le(this.roundoff());
  }

  private get tiny(): number {
    return this.b.precision === 'f32' ? 1e-30 : 1e-200;
  }
}
