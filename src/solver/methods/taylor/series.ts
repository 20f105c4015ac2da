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
  /** The coefficient of the order at hand. It is absent where it is surely 0. */
  current?: Real;
  first!: Real;
  /** Whether later orders read its earlier coefficients. */
  isKept = false;
  private rows: Real[] = [];
  private array?: RealArray;

  constructor(
    private readonly rule: (order: Order) => Real,
    /** Whether it is linear in time. */
    readonly isRamp = false
  ) {}

  /** Keeps the coefficients in memory, where a loop can read them. */
  allocate(b: Builder, orders: number): void {
    if (this.isKept) this.array = b.array(orders + 1);
  }

  advance(order: Order): void {
    this.current = this.isRamp && !order.isFirst ? undefined : this.rule(order);
    if (order.isFirst) this.first = this.current!;
    const value = this.current ?? this.first.lift(0);
    if (this.array) this.array.set(order.k, value);
    else if (this.isKept) this.rows[order.k.constant!] = value;
  }

  at(k: Index): Real {
    return this.array?.get(k) ?? this.rows[k.constant!];
  }
}

/** Sums that share a loop. They are independent, so a CPU overlaps them, and more would not fit its registers. */
const SUMS_IN_A_LOOP = 8;

/**
 * The sum of a[j]*b[k - j] for j from 1 to k - 1. It needs earlier orders only, so all of an order's sums can be taken
 * before anything else.
 */
export class Convolution {
  /** For the order at hand. The first has none. */
  sum?: Real;

  constructor(
    readonly a: Series,
    readonly b: Series
  ) {
    if (b.isRamp) [this.a, this.b] = [b, a];
    this.b.isKept = true;
    this.a.isKept ||= !this.a.isRamp;
  }

  /** Its products, over those of a full one. */
  get share(): number {
    return this.a.isRamp ? 0 : this.a === this.b ? 0.5 : 1;
  }
}

/** Takes the sums of an order after the first. `orders` is the most that it can be. */
export function convolve(b: Builder, all: readonly Convolution[], k: Index, orders: number): void {
  const [withRamps, squares, full] = [0, 0.5, 1].map(share => all.filter(own => own.share === share));
  for (const own of withRamps) own.sum = own.a.first.mul(own.b.at(k.sub(1)));
  const ofOrder = (entry: (k: number) => number) => Array.from({ length: orders + 1 }, (_, own) => entry(own));
  sumProducts(b, full, k, k.sub(1), (orders - 1) / 2);
  if (!squares.length) return;
  // The products of a square come in equal pairs, around a middle one if k is even.
  const pairs = b.pickIndex(
    ofOrder(own => Math.max(0, (own - 1) >> 1)),
    k
  );
  sumProducts(b, squares, k, pairs, (orders - 2) / 4);
  const [middle, isEven] = [
    b.pickIndex(
      ofOrder(own => own >> 1),
      k
    ),
    b.pick(
      ofOrder(own => 1 - (own % 2)),
      k
    )
  ];
  for (const own of squares) {
    const doubled = own.sum!.constant === 0 ? own.sum! : own.sum!.add(own.sum!);
    const value = isEven.constant === 0 ? undefined : own.a.at(middle);
    own.sum = value?.mul(isEven).fma(value, doubled) ?? doubled;
  }
}

/** Sums for j from 1 to `count`. */
function sumProducts(b: Builder, all: readonly Convolution[], k: Index, count: Index, usualCount: number): void {
  if (k.constant !== undefined) {
    // The newest coefficients come last, so that a CPU can start on the sum before they are known.
    const newest = (j: number) => Math.max(j, k.constant! - j);
    const terms = Array.from({ length: count.constant! }, (_, j) => j + 1).sort((i, j) => newest(i) - newest(j));
    for (const own of all)
      own.sum = terms.reduce((sum, j) => own.a.at(b.index(j)).fma(own.b.at(k.sub(j)), sum), b.real(0));
    return;
  }
  const size = Math.ceil(all.length / Math.ceil(all.length / SUMS_IN_A_LOOP));
  for (let from = 0; from < all.length; from += size) {
    const group = all.slice(from, from + size);
    const sums = group.map(() => b.variable(b.real(0)));
    b.repeat(
      count,
      turn => {
        const [rising, falling] = [turn.add(1), k.sub(1).sub(turn)].map(readerAt);
        group.forEach((own, i) => sums[i].update(sum => rising(own.a).fma(falling(own.b), sum)));
      },
      usualCount
    );
    group.forEach((own, i) => (own.sum = sums[i].get()));
  }
}

function readerAt(k: Index): (series: Series) => Real {
  const read = new Map<Series, Real>();
  return series => read.get(series) ?? read.set(series, series.at(k)).get(series)!;
}
