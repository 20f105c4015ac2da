import { doubleWord as dw, type Bool, type Builder, type Int, type Real } from '../../ir';

/** A time. In f32 it is a double word, with 48 bits; in f64 one real is enough, and `lo` is 0. */
export class Extended implements dw.DoubleWord {
  constructor(
    readonly hi: Real,
    readonly lo: Real = hi.b.real(0)
  ) {}

  static constant(b: Builder, value: number): Extended {
    const { hi, lo } = dw.constant(b, value);
    return new Extended(hi, lo);
  }

  static fromInt(count: Int): Extended {
    const hi = count.toReal();
    return count.b.precision === 'f32' ? new Extended(hi, count.sub(hi.toInt()).toReal()) : new Extended(hi);
  }

  static select(test: Bool, yes: Extended, no: Extended): Extended {
    return new Extended(test.select(yes.hi, no.hi), test.select(yes.lo, no.lo));
  }

  /** The relative spacing of times. */
  static epsilon(b: Builder): number {
    return b.precision === 'f32' ? 2 ** -45 : b.format.epsilon;
  }

  add(other: Extended): Extended {
    return this.combine(other, this.hi.add(other.hi), dw.add);
  }
  sub(other: Extended): Extended {
    return this.combine(other, this.hi.sub(other.hi), (a, b) => dw.add(a, dw.negate(b)));
  }
  mul(other: Extended): Extended {
    return this.combine(other, this.hi.mul(other.hi), dw.multiply);
  }
  div(other: Extended): Extended {
    return this.combine(other, this.hi.div(other.hi), dw.divide);
  }
  plus(step: Real): Extended {
    return this.add(new Extended(step));
  }
  /** `plus` at half the cost, for a finite time and a step forward. The step may be off by its last digit. */
  advanced(step: Real): Extended {
    if (step.b.precision === 'f64') return this.plus(step);
    const { hi, lo } = dw.quickTwoSum(this.hi, this.lo.add(step));
    return new Extended(hi, lo);
  }
  neg(): Extended {
    return new Extended(this.hi.neg(), this.isPlain ? this.lo : this.lo.neg());
  }

  /** Times 1 or -1. */
  signed(sign: Real): Extended {
    return new Extended(this.hi.mul(sign), this.isPlain ? this.lo : this.lo.mul(sign));
  }

  /** The difference as one real, right to its last digit however close the two are. */
  minus(other: Extended): Real {
    const coarse = this.hi.sub(other.hi);
    return this.isPlain && other.isPlain ? coarse : coarse.keep().add(this.lo.sub(other.lo).keep());
  }

  min(other: Extended): Extended {
    return Extended.select(other.minus(this).lt(0), other, this);
  }

  floor(): Extended {
    const whole = this.hi.floor();
    return this.isPlain ? new Extended(whole) : new Extended(whole).plus(whole.eq(this.hi).select(this.lo.floor(), 0));
  }

  toInt(): Int {
    return this.hi.toInt().add(this.lo.toInt());
  }

  private get isPlain(): boolean {
    return this.lo.constant === 0;
  }

  /** Error terms turn an infinity into NaN, so the plain result stands in for one. */
  private combine(other: Extended, plain: Real, exact: (a: Extended, b: Extended) => dw.DoubleWord): Extended {
    if (plain.b.precision === 'f64') return new Extended(plain);
    const { hi, lo } = exact(this, other);
    return Extended.select(hi.isFinite(), new Extended(hi, lo), new Extended(plain));
  }
}
