import type { Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Polynomial } from '../polynomial';
import type { Run } from '../run';
import { walkSimpleStretches } from '../search';
import type { Accumulator, Piece, Scratch, Stretch } from './definition';

export interface TimedPiece extends Piece {
  /** When it starts, from the start of the run. */
  start: Real;
  ripple(): Real;
}

/** One measured expression, and the accumulators that follow it. */
export class Signal {
  private readonly accumulators = new Map<unknown, Map<string, Accumulator>>();
  /** Stays 0 until the signal has been NaN. */
  private taint?: ReturnType<Scratch['real']>;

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
    const { b, store, constants, clock, options, system } = this.run;
    if (!this.accumulators.has(kind)) this.accumulators.set(kind, new Map());
    const ofKind = this.accumulators.get(kind)!;
    const key = `${variant} ${level?.id}`;
    if (!ofKind.has(key)) {
      const prefix = `measure ${this.key} ${[...this.accumulators.keys()].indexOf(kind)} ${key}`;
      const scratch: Scratch = {
        b,
        isCompensated: options.precision === 'f32',
        real: name => store.real(`${prefix} ${name}`),
        flag: name => store.flag(`${prefix} ${name}`),
        level: () => constants.real(level!),
        isForward: () => clock.direction.gt(0)
      };
      ofKind.set(key, kind(scratch, variant));
      // A sum of finite states cannot be NaN, and anything else can.
      if (!system.positions.has(this.inStep)) this.taint ??= store.real(`measure ${this.key} taint`);
    }
    return ofKind.get(key) as T;
  }

  /** Whether anything needs its values within steps. */
  get isFollowed(): boolean {
    return this.all.some(accumulator => accumulator.piece || accumulator.pass);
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
    this.pass({ value, duration: none, time: () => time, ripple, reach: () => ({ time, after: none }) });
  }

  /** `mayJump` is for a piece that need not start where the last one ended. */
  follow(piece: TimedPiece, mayJump: boolean): void {
    const { b } = this.run;
    const { curve, from, to } = piece;
    for (const accumulator of this.all) accumulator.piece?.(piece);
    if (!this.all.some(accumulator => accumulator.pass)) return;
    if (mayJump) this.jump(curve.at(from), piece.start, piece.ripple);

    const slope = curve.derivative();
    const lastTurn = b.variable(from);
    b.if(this.mayTurn(slope, from, to), () =>
      walkSimpleStretches({
        from,
        to,
        limit: 100,
        isSimple: (start, end) =>
          b.any([slope.keepsSign(start, end), slope.derivative().keepsSign(start, end), end.sub(start).le(1 / 32)]),
        visit: (start, end) => {
          b.if(slope.at(start).lt(0).differs(slope.at(end).lt(0)), () => {
            const turn = slope.root(start, end);
            this.pass(this.stretchOf(piece, lastTurn.get(), turn));
            lastTurn.set(turn);
          });
          return { reached: end };
        }
      })
    );
    this.pass(this.stretchOf(piece, lastTurn.get(), to));
  }

  /** A quick test that fails for most steps. */
  private mayTurn(slope: Polynomial, from: Real, to: Real) {
    if (slope.terms.length > 3 || from.constant !== 0) return slope.keepsSign(from, to).not();
    return slope.terms[0].abs().lt(slope.terms.slice(1).reduce((sum, term) => sum.add(term.abs()), from));
  }

  private stretchOf({ curve, from, to, duration, start, ripple }: TimedPiece, first: Real, last: Real): Stretch {
    const pace = to.gt(from).select(duration.div(to.sub(from)), 0);
    const timeAt = (u: Real) => u.sub(from).fma(pace, start);
    return {
      value: curve.at(last),
      duration: last.sub(first).mul(pace),
      time: () => timeAt(last),
      ripple,
      reach: level => {
        const u = curve.plus(level.neg()).root(first, last);
        return { time: timeAt(u), after: u.sub(first).mul(pace) };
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
