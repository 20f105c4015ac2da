import type { Bool, Real } from '../../ir';
import { postOrder, Role, type Expr } from '../../symbolic';
import type { Values } from '../codegen/expressions';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import type { DenseOutput } from '../numerics/dense-output';
import { locateChange, walkSimpleStretches } from '../numerics/root-finding';
import type { Atom, SystemEvent } from '../problem/system';
import { roundingOf, type Watch } from './surfaces';

/** What a look along a step found. */
export interface Scan {
  /** The share of the step that may be taken: up to an event, or as far as the look got. */
  share: Real;
  isEvent: Bool;
  /** Whether it ends at a change of what else was watched. */
  isSwitch: Bool;
  /** Stores the comparisons as they are at that share. */
  commit(): void;
}

/** A bounce that lasts fewer than this many times the resolution of its place is one of a storm. */
const SHORTEST_BOUNCE = 256;

/** Whether an event has turned the run back, and it has yet to return across the boundary. */
const hasBounced = ({ side, guard }: { side: { get(): Bool }; guard: { get(): Real } }): Bool =>
  guard.get().mul(side.get().select(1, -1)).gt(0);

const holds = ({ holdsAtZero }: Atom, margin: Real): Bool => (holdsAtZero ? margin.ge(0) : margin.gt(0));

/**
 * The comparisons in `when` conditions, and which side of each the run is on.
 *
 * An event is located to rounding error, so the state ends up a hair past the boundary. If the event then turns it
 * back, as a bounce does, the comparison is guarded until it is seen clear of the boundary. Going deeper instead,
 * or crossing again, means that the events have become too fast to tell apart: a storm.
 *
 * Take a ball, `when h < 0: v = -0.8*v`. The margin is -h, and the comparison holds where that is positive.
 * 1. `scan` finds the crossing at h = -1e-16. The side turns true, and `guard` becomes +4e-16: its size is the width of
 *    the boundary, and its sign says which way the margin was crossed.
 * 2. The event reverses v. `watchForBounces` sees that the margin now falls, and keeps the guard.
 * 3. In the next step h rises through 0, so the side turns false. Once h > 4e-16 the guard is dropped.
 * 4. A last bounce is too low for that. The ball sinks below -4e-16 with the guard still on: `event_storm`.
 */
export class Conditions {
  private readonly atoms;

  constructor(private readonly run: Run) {
    const { fields, system, expressions } = run;
    this.atoms = system.atoms.map(atom => ({
      ...atom,
      side: fields.flag(atom.symbol.name),
      /** The width of the boundary, signed like the crossing; 0 if the atom is not guarded. */
      guard: fields.real(`${atom.symbol.name} guard`),
      /** That of the last step. */
      hysteresis: fields.real(`${atom.symbol.name} hysteresis`)
    }));
    for (const { symbol, side } of this.atoms)
      expressions.held.set(symbol, () => new Extended(side.get().select(1, 0)));
  }

  /** Takes each side from the state. */
  reset(): void {
    const values = this.run.here();
    for (const atom of this.atoms) atom.side.set(holds(atom, values.real(atom.margin)));
  }

  /**
   * Takes the sides from the state again after `fired` events. On a boundary, rounding must not decide, so there
   * the located side stands unless an event has assigned to the comparison.
   */
  refresh(fired: readonly [SystemEvent, Bool][]): void {
    const { b, system } = this.run;
    const values = this.run.here();
    for (const atom of this.atoms) {
      const margin = values.real(atom.margin);
      const wasAssigned = b.any(
        fired.flatMap(([event, has]) => (system.dependsOn(atom.margin, event.assignments) ? [has] : []))
      );
      const isClear = margin.abs().gt(
        atom.guard
          .get()
          .abs()
          .max(atom.hysteresis.get())
          .max(roundingOf(this.run, atom.margin, values))
      );
      atom.side.set(wasAssigned.or(isClear).select(holds(atom, margin), atom.side.get()));
    }
  }

