/** Finds where a polynomial piece of a signal turns. */
import type { Bool, Real } from '../../ir';
import { Polynomial } from '../numerics/polynomial';
import { walkSimpleStretches } from '../numerics/root-finding';
import type { Piece, Scratch } from './definition';

type Arc = Omit<Piece, 'duration'>;

/** A quick test that fails for most steps. */
export function mayTurn({ curve, from, to }: Arc): Bool {
  const slope = curve.derivative();
  if (from.constant !== 0) return slope.keepsSign(from, to).not();
  if (curve.terms.length <= 4) {
    const [, first = from, ...rest] = curve.terms.map(term => term.abs());
    return first.lt(rest.reduce((sum, term, k) => term.fma(k + 2, sum), from));
  }
  const points = slope.controlPoints();
  const [least, most] = [points.reduce((a, b) => a.lesser(b)), points.reduce((a, b) => a.greater(b))];
  return least.lt(0).and(most.gt(0));
}

/** Visits the turning points in order. */
export function eachTurn({ curve, from, to }: Arc, visit: (at: Real) => void): void {
  const { b } = from;
  const slope = curve.derivative();
  walkSimpleStretches({
    from,
    to,
    limit: 100,
    isSimple: (start, end) =>
      b.any([slope.keepsSign(start, end), slope.derivative().keepsSign(start, end), end.sub(start).le(1 / 32)]),
    visit: (start, end) => {
      b.if(slope.at(start).lt(0).differs(slope.at(end).lt(0)), () => visit(slope.root(start, end)));
      return { reached: end };
    }
  });
}

/**
 * Holds back a step that may turn, for measures that take values in any order. A search costs as much for one lane as
 * for all, so it waits until some lane has a second such step.
 */
export class DeferredSearch {
  private readonly terms;
  /** The share of the step to search; 0 while none waits. */
  private readonly to;

  constructor(
    real: Scratch['real'],
    termCount: number,
    private readonly onValue: (value: Real) => void
  ) {
    this.terms = Array.from({ length: termCount }, () => real('terms'));
    this.to = real('share');
  }

  /** For an arc that starts at 0. */
  offer(arc: Arc): void {
    const { b } = arc.to;
    const turns = mayTurn(arc);
    b.ifAny(turns, () => {
      b.ifAny(turns.and(this.to.get().gt(0)), () => this.clear());
      b.if(turns, () => {
        this.terms.forEach((term, k) => term.set(arc.curve.terms[k]));
        this.to.set(arc.to);
      });
    });
  }

  clear(): void {
    const to = this.to.get();
    const curve = new Polynomial(this.terms.map(term => term.get()));
    eachTurn({ curve, from: to.b.real(0), to }, at => this.onValue(curve.at(at)));
    this.to.set(0);
  }
}
