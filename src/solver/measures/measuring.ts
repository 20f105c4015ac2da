import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Values } from '../codegen/expressions';
import { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import type { Vector } from '../codegen/vectors';
import type { DenseOutput } from '../numerics/dense-output';
import { Unsolvable, type Problem } from '../problem/problem';
import { ChebyshevPieces } from './chebyshev-pieces';
import { lastValue, type Closing } from './definition';
import { MEASURES } from './registry';
import { Signal, type TimedPiece } from './signal';

/** Local errors add up, and an explicit method at rest wobbles by several tolerances. */
const RIPPLE = 10;

/** The problem with the states that its measures add. */
export function extendForMeasures(given: Problem): Problem {
  let problem = given;
  const measures = given.measures.map((request, measure) => {
    const extended = MEASURES.get(request.name)!.extend?.(problem);
    if (typeof extended === 'string') throw new Unsolvable(extended, { measure });
    problem = extended?.problem ?? problem;
    return { ...request, signal: extended?.signal ?? request.signal };
  });
  return { ...problem, measures };
}

/**
 * Feeds the solution to the measures, and writes their results as each window closes. While a window is open, each signal
 * is shown every stretch of time once, in order, as polynomials, and both sides of every jump.
 */
export class Measuring {
  private readonly signals: Signal[];
  private readonly results: { signal: Signal; result: (closing: Closing) => Real }[];
  private readonly linear: Signal[];
  private readonly pieces?: ChebyshevPieces;
  /** Windows closed so far, whether one is open, and since when. */
  private readonly closed;
  private readonly isOpen;
  private readonly openedAt;

  constructor(private readonly run: Run) {
    const { fields, system } = run;
    const differentiate = run.derivatives.inTime(run.options.method.isImplicit);
    const signals = new Map<string, Signal>();
    this.results = system.problem.measures.map(({ name, signal: written, level, rank }) => {
      const { derivative = 0, define } = MEASURES.get(name)!;
      const key = `${written!.id} ${derivative}`;
      if (!signals.has(key)) {
        let inStep = system.inStep(written!);
        for (let order = 0; order < derivative; order++) inStep = differentiate(inStep);
        signals.set(
          key,
          new Signal(run, key, inStep, derivative ? inStep : system.atInstant(written!), derivative > 0)
        );
      }
      const signal = signals.get(key)!;
      return {
        signal,
        result: define({ hasLevel: !!level, rank, use: (kind, variant = 0) => signal.use(kind, variant, level) })
      };
    });
    this.signals = [...signals.values()];
    const followed = this.signals.filter(signal => signal.isFollowed);
    this.linear = followed.filter(
      signal => system.switches.isLinear(signal.inStep) && !run.derivatives.needsPath(signal.inStep)
    );
    const curved = followed.filter(signal => !this.linear.includes(signal));
    if (curved.length) this.pieces = new ChebyshevPieces(run, curved);
    this.closed = fields.shared.int('windows');
    this.isOpen = fields.flag('window open');
    this.openedAt = fields.extended('window start');
  }

  /** The expressions that are followed within steps. */
  get followed(): Expr[] {
    return this.signals.filter(signal => signal.isFollowed).map(signal => signal.inStep);
  }

  /** Whether a step is always measured in one turn. */
  get isBrief(): boolean {
    return !this.pieces;
  }

  /** Whether a step that starts now is measured. */
  get isActive(): Bool {
    const { b, options } = this.run;
    return this.followed.length ? (options.hasWindows ? this.isOpen.get() : b.bool(true)) : b.bool(false);
  }

  /** The next time at which a window opens or closes. */
  nextEdge(): Extended {
    const { host, clock, options } = this.run;
    if (!options.hasWindows) return clock.end;
    const count = this.closed.get().add(1);
    const edge = Extended.fromInt(count).mul(host.extended('window')).add(host.extended('settle'));
    return Extended.select(
      this.isOpen.get(),
      Extended.select(count.ge(host.int('windows')), clock.end, edge),
      host.extended('settle')
    );
  }

  /** Measures a step up to `share`. Returns whether that is done; if not, call again with the same step. */
  along(path: DenseOutput, share: Real): Bool {
    const { b } = this.run;
    const deliver = (signal: Signal, piece: Omit<TimedPiece, 'ripple'>) =>
      signal.follow({ ...piece, ripple: () => this.rippleOf(signal, path.at(b.real(0)), path.h) }, signal.isDerivative);
    return this.pieces?.follow(path, share, deliver) ?? b.bool(true);
  }

  /** Measures the linear signals, whose polynomials are exact. Call once for each step, when it is final. */
  commit(path: DenseOutput, share: Real, end: Vector): void {
    const { b } = this.run;
    this.pieces?.nextStep();
    for (const signal of this.linear) {
      const ripple = () => this.rippleOf(signal, path.at(b.real(0)), path.h);
      const position = this.run.system.positions.get(signal.inStep);
      const piece = {
        curve: path.polynomial(signal.inStep),
        from: b.real(0),
        to: share,
        duration: share.mul(path.h),
        start: path.start.hi,
        end: share.constant === 1 && position !== undefined ? end(b.index(position)) : undefined,
        ripple
      };
      signal.follow(piece, signal.isDerivative);
    }
  }

  /** Call before a window closes, and before the run leaves the kernel. */
  catchUp(): void {
    for (const signal of this.linear) signal.catchUp();
  }

  /** Shows the measures the stored state, which may have jumped. */
  observeState(): void {
    const { b, clock } = this.run;
    const signals = this.signals.filter(signal => signal.isFollowed && !signal.isDerivative);
    if (!signals.length) return;
    b.if(this.isOpen.get(), () => {
      const values = this.run.here();
      for (const signal of signals)
        signal.jump(values.real(signal.inStep), clock.now.get().hi, () => this.rippleOf(signal, values, b.real(0)));
    });
  }

  openIfDue(): void {
    const { b, clock, host, options } = this.run;
    const isDue = options.hasWindows
      ? clock.hasReached(host.extended('settle')).and(this.closed.get().lt(host.int('windows')))
      : b.bool(true);
    b.if(this.isOpen.get().not().and(isDue), () => {
      const values = this.run.here();
      for (const signal of this.signals) signal.open(() => values.real(signal.inStep));
      this.isOpen.set(true);
      this.openedAt.set(clock.now.get());
    });
  }

  /** Closes the window if its edge has come, or if the run `stops` here. */
  closeIfDue(stops: Bool): void {
    const { b, clock } = this.run;
    b.if(this.isOpen.get().and(stops.or(clock.hasReached(this.nextEdge()))), () => {
      const values = this.run.here();
      const [duration, direction] = [clock.now.get().minus(this.openedAt.get()), clock.direction];
      const addressOf = this.run.addresses('measures', this.closed.get());
      // The default measures of a large model are thousands of these, which a loop can write.
      const finals = this.results.flatMap(({ result }, k) => (result === lastValue ? [k] : []));

      this.run.output(
        finals.map(k => this.results[k].signal.atInstant),
        { time: clock.moment(), state: this.run.y.get },
        i => addressOf(b.pickIndex(finals, i).toInt())
      );
      this.results.forEach(({ signal, result }, k) => {
        if (result === lastValue) return;
        const value = signal.vetted(result({ duration, direction, value: () => values.real(signal.atInstant) }));
        b.output(addressOf(k), value);
      });
      this.closed.update(count => count.add(1));
      this.isOpen.set(false);
    });
  }

  private rippleOf({ inStep }: Signal, values: Values, h: Real): Real {
    const { system, options } = this.run;
    const { tolerance, rounding } = this.run.bounds;
    let ripple = values
      .real(tolerance(inStep))
      .mul(RIPPLE * Math.sqrt(Math.max(1, system.size / 2)))
      .add(values.real(rounding(inStep)).mul(4));
    // A state near 0 also inherits the rounding of the larger ones that drive it.
    const position = system.positions.get(inStep);
    if (position !== undefined && !options.method.isImplicit)
      ripple = values.real(rounding(system.rates![position])).mul(4).fma(h, ripple);
    return ripple.isFinite().select(ripple, 0);
  }
}