  /**
   * Call before the events of an instant, saying whether one brought the run here. Call the function that it returns
   * after them: it tells whether they left the run on a boundary that it had crossed.
   */
  watchForBounces(isEvent: Bool): () => Bool {
    const { run } = this;
    const inwardRate = ({ margin, guard }: (typeof this.atoms)[number], values: Values) =>
      values.real(run.system.rateOf(margin)).mul(guard.get().gt(0).select(1, -1)).mul(run.clock.direction);
    const before = run.here();
    const ratesBefore = this.atoms.map(atom => inwardRate(atom, before));
    return () => {
      const after = run.here();
      const stuck = this.atoms.map((atom, j) => {
        const guard = atom.guard.get();
        const isOnBoundary = after.real(atom.margin).abs().le(guard.abs());
        const isPutBack = atom.side.get().differs(guard.gt(0)).and(isOnBoundary);
        const isInward = inwardRate(atom, after).gt(0);
        // In the last of endless bounces the speed is rounding, and may have had the wrong sign.
        const isTurnedIn = run.b.all([run.b.bool(!!run.system.rates), isEvent, ratesBefore[j].lt(0), isInward]);
        const isTurned = isEvent.not().or(ratesBefore[j].gt(0)).and(isInward.not()).or(isTurnedIn).and(isOnBoundary);
        atom.guard.setIf((this.isResetOutright(atom.margin) ? isTurned : isTurned.or(isPutBack)).not(), 0);
        return isPutBack.and(guard.ne(0));
      });
      return run.b.any(stuck);
    };
  }

  /**
   * Looks along an accepted step for the first point at which an event is due, or `watch` has changed. `was` holds each
   * condition's stored truth.
   */
  scan(
    path: DenseOutput,
    conditions: readonly { condition: Expr; was: { get(): Bool; set(value: Bool): void } }[],
    watch: Watch
  ): Scan {
    const { b, clock } = this.run;
    const start = path.at(b.real(0));
    const atoms = this.atoms.map(atom => ({
      ...atom,
      stored: atom,
      side: b.variable(atom.side.get()),
      guard: b.variable(atom.guard.get()),
      hysteresis: this.hysteresisOf(atom, path, start)
    }));
    const truths = conditions.map(({ was }) => b.variable(was.get()));
    const isEvent = b.variable(b.bool(false));
    const isStorm = b.variable(b.bool(false));
    const isSwitch = b.variable(b.bool(false));
    const margins = [...atoms.map(atom => atom.margin), ...watch.margins];
    const slacks = new Map(
      margins.map(margin => [
        margin,
        start.real(this.run.bounds.resolution(margin)).add(roundingOf(this.run, margin, start))
      ])
    );
    const distances = watch.distances(path);
    const marginOf = (atom: (typeof atoms)[number], point: Values) =>
      point
        .real(atom.margin)
        .add(atom.hysteresis.constant === 0 ? 0 : atom.side.get().select(atom.hysteresis, atom.hysteresis.neg()));
    const resolution = (share: Real) =>
      share
        .max(2 ** -8)
        .mul(4 * b.format.epsilon)
        .max(clock.resolution.mul(0.25).div(path.h));

    const probe = (share: Real) => {
      const point = path.at(share);
      const [values, others] = [atoms.map(atom => marginOf(atom, point)), distances(share)];
      return {
        values: atoms.map(atom => point.real(atom.margin)),
        hasChanged: b.any([
          ...atoms.map((atom, j) => holds(atom, values[j]).differs(atom.side.get())),
          ...others.map(distance => distance.lt(0))
        ]),
        margin: [...values.map((value, j) => atoms[j].side.get().select(value, value.neg())), ...others].reduce(
          (least, value) => least.min(value)
        )
      };
    };
    const cross = (share: Real) => {
      const point = path.at(share);
      const crossed = atoms.map(atom => holds(atom, marginOf(atom, point)).differs(atom.side.get()));
      const isAtOnce = share.lt(resolution(share).mul(SHORTEST_BOUNCE));
      isSwitch.set(b.any(distances(share).map(distance => distance.lt(0))));
      atoms.forEach((atom, j) => {
        atom.side.set(atom.side.get().differs(crossed[j]));
        isStorm.update(storm =>
          storm.or(crossed[j].and(hasBounced(atom).or(isAtOnce.and(atom.side.get()).and(hasBounced(atom.stored)))))
        );
      });
      const sides = new Map(atoms.map(atom => [atom.symbol, atom.side.get()]));
      const now = conditions.map(({ condition }) => path.at(share, symbol => sides.get(symbol)).bool(condition));
      isEvent.set(b.any(now.map((truth, k) => truth.and(truths[k].get().not()))));
      // A condition that has turned true stays false in store until its event has fired.
      truths.forEach((truth, k) => truth.set(truth.get().and(now[k])));
      atoms.forEach((atom, j) => {
        const width = point
          .real(atom.margin)
          .abs()
          .mul(4)
          .add(roundingOf(this.run, atom.margin, point));
        atom.guard.setIf(crossed[j].and(isEvent.get()), atom.side.get().select(width, width.neg()));
      });
    };

    const share = walkSimpleStretches({
      from: b.real(0),
      to: b.real(1),
      limit: 160,
      isSimple: (from, to) =>
        path
          .crossesOnce(margins, from, to, margin => slacks.get(margin)!, b.real(1 / 16))
          .or(to.sub(from).le(resolution(to))),
      visit: (from, to) => {
        const { values, hasChanged, margin } = probe(to);
        const reached = b.variable(to);
        b.if(hasChanged, () => reached.set(locateChange(from, to, margin, resolution, probe)));
        atoms.forEach((atom, j) => {
          const guard = atom.guard.get();
          const depth = guard.lt(0).select(values[j].neg(), values[j]);
          isStorm.update(storm => storm.or(guard.ne(0).and(depth.gt(guard.abs())).and(hasChanged.not())));
          atom.guard.setIf(depth.lt(guard.abs().neg()), 0);
        });
        b.if(hasChanged, () => cross(reached.get()));
        return {
          reached: isStorm.get().select(from, reached.get()),
          stop: b.any([isEvent.get(), isSwitch.get(), isStorm.get()])
        };
      }
    });

    return {
      share,
      isEvent: isEvent.get().and(isStorm.get().not()),
      isSwitch: isSwitch.get(),
      commit: () => {
        for (const { stored, side, guard, hysteresis } of atoms) {
          stored.hysteresis.set(hysteresis);
          stored.side.set(side.get());
          stored.guard.set(guard.get());
        }
        conditions.forEach(({ was }, k) => was.set(truths[k].get()));
        this.run.finish('event_storm', isStorm.get());
      }
    };
  }

