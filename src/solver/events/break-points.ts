import type { Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Values } from '../codegen/expressions';
import { DenseOutput } from '../numerics/dense-output';
import type { Run } from '../codegen/run';
import { locateChange, walkSimpleStretches } from '../numerics/root-finding';
import type { Cell } from '../codegen/state-fields';
import type { FrozenSwitch } from '../problem/time-switches';
import { Extended } from '../codegen/extended';

/**
 * The switches in time: which side of each the run is on, and when the next one comes. A switch on the line p(t) = p + s*dt
 * next changes after (threshold - p)/s. One on a curve is searched for. No step passes `next`.
 */
export class BreakPoints {
  /** The next switch, or any time past the end. */
  readonly next: Cell<Extended>;
  private readonly frozen: [FrozenSwitch, Cell<Extended>][];
  /** How uncertain the place of the last curved switch is. */
  private readonly uncertainty;

  constructor(
    private readonly run: Run,
    private readonly curved: readonly Expr[]
  ) {
    const { fields, system, expressions } = run;
    this.next = fields.extended('next switch');
    this.uncertainty = curved.length ? fields.real('uncertainty') : undefined;
    this.frozen = [...system.switches.frozen.values()].map(frozen => [frozen, fields.extended(frozen.symbol.name)]);
    for (const [{ symbol }, cell] of this.frozen) expressions.held.set(symbol, cell.get);
  }

  get exist(): boolean {
    return this.frozen.length + this.curved.length > 0;
  }

  /** How far inside a stretch its ends are evaluated, so that rounding never puts them on the wrong side. */
  clearance(at: Extended): Real {
    return this.run.clock.roundoff(at).add(this.uncertainty?.get() ?? 0);
  }

  /** Sets the frozen switches to what holds just after now (`side` 1), or just before (-1), and finds the next switch. */
  update(side: 1 | -1): void {
    if (!this.exist) return;
    const { clock } = this.run;
    const now = clock.now.get();
    // Well past the end, which a stepper may move.
    let wait = clock.end.sub(now).add(clock.end).plus(clock.roundoff().mul(4));
    const values = this.run.here();
    for (const [frozen, cell] of this.frozen) {
      const { value, gap } = this.read(frozen, values, side);
      cell.set(value);
      wait = Extended.select(gap.hi.gt(0).and(gap.hi.isFinite()), wait.min(gap), wait);
    }
    this.next.set(now.add(wait));
  }

  /** Moves the next switch forward to the first curved one, if that is sooner. */
  findCurved(): void {
    const { run, curved, uncertainty } = this;
    if (!uncertainty) return;
    const { b, clock, y } = run;
    const now = clock.now.get();
    const horizon = this.next.get().min(clock.end).minus(now);
    const path = new DenseOutput(run, now, horizon, y.get, () => []);
    const from = this.clearance(now).div(horizon).min(1);
    const resolution = (share: Real) => share.mul(4 * b.format.epsilon).max(clock.roundoff().div(horizon));
    const sidesAt = (share: Real) => curved.map(path.at(share).real);
    const signs = sidesAt(from).map(margin => margin.gt(0).select(1, -1));
    const probe = (share: Real) => {
      const margins = sidesAt(share);
      return {
        hasChanged: b.any(margins.map((margin, j) => margin.gt(0).differs(signs[j].gt(0)))),
        margin: margins.map((margin, j) => margin.mul(signs[j])).reduce((least, margin) => least.min(margin))
      };
    };
    const reached = walkSimpleStretches({
      from,
      to: b.real(1),
      limit: 400,
      isSimple: (start, end) =>
        path.crossesOnce(curved, start, end, () => b.real(0), b.real(2 ** -12)).or(end.sub(start).le(resolution(end))),
      visit: (start, end) => {
        const { hasChanged, margin } = probe(end);
        const found = b.variable(end);
        b.if(hasChanged, () => found.set(locateChange(start, end, margin, resolution, probe)));
        return { reached: found.get(), stop: hasChanged };
      }
    });
    b.if(reached.lt(1), () => {
      this.next.set(now.plus(reached.mul(horizon)));
      uncertainty.set(resolution(reached).mul(horizon).mul(2));
    });
  }

  /** A frozen switch's value, and the time until it changes: not a positive number if it never does. */
  private read(
    { kind, line, slope, table }: FrozenSwitch,
    values: Values,
    side: number
  ): { value: Extended; gap: Extended } {
    const { b, clock, host } = this.run;
    const position = values.extended(line);
    const speed = values.extended(slope).signed(clock.direction);
    const isRising = speed.hi.gt(0);
    const nudge = speed.hi
      .abs()
      .mul(clock.roundoff())
      .max(position.hi.abs().mul(4 * Extended.epsilon(b)));
    const heading = isRising.select(side, speed.hi.lt(0).select(-side, 0));
    const shifted = position.plus(heading.eq(0).select(0, heading.mul(nudge)));
    const until = (threshold: Extended) => threshold.sub(position).div(speed);

    if (kind === 'floor') {
      const value = shifted.floor();
      return { value, gap: until(value.plus(isRising.select(1, 0))) };
    }
    if (kind === 'search') {
      const count = host.search(table, shifted);
      const entry = isRising.select(count, count.sub(1));
      const exists = entry.ge(0).and(entry.lt(host.int(`length ${table}`)));
      return {
        value: new Extended(count.toReal()),
        gap: Extended.select(exists, until(host.lookup(table, entry)), Extended.constant(b, 0))
      };
    }
    const zero = Extended.constant(b, 0);
    const isAhead = shifted.hi.mul(heading.mul(side)).le(0);
    return { value: new Extended(shifted.hi[kind](0).select(1, 0)), gap: Extended.select(isAhead, until(zero), zero) };
  }
}
