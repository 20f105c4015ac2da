import { pack, type Series } from './output';

const ARROWS_PER_SIDE = 12;

/** Values on a grid, with y fastest. */
interface Grid {
  xs: number[];
  ys: number[];
}

/** Where a function on the grid is 0, by marching squares, as segments with gaps between. */
function zeroContour({ xs, ys }: Grid, values: ArrayLike<number>): number[][] {
  const points: number[][] = [];
  for (let i = 0; i + 1 < xs.length; i++) {
    for (let j = 0; j + 1 < ys.length; j++) {
      const corners = [
        [i, j],
        [i + 1, j],
        [i + 1, j + 1],
        [i, j + 1]
      ].map(([a, b]) => [xs[a], ys[b], values[a * ys.length + b]]);
      if (!corners.every(([, , value]) => Number.isFinite(value))) continue;
      const crossings = corners.flatMap((from, k) => {
        const to = corners[(k + 1) % 4];
        return from[2] < 0 === to[2] < 0
          ? []
          : [[0, 1].map(axis => from[axis] + ((to[axis] - from[axis]) * from[2]) / (from[2] - to[2]))];
      });
      for (let k = 0; k < crossings.length; k += 2) points.push(crossings[k], crossings[k + 1], [NaN, NaN]);
    }
  }
  return points;
}

/** Arrows of one length on the page, whatever the scales of the two axes. */
function arrows({ xs, ys }: Grid, rates: ArrayLike<number>[]): number[][] {
  const spans = [xs.at(-1)! - xs[0], ys.at(-1)! - ys[0]];
  const points: number[][] = [];
  const stride = Math.round(xs.length / ARROWS_PER_SIDE);
  for (let i = stride >> 1; i < xs.length; i += stride) {
    for (let j = stride >> 1; j < ys.length; j += stride) {
      const [u, v] = rates.map((rate, k) => rate[i * ys.length + j] / spans[k]);
      const unit = 0.3 / ARROWS_PER_SIDE / Math.hypot(u, v);
      const point = (along: number, across: number) => [
        xs[i] + (u * along - v * across) * unit * spans[0],
        ys[j] + (v * along + u * across) * unit * spans[1]
      ];
      if (Number.isFinite(unit))
        points.push(point(-1, 0), point(1, 0), point(0.3, 0.35), point(1, 0), point(0.3, -0.35), [NaN, NaN]);
    }
  }
  return points;
}

/** The direction field and the two nullclines, from the two states' derivatives on a grid. */
export function phasePlane(names: string[], grid: Grid, rates: ArrayLike<number>[]): Series[] {
  const series = (name: string, style: Series['style'], points: number[][]) => ({
    name,
    style,
    x: pack(points.map(([x]) => x)),
    y: pack(points.map(([, y]) => y))
  });
  return [
    ...rates.map((rate, k) => series(`${names[k]}′ = 0`, 'guide', zeroContour(grid, rate))),
    series('', 'field', arrows(grid, rates))
  ];
}