  /**
   * Whether the events that move a comparison do nothing more if they fire twice. Where such events pile up, the run
   * has a limit that does not depend on how many were taken, and may go on from it.
   */
  private isResetOutright(margin: Expr): boolean {
    const { system } = this.run;
    const assignments = system.events
      .filter(event => system.dependsOn(margin, event.assignments))
      .flatMap(event => event.assignments);
    return !assignments.some(({ value }) => system.dependsOn(value, assignments));
  }

  /**
   * A state at rest wobbles by its tolerance, and may so cross a threshold that it truly only nears, or is just leaving.
   * Where a step starts within that ripple, the equations do not clearly move the margin there, and the step does not
   * clearly end on the other side, this is the ripple: the margin must pass that to count. Otherwise it is 0.
   */
  private hysteresisOf(atom: Conditions['atoms'][number], path: DenseOutput, start: Values): Real {
    const { b, system, bounds, options } = this.run;
    const { margin, side } = atom;
    const rate = system.rateOf(margin);
    // Under a root, a state can arrive with no speed left, as an emptying tank does.
    const mayCreepIn = postOrder([rate]).some(node => node.op === 'symbol' && system.slacks.includes(node));
    if (options.controller === 'fixed' || !(margin.roles & Role.state) || mayCreepIn) return b.real(0);
    const end = path.at(b.real(1));
    const ripple = start.real(bounds.ripple(margin)).max(end.real(bounds.ripple(margin)));
    const hysteresis = b.variable(b.real(0));
    // After a bounce, the least rise must count, or the next fall would go unseen.

    b.if(b.all([start.real(margin).isWithin(ripple), ripple.isFinite(), hasBounced(atom).not()]), () => {
      const isClear = b.variable(b.bool(false));
      const inside = end.real(margin).mul(side.get().select(1, -1));
      b.repeat(2, turn => {
        const values = path.at(turn.toInt().toReal());
        const uncertainty = values.real(bounds.ripple(rate)).add(roundingOf(this.run, rate, values));
        const counts = turn.toInt().eq(0).or(inside.lt(0));
        isClear.set(isClear.get().or(counts.and(values.real(rate).abs().gt(uncertainty))));
      });
      isClear.set(isClear.get().or(inside.lt(ripple.neg())));
      hysteresis.set(isClear.get().select(0, ripple));
    });
    return hysteresis.get();
  }
}
