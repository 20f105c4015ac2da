import type { Bool, Index, Real } from '../../ir';
import { costOf, type Expr } from '../../symbolic';
import type { Run } from '../codegen/run';
import type { Scales } from '../codegen/tolerances';
import type { Vector } from '../codegen/vectors';
import { slopesOf } from '../linear/slopes';
import type { Trial } from '../methods/method';
import { decaysOf, type Decay } from '../problem/decay';

/** For each kind of state: its atol over that for its peak, and its seed over the common guess. */
const DEPTHS: Record<Decay, { depth: number; seed: number }> = {
  settles: { depth: 1, seed: 1 },
  decays: { depth: 1e-21, seed: 1 },
  regrows: { depth: 0, seed: 1 },
  multiplies: { depth: 0, seed: 1e-12 }
};
/** A stepper cannot begin again with a better seed, so it takes a far smaller one. */
const STEPPER_SEED = 1e-15;
/** A peak is brought up to date when the state has grown this many times as large. */
const GROWTH = 4;
/** A state below this share of its peak may have met its rounding error. */
const DIP = 1e-6;
/** After this many rejections in a row, one step is held to the peaks alone. */
const PATIENCE = 6;
/** A state that is lost faster than this many times in a run is guessed to be smaller in proportion. */
const TURNOVERS = 5;
/** For right sides that cost more than this, that guess is not worth a Jacobian. */
const MAX_GUESSED = 5000;
/** A young state is unresolved if a step's error was this many times rtol*peak. */
const COARSE = 30;
/** From this many states on, a review for the sake of young ones passes over the others. */
const MANY_STATES = 6;

/**
 * `atol = auto`. Each state's atol follows its own peak, so no choice of units changes the error. One that can decay is
 * followed to far below its peak, and one that can regrow is held to rtol at any size (`problem/decay.ts`).
 *
 * Purely relative error cannot be met in three cases, and each has its way out:
 * - A state that starts at 0 may rise as t^k. It is young, with the atol of a guessed `seed`, until it has outgrown that
 *   or begins to fall. If it never does, and the errors were too large for its true size, the run is `unresolved`, and
 *   the caller solves it again with a seed from its peak.
 * - One that leaves 0 later gets the atol of its peak for one step.
 * - One that is the rounding error of larger terms gets that error as its least atol.
 *
 * All this is done in a review that few steps need. It depends on the run's own steps alone.
 */
export class AtolScaling {
  private readonly kinds: (typeof DEPTHS)[Decay][];
  private readonly rounding;
  private readonly isDue;
  /** Whether a young state has left 0. Its errors are then followed at every step. */
  private readonly hasYoung;
  private readonly rejections;
  private readonly unresolved;

  constructor(
    private readonly run: Run,
    private readonly scales: Scales
  ) {
    const { fields, space, system } = run;
    this.kinds = decaysOf(system.problem).map(decay => DEPTHS[decay]);
    this.rounding = space.field(fields, 'rounding');
    this.isDue = fields.flag('scales due');
    this.hasYoung = fields.flag('has young states');
    this.rejections = fields.int('rejections in a row');
    this.unresolved = fields.shared.int('unresolved');
  }

  /** Before anything else needs a tolerance. An algebraic unknown's start value is a guess, and says nothing. */
  begin(): void {
    const { b, space, y, system, options, tolerances, host, clock } = this.run;
    const { peak, seed, atol } = this.scales;
    const isKnown = system.equations.map(({ mass }) => +(mass.size > 0));
    peak.assign(i => y.get(i).abs().mul(b.pick(isKnown, i)));
    const largest = space.reduce(0, (most, i) => most.max(peak.get(i)));
    const guess = largest
      .gt(0)
      .select(largest.min(1), 1)
      .mul(options.steps === 'single' ? STEPPER_SEED : 1);
    const shares = this.kinds.map(kind => kind.seed);
    const slopes = costOf(system.dynamics.sides) <= MAX_GUESSED ? this.ownSlopes() : undefined;
    space.each(i => {
      const turnovers = slopes?.(i).abs().mul(clock.end.hi).mul(b.pick(isKnown, i)) ?? b.real(0);
      const share = b.pick(shares, i).div(turnovers.isFinite().select(turnovers.mul(1 / TURNOVERS).max(1), 1));
      const wanted = seed
        .get(i)
        .gt(0)
        .select(seed.get(i), guess.mul(share).max(host.real('leastAtol')));
      seed.set(i, peak.get(i).eq(0).and(tolerances.given(i).lt(0)).select(wanted, 0));
      atol.set(i, this.atolOf(i, b.real(0)));
    });
    this.isDue.set(true);
  }

