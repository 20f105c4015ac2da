import type { Builder, Index, Real, RealArray } from '../../../ir';

/** The order k whose coefficients are being worked out. The first is always written out; later ones may be a loop. */
export interface Order {
  k: Index;
  isFirst: boolean;
  asReal: Real;
  inverse: Real;
}

/** The Taylor coefficients of one value, from the first order up. */
export class Series {
  first!: Real;
  /** Whether later orders read its earlier coefficients. */
  isKept = false;
  private rows: Real[] = [];
  private array?: RealArray;
  private latest?: Real | (() => Real);

  constructor(
    private readonly rule: (order: Order) => Real,
    /** Whether it is linear in time. */
    readonly isRamp = false
  ) {}

  /** Keeps the coefficients in memory, where a loop can read them. */
  allocate(b: Builder, orders: number): void {
    if (this.isKept) this.array = b.array(orders + 1);
  }

  /** The coefficient of the order at hand. It is absent where it is surely 0. */
  get current(): Real | undefined {
    if (typeof this.latest === 'function') this.latest = this.latest();
    return this.latest;
  }

  advance(order: Order): void {
    this.latest = this.store(order);
  }

  /** Works out a coefficient, and leaves the order at hand as it is. */
  store(order: Order): Real | undefined {
    const found = this.isRamp && !order.isFirst ? undefined : this.rule(order);
    if (order.isFirst) this.first = found!;
    const value = found ?? this.first.lift(0);
    if (this.array) this.array.set(order.k, value);
    else if (this.isKept) this.rows[order.k.constant!] = value;
    return found;
  }

  /** Moves on to a coefficient that is stored. It is read when it is first needed, so as not to wait in a register. */
  recall(k: Index): void {
    this.latest = () => this.at(k);
  }

  at(k: Index): Real {
    return this.array?.get(k) ?? this.rows[k.constant!];
  }
}
