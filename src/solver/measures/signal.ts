import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Run } from '../codegen/run';
import type { Accumulator, Piece, Scratch, Stretch } from './definition';
import { eachTurn, mayTurn, DeferredSearch } from './turning';

export interface TimedPiece extends Piece {
  /** When it starts, from the start of the run. */
  start: Real;
  /** Its last value, if that is at hand. */
  end?: Real;
  ripple(): Real;
  isPinned?(): Bool;
}

/** One measured expression, and the accumulators that follow it. */
export class Signal {
  private readonly accumulators = new Map<unknown, Map<string, Accumulator>>();
  /** Stays 0 until the signal has been NaN. */
  private taint?: ReturnType<Scratch['real']>;
  private deferred?: DeferredSearch;

  constructor(
    private readonly run: Run,
    /** Names its state, the same in every kernel. */
    private readonly key: string,
    /** For use within a step, and at an instant. */
    readonly inStep: Expr,
    readonly atInstant: Expr,
    /** A derivative has no value of its own at a jump. */
    readonly isDerivative: boolean
  ) {}

  use<T extends Accumulator>(kind: (scratch: Scratch, variant: number) => T, variant: number, level?: Expr): T {
    const { b, fields, host, clock, options, system } = this.run;
    if (!this.accumulators.has(kind)) this.accumulators.set(kind, new Map());
    const ofKind = this.accumulators.get(kind)!;
    const key = `${variant} ${level?.id}`;
    if (!ofKind.has(key)) {
      const prefix = `measure ${this.key} ${[...this.accumulators.keys()].indexOf(kind)} ${key}`;
      const scratch: Scratch = {
        b,
        isCompensated: options.precision === 'f32',
        isLinear: system.switches.isLinear(this.inStep),
        hasFloor: system.problem.bounds.some(({ state, low }) => low && state === system.positions.get(this.inStep)),
        real: name => fields.real(`${prefix} ${name}`),
        flag: name => fields.flag(`${prefix} ${name}`),
        level: () => host.real(level!),
        isForward: () => clock.direction.gt(0)
      };
      ofKind.set(key, kind(scratch, variant));
      // A sum of finite states cannot be NaN, and anything else can.
      if (!system.positions.has(this.inStep)) this.taint ??= fields.real(`measure ${this.key} taint`);
    }
    return ofKind.get(key) as T;
  }

  /** Whether anything needs its values within steps. */
  get isFollowed(): boolean {
    return this.all.some(accumulator => accumulator.piece || accumulator.pass);
  }

  /** Whether any measure needs more than its last value. */
  get isKept(): boolean {
    return this.accumulators.size > 0;
  }

  /** Drops the values seen so far, but not the changes between them. */
  forgetValues(value: () => Real): void {
    this.taint?.set(0);
    for (const accumulator of this.all)
      if (accumulator.isOrderless || accumulator.ignoresChanges) accumulator.open(value);
  }

  open(value: () => Real): void {
    this.taint?.set(0);
    for (const accumulator of this.all) accumulator.open(value);
  }

  /** NaN where the signal has been NaN within the window. */
  vetted(result: Real): Real {
    return this.taint ? this.taint.get().ne(0).select(NaN, result) : result;
  }

  /** The signal is at `value` now, having jumped there if it was elsewhere. */
  jump(value: Real, time: Real, ripple: () => Real): void {
    const none = this.run.b.real(0);
    this.pass({
      value,
      duration: none,
      isJump: true,
      speed: () => none,
      time: () => time,
      ripple,
      reach: () => ({ time, after: none })
    });
  }

  /** `mayJump` is for a piece that need not start where the last one ended. */
  follow(given: TimedPiece, mayJump: boolean): void {
    const { b, fields, options } = this.run;
    const { curve, from, to } = given;
    for (const accumulator of this.all) accumulator.piece?.(given);
    if (!this.all.some(accumulator => accumulator.pass)) return;
    const isOrderless = this.all.every(({ pass, isOrderless }) => !pass || isOrderless);
    const ripple = isOrderless ? b.real(0) : given.ripple();
    const piece = { ...given, ripple: () => ripple };
    if (mayJump) this.jump(curve.at(from), piece.start, piece.ripple);

    const lastTurn = b.variable(from);
    if (from.constant === 0 && isOrderless) {
      const real = (name: string) => fields.real(`measure ${this.key} deferred ${options.method.name} ${name}`);
      this.deferred ??= new DeferredSearch(real, curve.terms.length, value =>
        this.jump(value, b.real(NaN), () => b.real(0))
      );
      this.deferred.offer(piece);
    } else {
      b.if(mayTurn(piece), () =>
        eachTurn(piece, turn => {
          this.pass(this.stretchOf(piece, lastTurn.get(), turn));
          lastTurn.set(turn);
        })
      );
    }
    const last = this.stretchOf(piece, lastTurn.get(), to);
    this.pass({ ...last, value: piece.end ?? last.value });
  }

  /** Measures what has been held back. */
  catchUp(): void {
    this.deferred?.clear();
  }

  private stretchOf(
    { curve, from, to, duration, start, ripple, isPinned }: TimedPiece,
    first: Real,
    last: Real
  ): Stretch {
    const timePerUnit = to.gt(from).select(duration.div(to.sub(from)), 0);
    const timeAt = (u: Real) => u.sub(from).fma(timePerUnit, start);
    return {
      value: curve.at(last),
      duration: last.sub(first).mul(timePerUnit),
      isJump: false,
      speed: () => curve.derivative().at(last).abs().div(timePerUnit),
      time: () => timeAt(last),
      ripple,
      isPinned,
      reach: level => {
        const u = curve.plus(level.neg()).root(first, last);
        return { time: timeAt(u), after: u.sub(first).mul(timePerUnit) };
      }
    };
  }

  private pass(stretch: Stretch): void {
    this.taint?.setIf(stretch.value.isNaN(), 1);
    for (const accumulator of this.all) accumulator.pass?.(stretch);
  }

  private get all(): Accumulator[] {
    return [...this.accumulators.values()].flatMap(ofKind => [...ofKind.values()]);
  }
}
