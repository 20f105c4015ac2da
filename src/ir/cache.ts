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
