import type { Builder, Real } from '../../ir';
import type { Constants } from './host-values';
import type { Moment } from './expressions';
import type { Cell, Store } from './state-fields';
import { Wide } from './extended';

/** A run's time. The solver counts from the start of the run, upward, whichever way the model's time goes. */
export class Clock {
  readonly now: Cell<Wide>;
  /** The next time that no step may pass: a switch, the edge of a window, or the end. */
  readonly stop: Cell<Wide>;

  constructor(
    private readonly b: Builder,
    private readonly constants: Constants,
    store: Store
  ) {
    this.now = store.wide('now');
    this.stop = store.wide('stop');
  }

  get direction(): Real {
    return this.constants.real('direction');
  }

  get end(): Wide {
    return this.constants.wide('span');
  }

  /** The model's time, `ahead` further on. */
  moment(elapsed: Wide = this.now.get(), ahead?: Real): Moment {
    const base = this.constants.wide('start').add(elapsed.signed(this.direction));
    return { base, offset: ahead ? ahead.mul(this.direction) : this.b.real(0) };
  }

  /** Times this close to `elapsed` are the same time: their formulas round by as much. */
  blur(elapsed: Wide = this.now.get()): Real {
    return this.constants
      .real('start')
      .abs()
      .add(elapsed.hi)
      .fma(4 * Wide.epsilon(this.b), this.tiny);
  }

  /** The shortest step that still moves the clock. */
  get resolution(): Real {
    return this.now.get().hi.fma(8 * Wide.epsilon(this.b), this.tiny);
  }

  hasReached(time: Wide) {
    return time.minus(this.now.get()).le(this.blur());
  }

  private get tiny(): number {
    return this.b.precision === 'f32' ? 1e-30 : 1e-200;
  }
}
