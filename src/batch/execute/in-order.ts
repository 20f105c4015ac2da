/**
 * Does the work of each item on one of a number of lanes, and yields the results in order. A lane takes a new item
 * as soon as it is free, but no more than a few ahead of the consumer, which bounds the memory.
 */
export async function* inOrder<Item, Result>(
  items: Iterator<Item>,
  lanes: number,
  work: (item: Item, lane: number) => Promise<Result>
): AsyncGenerator<Result> {
  const free = Array.from({ length: lanes }, (_, lane) => lane);
  const queue: Promise<Result>[] = [];
  let isOver = false;
  const fill = () => {
    while (!isOver && free.length && queue.length < 3 * lanes) {
      const { value, done } = items.next();
      if (done) return;
      const lane = free.shift()!;
      const result = work(value, lane);
      queue.push(result);
      result.then(
        () => (free.push(lane), fill()),
        () => (isOver = true)
      );
    }
  };
  try {
    for (fill(); queue.length; fill()) {
      const result = await queue[0];
      void queue.shift();
      fill();
      yield result;
    }
  } finally {
    isOver = true;
  }
}
