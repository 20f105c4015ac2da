import type { Expr } from './graph';

const PAGE_BITS = 6;
const IN_PAGE = (1 << PAGE_BITS) - 1;
const ABSENT = Symbol();
const BLANK = Array.from({ length: IN_PAGE + 1 }, (): typeof ABSENT => ABSENT);

/**
 * A map from the nodes of one graph. Nodes that are met together were mostly made together, so it keeps pages of
 * neighbouring ids, where a `Map` would miss the cache for each node of a large graph.
 */
export class NodeMap<T> {
  private readonly pages = new Map<number, (T | typeof ABSENT)[]>();
  private lastNumber = -1;
  private last: (T | typeof ABSENT)[] | undefined;

  has({ id }: Expr): boolean {
    const page = this.pageOf(id);
    return !!page && page[id & IN_PAGE] !== ABSENT;
  }

  get({ id }: Expr): T | undefined {
    const value = this.pageOf(id)?.[id & IN_PAGE];
    return value === ABSENT ? undefined : value;
  }

  set({ id }: Expr, value: T): void {
    if (!this.pageOf(id)) this.pages.set(this.lastNumber, (this.last = BLANK.slice()));
    this.last![id & IN_PAGE] = value;
  }

  private pageOf(id: number) {
    if (id >> PAGE_BITS !== this.lastNumber) this.last = this.pages.get((this.lastNumber = id >> PAGE_BITS));
    return this.last;
  }
}