  /** After each try at a step of size `h`. One that was accepted but not `taken` will be tried again, and must not change. */
  review(trial: Trial, h: Real, accepted: Bool, taken: Bool): void {
    const { run, rejections } = this;
    const { b, space, y } = run;
    const { peak } = this.scales;
    const anyState = (test: (size: Real, i: Index) => Bool) => {
      const found = b.variable(b.bool(false));
      space.each(i => found.set(found.get().or(test(y.get(i).abs(), i))));
      return found.get();
    };
    rejections.set(accepted.select(taken.select(0, rejections.get()), rejections.get().add(1)));
    const isTroubled = b.variable(b.bool(false));
    b.rarely(accepted.not(), () => {
      const hasDipped = anyState((size, i) => size.lt(peak.get(i).mul(DIP)));
      isTroubled.set(
        b.any([hasDipped, rejections.get().ge(PATIENCE), isMultiple(run.counter('rejected').get().toReal(), 32)])
      );
    });
    const hasGrown = anyState((size, i) => size.gt(peak.get(i).mul(GROWTH)));
    const isForAll = isTroubled.get().or(taken.and(hasGrown.or(this.isDue.get())));
    b.rarely(isForAll.or(taken.and(this.hasYoung.get())), () => {
      const isStale = this.unresolved
        .get()
        .ne(0)
        .and(isMultiple(run.counter('steps').get().toReal(), 8));
      const isLoosened = anyState((_, i) => this.isFollowed(i));
      const isEstimated = b.any([isTroubled.get(), isStale, isLoosened]);
      b.if(isEstimated, () => this.estimateRounding(h));
      // At the shortest step even the peak may be mere error, and giving up would be worse than any atol.
      const isShortest = h.lt(run.clock.resolution.mul(1e3));
      const relief = isShortest.select(
        b.real(Infinity),
        accepted.not().and(rejections.get().ge(PATIENCE)).select(1, 0)
      );
      this.update(trial, taken, relief, b.any([isForAll, isEstimated, isShortest]));
    });
  }

  /** Unless `relief` is 0, the next step is held only to the atol of that many times each peak. */
  private update({ error }: Trial, taken: Bool, relief: Real, isForAll: Bool): void {
    const { b, space, y, host, tolerances } = this.run;
    const { peak, seed, worst, atol } = this.scales;
    const rtol = host.real('rtol');
    const [isDue, hasYoung, isUnresolved] = [relief.gt(0), b.bool(false), b.bool(false)].map(own => b.variable(own));
    const update = (i: Index) => {
      const size = y.get(i).abs();
      const largest = peak.get(i).max(size);
      const wasYoung = seed.get(i).gt(0).and(largest.gt(0));
      // Without an estimate of its own, a step is taken to have used all of its tolerance.
      const erred = wasYoung.and(taken).select(worst.get(i).max((error ?? atol.get)(i).abs()), worst.get(i));
      const hasOutgrown = largest.mul(rtol).ge(tolerances.forSize(seed.get(i)));
      const isFalling = this.depthOf(i)
        .lt(1)
        .and(size.lt(largest.mul(0.5)));
      const staysYoung = seed.get(i).gt(0).and(hasOutgrown.or(isFalling).not());
      peak.set(i, largest);
      worst.set(i, erred);
      seed.set(i, staysYoung.select(seed.get(i), 0));
      atol.set(i, this.atolOf(i, relief));
      isDue.set(b.any([isDue.get(), this.isFollowed(i), largest.gt(0).and(this.isAtZero(i))]));
      hasYoung.set(hasYoung.get().or(largest.gt(0).and(staysYoung)));
    };
    space.each(i => {
      if (space.size < MANY_STATES) update(i);
      else b.if(isForAll.or(seed.get(i).gt(0)), () => update(i));
      const allowed = peak.get(i).mul(rtol).mul(COARSE).max(this.rounding.get(i));
      isUnresolved.set(isUnresolved.get().or(worst.get(i).gt(allowed)));
    });
    this.isDue.set(isDue.get());
    this.hasYoung.set(hasYoung.get());
    this.unresolved.set(isUnresolved.get().select(b.int(1), 0));
  }

