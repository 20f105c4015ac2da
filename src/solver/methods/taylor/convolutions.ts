import type { Builder, Index, Real } from '../../../ir';
import type { Series } from './series';

/** Sums that share a loop. They are independent, so a CPU overlaps them, and more would not fit its registers. */
const SUMS_IN_A_LOOP = 8;

/** The sum of a[j]*b[k - j] for j from 1 to k - 1. It needs earlier orders only. */
export class Convolution {
  constructor(
    private readonly all: Convolutions,
    readonly a: Series,
    readonly b: Series
  ) {
    if (b.isRamp) [this.a, this.b] = [b, a];
    this.b.isKept = true;
    this.a.isKept ||= !this.a.isRamp;
  }

  /** For the order at hand. The first has none. */
  get sum(): Real | undefined {
    return this.all.sumOf(this);
  }

  /** Its products, over those of a full one. */
  get share(): number {
    return this.a.isRamp ? 0 : this.a === this.b ? 0.5 : 1;
  }
}

/** Takes each sum when it is first needed, so that it is used while it is in a register. */
export class Convolutions {
  /** The products of all, over those of a full one. */
  share = 0;
  private readonly known = new Map<Series, Map<Series, Convolution>>();
  /** As the first order needed them. Neighbours tend to read the same series, and share a loop. */
  private readonly sequence = new Set<Convolution>();
  private readonly sums = new Map<Convolution, Real>();
  private k?: Index;

  /** `orders` is the most that k can be. */
  constructor(
    private readonly b: Builder,
    private readonly orders: number
  ) {}

  of(a: Series, b: Series): Convolution {
    const { known } = this;
    let found = known.get(a)?.get(b) ?? known.get(b)?.get(a);
    if (found) return found;
    known.set(a, (known.get(a) ?? new Map()).set(b, (found = new Convolution(this, a, b))));
    this.share += found.share;
    return found;
  }

  begin(k: Index): void {
    this.k = k;
    this.sums.clear();
  }

  sumOf(own: Convolution): Real | undefined {
    const { k, sums, sequence } = this;
    if (!k || k.constant === 1) return void sequence.add(own);
    if (sums.has(own)) return sums.get(own);
    if (own.a.isRamp) sums.set(own, own.a.first.mul(own.b.at(k.sub(1))));
    else if (k.constant !== undefined) sums.set(own, this.writtenOut(own, k.constant));
    else {
      const waiting = [...sequence].filter(other => !other.a.isRamp && !sums.has(other));
      this.inLoop(waiting.slice(0, Math.ceil(waiting.length / Math.ceil(waiting.length / SUMS_IN_A_LOOP))), k);
    }
    return sums.get(own);
  }

  private writtenOut({ a, b }: Convolution, k: number): Real {
    const product = (sum: Real, j: number) => a.at(this.b.index(j)).fma(b.at(this.b.index(k - j)), sum);
    // The newest coefficients come last, so that a CPU can start on the sum before they are known.
    const lower = Array.from({ length: (k - 1) >> 1 }, (_, j) => j + 1).reverse();
    const middle = k % 2 ? [] : [k / 2];
    const zero = this.b.real(0);
    if (a !== b) return [...middle, ...lower.flatMap(j => [j, k - j])].reduce(product, zero);
    // The products of a square come in equal pairs.
    const half = lower.reduce(product, zero);
    if (k === 2) return product(zero, 1);
    return k % 2 ? half.add(half) : half.fma(2, product(zero, k / 2));
  }

  /** Goes out from the middle both ways at once, and adds up in the same order as `writtenOut`. */
  private inLoop(group: readonly Convolution[], k: Index): void {
    const { b, orders } = this;
    const ofOrder = (entry: (k: number) => number) => Array.from({ length: orders + 1 }, (_, own) => entry(own));
    const atMiddle = readerAt(
      b.pickIndex(
        ofOrder(own => own >> 1),
        k
      )
    );
    const isEven = b.pick(
      ofOrder(own => 1 - (own % 2)),
      k
    );
    const middleOf = (own: Convolution) => atMiddle(own.a).mul(isEven).mul(atMiddle(own.b));
    const sums = group.map(own => b.variable(own.a === own.b ? b.real(0) : middleOf(own)));
    const pairs = b.pickIndex(
      ofOrder(own => Math.max(0, (own - 1) >> 1)),
      k
    );
    const addPair = (turn: Index) => {
      const [lower, upper] = [pairs.sub(turn), k.sub(pairs).add(turn)].map(readerAt);
      group.forEach((own, i) => {
        sums[i].update(sum => lower(own.a).fma(upper(own.b), sum));
        if (own.a !== own.b) sums[i].update(sum => upper(own.a).fma(lower(own.b), sum));
      });
    };
    b.repeat(pairs, addPair, (orders - 2) / 4);
    group.forEach((own, i) =>
      this.sums.set(own, own.a === own.b ? sums[i].get().fma(2, middleOf(own)) : sums[i].get())
    );
  }
}

function readerAt(k: Index): (series: Series) => Real {
  const read = new Map<Series, Real>();
  return series => read.get(series) ?? read.set(series, series.at(k)).get(series)!;
}
