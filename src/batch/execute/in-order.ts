/**
 * Does the work of each item on one of a number of queues, and yields the results in order. A queue takes a new item
 * as soon as it is free, but no more than a few ahead of the consumer, which bounds the memory.
 */
export async function* inOrder<Item, Result>(
  items: Iterator<Item>,
  queues: number,
  work: (item: Item, queue: number) => Promise<Result>
): AsyncGenerator<Result> {
  const free = Array.from({ length: queues }, (_, queue) => queue);
  const underWay: Promise<Result>[] = [];
  let isOver = false;
  const fill = () => {
    while (!isOver && free.length && underWay.length < 3 * queues) {
      const { value, done } = items.next();
      if (done) return;
      const queue = free.shift()!;
      const result = work(value, queue);
      underWay.push(result);
      result.then(
        () => (free.push(queue), fill()),
        () => (isOver = true)
      );
    }
  };
  try {
    for (fill(); underWay.length; fill()) {
      const result = await underWay[0];
      void underWay.shift();
      fill();
      yield result;
    }
  } finally {
    isOver = true;
  }
}
