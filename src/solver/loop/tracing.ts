import type { Bool, Real } from '../../ir';
import type { Expr } from '../../symbolic';
import type { Run } from '../codegen/run';
import { EXTREME_WORDS, PIECE_WORDS, pieceWordsFor, type ExtremeWord } from '../contract/output-layout';
import { ChebyshevPieces, type FittedPiece } from '../measures/chebyshev-pieces';
import { eachTurn, mayTurn } from '../measures/turning';
import type { DenseOutput } from '../numerics/dense-output';
import type { Saving } from './saving';

/** A loose tolerance makes long steps, which must still be drawn as they are. */
const LOOSEST_FIT = 1e-6;

/**
 * Tells what the saved values do between their samples, for figures. For each interval between two samples it writes
 * their least and greatest value and their largest jump, so the output does not grow with the steps. For as long as
 * there is room, it writes their polynomials too.
 */
export class Tracing {
  private readonly signals;
  private readonly pieces;
  /** The interval that the run is in, and the pieces so far. */
  private readonly interval;
  private readonly count;

  constructor(
    private readonly run: Run,
    private readonly saving: Saving
  ) {
    const { fields, system } = run;
    this.signals = system.problem.saved.map((value: Expr, k) => {
      const [least, greatest, jump, last] = ['least', 'greatest', 'jump', 'last'].map(name =>
        fields.real(`traced ${k} ${name}`)
      );
      return { inStep: system.inStep(value), least, greatest, jump, last };
    });
    this.pieces = new ChebyshevPieces(run, this.signals, { name: 'traced', loosest: LOOSEST_FIT });
    this.interval = fields.int('traced interval');
    this.count = fields.int('traced pieces');
  }

  begin(): void {
    this.openInterval();
    for (const { last } of this.signals) last.set(NaN);
  }

  /** Follows a step up to `share`. Returns whether that is done; if not, call again with the same step. */
  along(path: DenseOutput, share: Real): Bool {
    const { run, saving, signals } = this;
    const [first, last] = [run.b.int(0), run.host.int('samples').sub(1)].map(sample =>
      saving.timeOf(sample).minus(path.start).div(path.h)
    );
    this.pieces.skipTo(first);
    const fitted: FittedPiece[] = [];
    return this.pieces.follow(path, share.min(last), (_, piece) => {
      if (fitted.push(piece) < signals.length) return;
      const { middle, duration } = piece;
      const begin = middle.mul(path.h).sub(duration.mul(0.5));
      this.record(path, begin, fitted);
      this.survey(path, begin, fitted);
    });
  }

  nextStep(): void {
    this.pieces.nextStep();
  }

  private openInterval(): void {
    for (const { least, greatest, jump } of this.signals) {
      least.set(Infinity);
      greatest.set(-Infinity);
      jump.set(0);
    }
  }

  /** The first row holds the count of all pieces, whether they had room or not. */
  private record(path: DenseOutput, begin: Real, fitted: FittedPiece[]): void {
    const { run, count } = this;
    const { b } = run;
    const room = run.host.int('pieces length');
    b.if(room.gt(0), () => {
      count.update(before => before.add(1));
      b.output(run.addresses('pieces', b.int(0))(0), count.get().toReal());
      b.if(count.get().lt(room), () => {
        const addressOf = run.addresses('pieces', count.get());
        const timing = { step: path.start.hi, offset: path.start.lo.add(begin), duration: fitted[0].duration };
        PIECE_WORDS.forEach((word, k) => b.output(addressOf(k), timing[word]));
        fitted.forEach(({ curve }, signal) =>
          curve.terms.forEach((term, power) => b.output(addressOf(pieceWordsFor(signal) + power), term))
        );
      });
    });
  }

  /** Takes a piece, which starts `begin` into the step, through each interval that it lies in. */
  private survey(path: DenseOutput, begin: Real, fitted: FittedPiece[]): void {
    const { run, saving, signals, interval } = this;
    const { b } = run;
    const half = fitted[0].duration.mul(0.5);
    const writer = () => {
      const addressOf = run.addresses('extremes', interval.get());
      const lead = path.start.minus(saving.timeOf(interval.get())).add(begin);
      const write = (k: number, word: ExtremeWord, value: Real) =>
        b.output(addressOf(k * EXTREME_WORDS.length + EXTREME_WORDS.indexOf(word)), value);
      const timeAt = (u: Real) => u.add(1).fma(half, lead);
      const see = (k: number, u: Real, value = fitted[k].curve.at(u)) => {
        for (const end of ['least', 'greatest'] as const) {
          const best = signals[k][end];
          b.if(end === 'least' ? value.lt(best.get()) : value.gt(best.get()), () => {
            best.set(value);
            write(k, end, value);
            write(k, `${end} at`, timeAt(u));
          });
        }
      };
      return { write, see, lead };
    };

    const start = writer();
    signals.forEach(({ jump, last }, k) => {
      const [before, after] = [last.get(), fitted[k].curve.at(b.real(-1))];
      const size = after.sub(before).abs();
      b.if(size.gt(jump.get()), () => {
        jump.set(size);
        start.write(k, 'jump at', start.lead);
        start.write(k, 'before', before);
        start.write(k, 'after', after);
      });
      start.see(k, b.real(-1), after);
      last.set(fitted[k].curve.at(b.real(1)));
    });

    const reached = b.variable(b.real(-1));
    b.while(
      () => reached.get().lt(1),
      () => {
        const { see } = writer();
        const [from, next] = [reached.get(), interval.get().add(1)];
        const edge = saving.timeOf(next).minus(path.start).sub(begin).div(half).sub(1);
        const leaves = edge.lt(1).and(next.add(1).lt(run.host.int('samples')));
        const to = leaves.select(edge.max(from), 1);
        fitted.forEach(({ curve }, k) => {
          b.if(mayTurn({ curve, from, to }), () => eachTurn({ curve, from, to }, turn => see(k, turn)));
          see(k, to);
        });
        reached.set(to);
        b.if(leaves, () => {
          interval.set(next);
          this.openInterval();
        });
      }
    );
  }
}
