import { doubleWord as dw, type Bool, type Builder, type Int, type Real } from '../../ir';

/** A time. In f32 it is a double word, with 48 bits; in f64 one real is enough, and `lo` is 0. */
export class Wide implements dw.DoubleWord {
  constructor(
    readonly hi: Real,
    readonly lo: Real = hi.b.real(0)
  ) {}

  static constant(b: Builder, value: number): Wide {
    const { hi, lo } = dw.constant(b, value);
    return new Wide(hi, lo);
  }

  static fromInt(count: Int): Wide {
    const hi = count.toReal();
    return count.b.precision === 'f32' ? new Wide(hi, count.sub(hi.toInt()).toReal()) : new Wide(hi);
  }

  static select(test: Bool, yes: Wide, no: Wide): Wide {
    return new Wide(test.select(yes.hi, no.hi), test.select(yes.lo, no.lo));
  }

  /** The relative spacing of times. */
  static epsilon(b: Builder): number {
    return b.precision === 'f32' ? 2 ** -45 : b.format.epsilon;
  }

  add(other: Wide): Wide {
    return this.combine(other, this.hi.add(other.hi), dw.add);
  }
  sub(other: Wide): Wide {
    return this.combine(other, this.hi.sub(other.hi), (a, b) => dw.add(a, dw.negate(b)));
  }
  mul(other: Wide): Wide {
    return this.combine(other, this.hi.mul(other.hi), dw.multiply);
  }
  div(other: Wide): Wide {
    return this.combine(other, this.hi.div(other.hi), dw.divide);
  }
  plus(step: Real): Wide {
    return this.add(new Wide(step));
  }
  /** `plus` at half the cost, for a finite time and a step forward. The step may be off by its last digit. */
  advanced(step: Real): Wide {
    if (step.b.precision === 'f64') return this.plus(step);
    const { hi, lo } = dw.quickTwoSum(this.hi, this.lo.add(step));
    return new Wide(hi, lo);
  }
  neg(): Wide {
    return new Wide(this.hi.neg(), this.isPlain ? this.lo : this.lo.neg());
  }

  /** Times 1 or -1. */
  signed(sign: Real): Wide {
    return new Wide(this.hi.mul(sign), this.isPlain ? this.lo : this.lo.mul(sign));
  }

  /** The difference as one real, right to its last digit however close the two are. */
  minus(other: Wide): Real {
    const coarse = this.hi.sub(other.hi);
    return this.isPlain && other.isPlain ? coarse : coarse.keep().add(this.lo.sub(other.lo).keep());
  }

  min(other: Wide): Wide {
    return Wide.select(other.minus(this).lt(0), other, this);
  }

  floor(): Wide {
    const whole = this.hi.floor();
    return this.isPlain ? new Wide(whole) : new Wide(whole).plus(whole.eq(this.hi).select(this.lo.floor(), 0));
  }

  toInt(): Int {
    return this.hi.toInt().add(this.lo.toInt());
  }

  private get isPlain(): boolean {
    return this.lo.constant === 0;
  }

  /** Error terms turn an infinity into NaN, so the plain result stands in for one. */
  private combine(other: Wide, plain: Real, exact: (a: Wide, b: Wide) => dw.DoubleWord): Wide {
    if (plain.b.precision === 'f64') return new Wide(plain);
    const { hi, lo } = exact(this, other);
    return Wide.select(hi.isFinite(), new Wide(hi, lo), new Wide(plain));
  }
}
