/** A clock on which the host takes no time. It moves on to the next alarm once no real work is under way. */
export class VirtualClock {
  now = 0;
  private readonly alarms: { time: number; ring: () => void }[] = [];
  private underWay = 0;

  /** Holds the clock until some real work is done. */
  hold<T>(work: Promise<T>): Promise<T> {
    this.underWay++;
    return work.finally(() => {
      this.underWay--;
      this.tickSoon();
    });
  }

  until(time: number): Promise<void> {
    return new Promise(ring => {
      this.alarms.push({ time, ring });
      this.tickSoon();
    });
  }

  private tickSoon(): void {
    setImmediate(() => {
      if (this.underWay || !this.alarms.length) return;
      const { time, ring } = this.alarms.sort((a, b) => a.time - b.time).shift()!;
      this.now = Math.max(this.now, time);
      ring();
      this.tickSoon();
    });
  }
}