  private atolOf(i: Index, relief: Real): Real {
    const { tolerances, host } = this.run;
    const { peak, seed } = this.scales;
    const isYoung = seed.get(i).gt(0);
    const depth = isYoung.or(relief.gt(0)).or(this.isAtZero(i)).select(1, this.depthOf(i));
    const scaled = tolerances
      .forSize(isYoung.select(seed.get(i), peak.get(i)).max(host.real('leastAtol')).mul(relief.max(1)))
      .mul(depth);
    return tolerances
      .given(i)
      .lt(0)
      .select(scaled.max(this.rounding.get(i)).max(host.real('leastAtol')), tolerances.ofGiven(i));
  }

  /**
   * Whether a state's rounding is estimated at every step. An algebraic unknown's does not depend on the step, and may
   * fall by many orders. Any other is kept until the next trouble: it would shrink with the step, and shrink the step.
   */
  private isFollowed(i: Index): Bool {
    const { b, system } = this.run;
    const isAlgebraic = system.equations.map(({ mass }) => +!mass.size);
    return system.rates ? b.bool(false) : b.pick(isAlgebraic, i).ne(0).and(this.rounding.get(i).gt(0));
  }

  private depthOf(i: Index): Real {
    return this.run.b.pick(
      this.kinds.map(kind => kind.depth),
      i
    );
  }

  private isAtZero(i: Index): Bool {
    return this.depthOf(i)
      .lt(1)
      .and(this.run.y.get(i).abs().lt(this.run.host.real('leastAtol')));
  }

  /** The diagonal of the Jacobian. */
  private ownSlopes(): Vector {
    const { system, clock, y } = this.run;
    const { graph: g, equations, problem } = system;
    const rows = slopesOf(
      g,
      equations.map(({ rhs }) => rhs),
      problem.states
    );
    return this.run.vector(
      rows.map((row, i) => row.get(i) ?? g.number(0)),
      clock.moment(),
      y.get
    );
  }

  /** An error e in the right side of m y' = f moves y by about e*h/(|m| + h*|df/dy|) in a step. */
  private estimateRounding(h: Real): void {
    const { b, system, bounds, clock, y, space, host, options } = this.run;
    const { graph: g, equations, rates } = system;
    const at = (roots: Expr[]) => this.run.vector(roots, clock.moment(), y.get);
    const errors = at(equations.map(({ rhs }) => bounds.rounding(rhs)));
    const slopes = options.method.isImplicit && this.ownSlopes();
    const masses = !rates && at(equations.map(({ mass }, i) => mass.get(i) ?? g.number(0)));
    const felt = host.real('rtol').max(64 * b.format.epsilon);
    space.each(i => {
      const inertia = masses ? masses(i).abs() : b.real(1);
      const movedIn = (time: Real) =>
        errors(i)
          .mul(time)
          .div(slopes ? slopes(i).abs().fma(time, inertia) : inertia);
      const peak = this.scales.peak.get(i);
      // The bound is a generous one, so only a state that may be nothing but rounding gets more than rtol of its peak.
      const isMereRounding = movedIn(clock.now.get().hi.add(h)).gt(peak.mul(0.1));
      const moved = movedIn(h)
        .mul(4)
        .min(isMereRounding.select(Infinity, peak.mul(host.real('rtol'))));
      // One that is not felt now is dropped: the terms may go on to fade, and it would then hide the state.
      this.rounding.set(
        i,
        movedIn(h)
          .isFinite()
          .and(movedIn(h).mul(4).gt(y.get(i).abs().mul(felt)))
          .select(moved, 0)
      );
    });
  }
}

const isMultiple = (count: Real, period: number): Bool =>
  count
    .mul(1 / period)
    .floor()
    .mul(period)
    .eq(count);
