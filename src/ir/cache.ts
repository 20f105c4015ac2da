/** Keeps the values used most recently. */
export class RecentCache<T> {
  private readonly entries = new Map<string, T>();

  constructor(private readonly capacity: number) {}

  obtain(key: string, create: () => T): T {
    const value = this.entries.has(key) ? this.entries.get(key)! : create();
    this.entries.delete(key);
    this.entries.set(key, value);
    if (this.entries.size > this.capacity) this.entries.delete(this.entries.keys().next().value!);
    return value;
  }
}

/** Remembers a function's result for as long as its argument lives. The argument must not change. */
export function oncePerObject<Key extends object, T>(work: (key: Key) => T): (key: Key) => T {
  const results = new WeakMap<Key, T>();
  return key => {
    if (!results.has(key)) results.set(key, work(key));
    return results.get(key)!;
  };
}
