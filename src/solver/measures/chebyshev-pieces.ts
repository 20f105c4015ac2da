import { chebyshevPolynomials, roughExp2, roughLog2, type Bool, type Real } from '../../ir';
import type { DenseOutput } from '../numerics/dense-output';
import { Polynomial } from '../numerics/polynomial';
import type { Run } from '../codegen/run';
import { PIECE_TERMS } from '../contract/output-layout';
import type { Signal, TimedPiece } from './signal';

const DEGREE = PIECE_TERMS - 1;
/** Pieces tried in one turn. A step that needs more is gone over again. */
const PIECES_PER_TURN = 48;

const NODES = Array.from({ length: DEGREE + 1 }, (_, j) => -Math.cos((Math.PI * j) / DEGREE));
const CHEBYSHEV = chebyshevPolynomials(DEGREE, -1, 1);
const halvedAtEnds = (j: number) => (j % DEGREE ? 1 : 0.5);
/** Row n: each node's weight in the coefficient of the Chebyshev polynomial n. */
const TO_CHEBYSHEV = CHEBYSHEV.map((_, n) =>
  NODES.map((u, j) => (2 / DEGREE) * halvedAtEnds(n) * halvedAtEnds(j) * Math.cos(n * Math.acos(u)))
);

export interface FittedPiece extends Omit<TimedPiece, 'ripple' | 'isPinned'> {
  /** The share of the step at its middle. */
  middle: Real;
  /** How far the curve may be from the signal. */
  misfit: Real;
}

/**
 * Follows signals that are not linear in the states, and so may vary faster than the steps do. They get a step control
 * of their own: each step is cut into pieces on which a polynomial fits them all to the tolerance.
 */
export class ChebyshevPieces<S extends Pick<Signal, 'inStep'> = Signal> {
  /** The share of the current step that is done, and the length of the next piece. */
  private readonly done;
  private readonly length;

  constructor(
    private readonly run: Run,
    private readonly signals: readonly S[],
    /** A name for its fields, and a limit on the tolerance. */
    private readonly own: { name: string; loosest?: number } = { name: 'measured' }
  ) {
    this.done = run.fields.real(`${own.name} fitted`);
    this.length = run.fields.real(`${own.name} piece length`);
  }

  /** Leaves out the step before `share`. */
  skipTo(share: Real): void {
    this.done.update(done => done.max(share));
  }

  /** Returns whether the step is done up to `share`. */
  follow(path: DenseOutput, share: Real, deliver: (signal: S, piece: FittedPiece) => void): Bool {
    const { run, signals, done, length } = this;
    const { b, host } = run;
    const rtol = this.own.loosest ? host.real('rtol').min(this.own.loosest) : host.real('rtol');
    // Across a jump no piece fits. One this short is taken as a straight line.
    const shortest = rtol.mul(0.1).clamp(8 * b.format.epsilon, 1e-5);
    const tries = b.variable(b.int(0));
    b.while(
      () => done.get().lt(share).and(tries.get().lt(PIECES_PER_TURN)),
      () => {
        const from = done.get();
        const wanted = length.get().gt(0).select(length.get().div(path.h).max(shortest), 1);
        const isLast = from.add(wanted.mul(1.01)).ge(share);
        const width = isLast.select(share.sub(from), wanted);
        const { firsts, lasts, coefficients } = this.sample(path, from, width);

        const middle = path.at(width.fma(0.5, from));
        const misfits = signals.map((signal, s) => {
          const chebyshev = coefficients[s];
          const floor = middle
            .real(this.run.bounds.rounding(signal.inStep))
            .mul(8)
            .add(middle.real(this.run.bounds.tolerance(signal.inStep)).mul(0.1));
          const size = firsts[s].add(chebyshev[0]).abs().add(chebyshev[1].abs()).add(chebyshev[2].abs());
          const allowed = size.fma(rtol, floor.isFinite().select(floor, 0)).max(1e-30);
          return chebyshev[DEGREE].abs()
            .add(chebyshev[DEGREE - 1].abs().mul(0.25))
            .div(allowed);
        });
        // NaN stays NaN however short the piece, and is reported as that.
        const misfit = misfits.reduce((worst, each) => worst.max(each), b.real(0));
        const fits = misfit.le(1);
        const isTaken = fits.or(width.le(shortest.mul(1.02)));
        const gain = roughExp2(roughLog2(misfit.clamp(1e-6, 1e6)).mul(-1 / DEGREE))
          .mul(0.8)
          .clamp(0.25, 4);
        length.setIf(
          isLast.and(fits).and(width.lt(wanted)).not(),
          width.mul(path.h).mul(isTaken.select(gain.max(1), gain))
        );
        tries.update(count => count.add(1));

        b.if(isTaken, () => {
          signals.forEach((signal, s) => {
            const line = [lasts[s].mul(0.5), lasts[s].mul(0.5)];
            const terms = NODES.map((_, power) => {
              const fitted = coefficients[s].reduce(
                (sum, c, n) => (CHEBYSHEV[n][power] ? c.fma(CHEBYSHEV[n][power], sum) : sum),
                b.real(0)
              );
              return misfits[s].gt(1).select(line[power] ?? b.real(0), fitted);
            });
            const curve = new Polynomial(terms).plus(firsts[s]);
            const tail = coefficients[s].slice(-2).reduce((sum, c) => sum.add(c.abs()), b.real(0));
            deliver(signal, {
              curve,
              middle: width.fma(0.5, from),
              misfit: misfits[s].gt(1).select(0, tail.mul(8)),
              from: b.real(-1),
              to: b.real(1),
              duration: width.mul(path.h),
              start: from.fma(path.h, path.start.hi)
            });
          });
          done.set(isLast.select(share, from.add(width)));
        });
      }
    );
    return done.get().ge(share);
  }

  nextStep(): void {
    this.done.set(0);
  }

  /** Each signal's first value, and relative to that its last value and its Chebyshev coefficients. */
  private sample(path: DenseOutput, from: Real, width: Real) {
    const { b } = this.run;
    const zeros = () => this.signals.map(() => b.variable(b.real(0)));
    const [firsts, lasts] = [zeros(), zeros()];
    const coefficients = TO_CHEBYSHEV.map(zeros);
    b.repeat(NODES.length, j => {
      const values = path.at(b.pick(NODES, j).fma(0.5, 0.5).fma(width, from));
      this.signals.forEach((signal, s) => {
        const value = values.real(signal.inStep);
        firsts[s].setIf(j.toInt().eq(0), value);
        lasts[s].set(value.sub(firsts[s].get()));
        TO_CHEBYSHEV.forEach((weights, n) =>
          coefficients[n][s].update(sum => lasts[s].get().fma(b.pick(weights, j), sum))
        );
      });
    });
    const read = (words: typeof firsts) => words.map(word => word.get());
    return {
      firsts: read(firsts),
      lasts: read(lasts),
      coefficients: this.signals.map((_, s) => coefficients.map(words => words[s].get()))
    };
  }
}
