import type { Bool, Int, Real } from '../../ir';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';

/** A located event is on an edge if it misses it by this many `rtol` of the time gone, counting this many windows at most. */
const EDGE_SLACK = { tolerances: 4, loosest: 1e-6, windows: 4 };

/** Which window a run is in. Window k lasts from settle + k*window to the next edge, and the last to the end. */
export class Windows {
  private readonly closed;
  private readonly opened;
  private readonly openedAt;

  constructor(private readonly run: Run) {
    this.closed = run.fields.shared.int('windows');
    this.opened = run.fields.flag('window open');
    this.openedAt = run.fields.extended('window start');
  }

  get isOpen(): Bool {
    return this.opened.get();
  }

  /** That of the window that is open, or opens next. */
  get position(): Int {
    return this.closed.get();
  }

  get duration(): Real {
    return this.run.clock.now.get().minus(this.openedAt.get());
  }

  /** The next time at which a window opens or closes. */
  nextEdge(): Extended {
    const { host, clock, options } = this.run;
    if (!options.hasWindows) return clock.end;
    const closing = Extended.select(this.isLast, clock.end, this.edge(this.position.add(1)));
    return Extended.select(this.isOpen, closing, host.extended('settle'));
  }

  /** How far from an edge the present may be, and be on it. A time that `isLocated` is only as good as the solution. */
  slack(isLocated: Bool): Real {
    const { host, clock } = this.run;
    const window = host.real('window');
    const length = window.gt(0).select(window, clock.end.minus(host.extended('settle')));
    const share = host.real('rtol').min(EDGE_SLACK.loosest).mul(EDGE_SLACK.tolerances);
    return isLocated.select(clock.now.get().hi.min(length.mul(EDGE_SLACK.windows)).mul(share), 0);
  }

  isDueToOpen(slack: Real): Bool {
    const { host, options } = this.run;
    if (!options.hasWindows) return this.isOpen.not();
    return this.isOpen.not().and(this.hasReached(host.extended('settle'), slack));
  }

  /** Only for a window that another follows. */
  isDueToClose(slack: Real): Bool {
    return this.isOpen.and(this.isLast.not()).and(this.hasReached(this.edge(this.position.add(1)), slack));
  }

  /** Whether the present is on the open window's first edge, and that is not the start of the run. */
  hasJustOpened(slack: Real): Bool {
    const { clock } = this.run;
    const edge = this.edge(this.position);
    return this.isOpen.and(edge.hi.gt(0)).and(clock.now.get().minus(edge).le(slack.add(clock.roundoff())));
  }

  open(): void {
    this.opened.set(true);
    this.openedAt.set(this.run.clock.now.get());
  }

  close(): void {
    this.closed.update(count => count.add(1));
    this.opened.set(false);
  }

  /** Undoes `close`. */
  reopen(): void {
    this.closed.update(count => count.sub(1));
    this.opened.set(true);
  }

  private get isLast(): Bool {
    return this.position.add(1).ge(this.run.host.int('windows'));
  }

  private edge(position: Int): Extended {
    const { host } = this.run;
    return Extended.fromInt(position).mul(host.extended('window')).add(host.extended('settle'));
  }

  private hasReached(time: Extended, slack: Real): Bool {
    const { clock } = this.run;
    return time.minus(clock.now.get()).le(slack.add(clock.roundoff()));
  }
}
