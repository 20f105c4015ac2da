import type { Real } from '../../ir';
import { CONTINUOUS, LONG, Role, type Expr } from '../../symbolic';
import type { Point } from '../codegen/expressions';
import type { Run } from '../codegen/run';
import { forEach } from '../codegen/vectors';
import type { Hazards } from '../problem/hazards';
import { zeroFinder } from '../problem/zeros';

/** The most that a wave's argument changes in a step: a little less than half a period. */
const PHASE = 3;
/** A pulse acts within `width` of its argument's zero. There the argument changes by `stride` at most. */
const FLANK = { width: 2, stride: 4 };
/** How many times its slack a state that cannot change sign may end on the wrong side. */
const LENIENCE = 10;

/** Tests a step's two ends for what its error estimate cannot show: see `Hazards`. */
export class Guards {
  /** 1 for each state whose rate is 0 when it is, so that it never changes sign. */
  private readonly keepsSign: number[];

  constructor(
    private readonly run: Run,
    private readonly hazards: Hazards
  ) {
    const { graph, states, equations } = run.system.problem;
    const zerosOf = zeroFinder(graph);
    this.keepsSign = equations.map(
      ({ mass, rhs }, i) => +(mass.size === 1 && mass.has(i) && zerosOf(rhs).has(states[i].symbol))
    );
  }

  /** The step of size `h` over the longest that is safe. Above 1 it must not be taken. */
  excess(start: Point, end: Point, h: Real): Real {
    const { run, hazards, keepsSign } = this;
    const { b, space, tolerances } = run;
    const excess = b.variable(b.real(0));
    // NaN is for the error estimate to deal with.
    const raise = (value: Real) => excess.update(most => most.max(value));
    const each = (roots: Expr[], visit: (from: Real, change: Real) => void) => {
      const isRamp = (root: Expr) => (root.roles & CONTINUOUS) === Role.time && run.system.switches.isLinear(root);
      for (const areRamps of [true, false]) {
        const some = roots.filter(root => isRamp(root) === areRamps);
        if (!some.length) continue;
        const isLooped = space.isLooped || some.length >= LONG;
        const list = (all: Expr[], point: Point) =>
          isLooped && !space.isLooped ? run.rolled(all, point) : run.list(all, point, isLooped);
        const from = list(some, start);
        // A late time has too few digits in f32 for a difference.
        const other = areRamps ? list(some.map(run.system.switches.slopeOf), start) : list(some, end);
        forEach(b, some.length, isLooped, k =>
          visit(from(k), areRamps ? other(k).mul(h).mul(run.clock.direction) : other(k).sub(from(k)))
        );
      }
    };

    each(hazards.phases, (_, change) => raise(change.abs().mul(1 / PHASE)));
    each(hazards.flanks, (from, change) => {
      const distance = from.abs().sub(FLANK.width);
      const isNear = distance.lt(0).or(from.lt(0).differs(change.lt(0)));
      raise(isNear.select(change.abs().div(distance.greater(FLANK.stride)), 0));
    });
    each(hazards.poles, (from, change) =>
      raise(
        from
          .ne(0)
          .and(from.lt(0).differs(from.add(change).lt(0)))
          .select(2, 0)
      )
    );
    if (hazards.edges.length) {
      // The first two shares at which an edge is passed. The step must end between them.
      const [first, second] = [b.variable(b.real(1)), b.variable(b.real(1))];
      each(hazards.edges, (from, change) => {
        const share = from.div(change).neg();
        const isNew = b.all([
          share.gt(0),
          share.lt(1),
          share
            .sub(first.get())
            .abs()
            .gt(share.mul(64 * b.format.epsilon))
        ]);
        second.setIf(isNew, second.get().min(share.max(first.get())));
        first.setIf(isNew, first.get().min(share));
      });
      raise(second.get().lt(1).select(first.get().add(second.get()).under(2), 0));
    }
    if (keepsSign.includes(1))
      space.each(i => {
        const keeps = b.pick(keepsSign, i);
        if (keeps.constant === 0) return;
        const beyond = start.state(i).lt(0).select(end.state(i), end.state(i).neg());
        raise(beyond.gt(tolerances.slack(i).mul(LENIENCE)).select(keeps.mul(2), 0));
      });
    return excess.get();
  }
}
