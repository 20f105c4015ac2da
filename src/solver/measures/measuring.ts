import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Extended } from '../codegen/extended';
import type { Run } from '../codegen/run';
import type { Vector } from '../codegen/vectors';
import type { DenseOutput } from '../numerics/dense-output';
import { Unsolvable, type Problem } from '../problem/problem';
import { ChebyshevPieces, type FittedPiece } from './chebyshev-pieces';
import { lastValue, type Closing } from './definition';
import { MEASURES } from './registry';
import { Ripple } from './ripple';
import { Signal } from './signal';
import { Windows } from './windows';

type SignalValues = ReadonlyMap<Signal, Real>;

/** How things stood as a run with windows came to a discontinuity. */
interface Arrival {
  isStart: Bool;
  /** How far from an edge it still counts as on it. */
  slack: Real;
  hasClosed: Bool;
  values: SignalValues;
}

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
  private readonly windows: Windows;
  private readonly ripple: Ripple;

  constructor(private readonly run: Run) {
    const { system } = run;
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
    this.windows = new Windows(run);
    this.ripple = new Ripple(run);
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
    return this.followed.length ? (options.hasWindows ? this.windows.isOpen : b.bool(true)) : b.bool(false);
  }

  /** The next time at which a window opens or closes. */
  nextEdge(): Extended {
    return this.windows.nextEdge();
  }

  /** Measures a step up to `share`. Returns whether that is done; if not, call again with the same step. */
  along(path: DenseOutput, share: Real): Bool {
    const { b } = this.run;
    const deliver = (signal: Signal, { middle, misfit, ...piece }: FittedPiece) => {
      const ripple = () => this.ripple.along(signal.inStep, path, middle, piece.curve).add(misfit);
      const isPinned = () => this.ripple.isPinned(signal.inStep, path.at(middle));
      signal.follow({ ...piece, ripple, isPinned }, signal.isDerivative);
    };
    return this.pieces?.follow(path, share, deliver) ?? b.bool(true);
  }

  /** Measures the linear signals, whose polynomials are exact. Call once for each step, when it is final. */
  commit(path: DenseOutput, share: Real, end: Vector): void {
    const { b } = this.run;
    this.pieces?.nextStep();
    for (const signal of this.linear) {
      const curve = path.polynomial(signal.inStep);
      const ripple = () => this.ripple.along(signal.inStep, path, b.real(0), curve);
      const position = this.run.system.positions.get(signal.inStep);
      const piece = {
        curve,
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

  /**
   * Call at a discontinuity before anything jumps, and `afterJumps` after. A jump on an edge belongs to the window that
   * it opens, and the value before it to the window that it closes. The run's own ends have no window beyond them, so
   * there both sides count.
   */
  beforeJumps(isStart: Bool, isLocated: Bool): Arrival | undefined {
    const { b, system, options } = this.run;
    if (system.events.length)
      b.if(isStart.and(this.windows.isDueToOpen(b.real(0))), () => this.open(this.valuesHere()));
    // The end of the last step is shown again, as the state holds it exactly.
    if (system.events.length || options.hasWindows) this.observeState();
    if (!options.hasWindows) return undefined;
    const slack = this.windows.slack(isLocated);
    const hasClosed = this.windows.isDueToClose(slack).and(isStart.not()).and(this.run.isRunning);
    b.if(hasClosed, () => this.close(signal => signal.inStep));
    return { isStart, slack, hasClosed, values: this.valuesHere() };
  }

  /** `stops` and `isEnd` say whether the run ends here. */
  afterJumps(arrival: Arrival | undefined, stops: Bool, isEnd: Bool): void {
    const { b } = this.run;
    const { windows } = this;
    if (arrival) b.if(arrival.hasClosed.and(stops), () => windows.reopen());
    b.if(windows.isDueToOpen(arrival?.slack ?? b.real(0)), () => {
      const here = this.valuesHere();
      if (!arrival) return this.open(here);
      const before = new Map(
        [...here].map(([key, now]) => [key, arrival.isStart.select(now, arrival.values.get(key)!)])
      );
      this.open(before);
      this.observe(before);
    });
    if (arrival)
      b.if(windows.hasJustOpened(arrival.slack), () => {
        const here = this.valuesHere();
        for (const signal of this.signals) signal.forgetValues(() => here.get(signal)!);
      });
    this.observeState();
    b.if(windows.isOpen.and(stops.or(isEnd)), () => this.close(signal => signal.atInstant));
  }

  /** The stored state's value of each signal that has an accumulator. NaN for one that only a step can give. */
  private valuesHere(): SignalValues {
    const { b, derivatives } = this.run;
    const values = this.run.here();
    const valueOf = ({ inStep }: Signal) => (derivatives.needsPath(inStep) ? b.real(NaN) : values.real(inStep));
    return new Map(this.signals.filter(signal => signal.isKept).map(signal => [signal, valueOf(signal)]));
  }

  private observeState(): void {
    if (this.followed.length) this.run.b.if(this.windows.isOpen, () => this.observe(this.valuesHere()));
  }

  /** Shows the measures values that may have jumped. */
  private observe(values: SignalValues): void {
    const { clock } = this.run;
    const here = this.run.here();
    for (const [signal, value] of values)
      if (signal.isFollowed && !signal.isDerivative)
        signal.jump(value, clock.now.get().hi, () => this.ripple.at(signal.inStep, here));
  }

  private open(values: SignalValues): void {
    for (const [signal, value] of values) signal.open(() => value);
    this.windows.open();
  }

  /** Writes the results, with each signal's last value taken from `formOf`. */
  private close(formOf: (signal: Signal) => Expr): void {
    const { b, clock } = this.run;
    const values = this.run.here();
    const [duration, direction] = [this.windows.duration, clock.direction];
    const addressOf = this.run.addresses('measures', this.windows.position);
    // The default measures of a large model are thousands of these, which a loop can write.
    const finals = this.results.flatMap(({ result }, k) => (result === lastValue ? [k] : []));

    this.run.output(
      finals.map(k => formOf(this.results[k].signal)),
      { time: clock.moment(), state: this.run.y.get },
      i => addressOf(b.pickIndex(finals, i).toInt())
    );
    this.results.forEach(({ signal, result }, k) => {
      if (result === lastValue) return;
      b.output(addressOf(k), signal.vetted(result({ duration, direction, value: () => values.real(formOf(signal)) })));
    });
    this.windows.close();
  }
}
