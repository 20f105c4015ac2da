import { horner, type Bool, type Real } from '../../ir';

export interface Interval {
  low: Real;
  high: Real;
}

/** A polynomial in the kernel, used between -1 and 1. */
export class Polynomial {
  /** From the constant term up. There is at least one. */
  constructor(readonly terms: readonly Real[]) {}

  at(u: Real): Real {
    return horner(u, this.terms);
  }

  withSlopeAt(u: Real): { value: Real; slope: Real } {
    let [value, slope] = [this.terms.at(-1)!, u.lift(0)];
    for (const term of this.terms.slice(0, -1).reverse())
      [value, slope] = [value.fma(u, term), slope.constant === 0 ? value : slope.fma(u, value)];
    return { value, slope };
  }

  derivative(): Polynomial {
    const terms = this.terms.slice(1).map((term, k) => term.mul(k + 1));
    return new Polynomial(terms.length ? terms : [this.terms[0].lift(0)]);
  }

  plus(amount: Real): Polynomial {
    return new Polynomial([this.terms[0].add(amount), ...this.terms.slice(1)]);
  }

  square(): Polynomial {
    const product: Real[] = [];
    this.terms.forEach((a, i) => this.terms.forEach((b, j) => (product[i + j] = a.fma(b, product[i + j] ?? 0))));
    return new Polynomial(product);
  }

  mean(from: Real, to: Real): Real {
    if (from.constant === 0 && to.constant === 1)
      return this.terms.reduceRight((sum, term, k) => term.fma(1 / (k + 1), sum), from);
    const integral = new Polynomial(this.terms.map((term, k) => term.mul(1 / (k + 1))));
    if (from.constant === 0) return integral.at(to);
    return integral.at(to).mul(to).sub(integral.at(from).mul(from)).div(to.sub(from));
  }

  /** No slope is steeper than this. */
  steepest(): Real {
    return this.terms.slice(1).reduce((sum, term, k) => term.abs().fma(k + 1, sum), this.terms[0].lift(0));
  }

  /** Its Bernstein coefficients on [0, 1]. It lies between them, and changes sign no more often than they do. */
  controlPoints(): Real[] {
    const degree = this.terms.length - 1;
    return this.terms.map((_, i) => {
      let share = 1;
      const add = (sum: Real, term: Real, k: number) => term.fma((share *= (i - k + 1) / (degree - k + 1)), sum);
      return this.terms.slice(0, i + 1).reduce(add);
    });
  }

  /** Holds all values from `from` to `to`, and tightens with the square of their distance. */
  range(from: Real, to: Real): Interval {
    const [middle, radius] = [from.add(to).mul(0.5), to.sub(from).mul(0.5)];
    const slope = this.derivative();
    const reach = slope.steepest().mul(0.5).fma(radius, slope.at(middle).abs()).mul(radius);
    const value = this.at(middle);
    return { low: value.sub(reach), high: value.add(reach) };
  }

  /** Whether it surely keeps its sign from `from` to `to`. NaN does. */
  keepsSign(from: Real, to: Real): Bool {
    const { low, high } = this.range(from, to);
    return low.lt(0).and(high.gt(0)).not();
  }

  /** Its zero between two points at which its signs differ: Newton's method, kept inside the bracket. */
  root(from: Real, to: Real): Real {
    const { b } = from;
    const [first, last] = [this.at(from), this.at(to)];
    const slope = this.derivative();
    const [low, high] = [b.variable(from), b.variable(to)];
    const u = b.variable(first.div(first.sub(last)).fma(to.sub(from), from));
    const change = b.variable(b.real(1));
    const turns = b.variable(b.real(0));
    // Each turn doubles the digits, so the last change is the square root of the error left.
    const enough = b.precision === 'f32' ? 3e-4 : 1e-6;
    b.while(
      () => change.get().gt(enough).and(turns.get().lt(60)),
      () => {
        const at = u.get();
        const value = this.at(at);
        const isBefore = value.lt(0).differs(first.lt(0)).not();
        low.setIf(isBefore, at);
        high.setIf(isBefore.not(), at);
        const newton = at.sub(value.div(slope.at(at)));
        const isInside = newton.ge(low.get()).and(newton.le(high.get())).and(newton.isFinite());
        u.set(isInside.select(newton, low.get().add(high.get()).mul(0.5)));
        change.set(u.get().sub(at).abs().mul(isInside.select(1, 1e3)));
        turns.update(count => count.add(1));
      }
    );
    const found = u.get();
    return found.isFinite().select(found.clamp(from, to), from);
  }
}
