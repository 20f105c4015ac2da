/** Fails unless each value is within `relative` of the expected one, or within `absolute`. NaN equals NaN. */
export function expectClose(
  actual: ArrayLike<number> | undefined,
  expected: number | number[],
  relative: number,
  absolute = relative / 10
) {
  const [got, wanted] = [Array.from(actual ?? []), [expected].flat()];
  const isClose = (x: number, y: number) => Object.is(x, y) || Math.abs(x - y) <= relative * Math.abs(y) + absolute;
  expect(got.map((x, i) => (isClose(x, wanted[i]) ? wanted[i] : x))).toEqual(wanted);
}

export const range = (count: number) => Array.from({ length: count }, (_, i) => i);

/** Every way to take one item from each list. */
export const combinations = <T>(lists: T[][]): T[][] =>
  lists.reduce<T[][]>((all, list) => all.flatMap(start => list.map(item => [...start, item])), [[]]);

export const linspace = (from: number, to: number, count: number) =>
  range(count).map(i => from + ((to - from) * i) / (count - 1));

/** The slope of the least-squares line through the logarithms. */
export function fittedOrder(steps: number[], errors: number[]): number {
  const centred = (values: number[]) =>
    values.map(Math.log).map((x, _, all) => x - all.reduce((a, b) => a + b) / all.length);
  const [x, y] = [centred(steps), centred(errors)];
  return x.reduce((sum, each, i) => sum + each * y[i], 0) / x.reduce((sum, each) => sum + each ** 2, 0);
}
