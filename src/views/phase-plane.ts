import { pack, type AxisLabel, type Series } from './output';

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

/** A grid line's place on its axis, which is even on a log scale too, and the way back. */
function scaleOf(isLog?: boolean) {
  return isLog ? { place: Math.log, value: Math.exp } : { place: Number, value: Number };
}

const seriesOf = (name: string, style: Series['style'], points: number[][]): Series => ({
  name,
  style,
  x: pack(points.map(([x]) => x)),
  y: pack(points.map(([, y]) => y))
});

/** The direction field and the two nullclines, from the two states' derivatives on a grid. */
export function phasePlane(axes: AxisLabel[], { xs, ys }: Grid, rates: ArrayLike<number>[]): Series[] {
  const scales = axes.map(axis => scaleOf(axis.isLog));
  const grid = { xs: xs.map(x => scales[0].place(x)), ys: ys.map(y => scales[1].place(y)) };
  const speeds = rates.map((rate, k) =>
    Array.from(rate, (value, i) =>
      axes[k].isLog ? value / (k ? ys[i % ys.length] : xs[Math.floor(i / ys.length)]) : value
    )
  );
  const back = (points: number[][]) => points.map(point => point.map((place, k) => scales[k].value(place)));
  return [
    ...speeds.map((speed, k) =>
      seriesOf(`${axes[k].name.replaceAll("'", '′')}′ = 0`, 'guide', back(zeroContour(grid, speed)))
    ),
    seriesOf('', 'field', back(arrows(grid, speeds)))
  ];
}

/** For one state: its derivative against it, the zero line with arrows along it, and where the two meet. */
export function phaseLine({ name, isLog }: AxisLabel, xs: number[], rates: ArrayLike<number>): Series[] {
  const curve = xs.map((x, i) => [x, rates[i]]);
  const finite = curve.map(([, rate]) => rate).filter(Number.isFinite);
  const barb = 0.012 * (Math.max(0, ...finite) - Math.min(0, ...finite));
  const stride = Math.round(xs.length / ARROWS_PER_SIDE);
  const heads = curve.flatMap(([x, rate], i) => {
    const tail = xs[i - Math.sign(rate) * Math.ceil(stride / 7)];
    return i % stride === stride >> 1 && rate
      ? [
          [NaN, NaN],
          [tail, barb],
          [x, 0],
          [tail, -barb]
        ]
      : [];
  });
  const { place, value } = scaleOf(isLog);
  const rests = curve.flatMap(([x, rate], i) => {
    const [next, after] = curve[i + 1] ?? [];
    if (rate === 0) return after === 0 || rates[i - 1] === 0 ? [] : [[x, 0]];
    // At a pole the sign changes too, but the derivative grows towards it.
    const isCrossing =
      rate * after < 0 && !(Math.abs(rates[i - 1]) < Math.abs(rate) && Math.abs(rates[i + 2]) < Math.abs(after));
    return isCrossing ? [[value(place(x) + ((place(next) - place(x)) * rate) / (rate - after)), 0]] : [];
  });
  return [
    seriesOf(`${name}′`, 'guide', curve),
    seriesOf('', 'field', [[xs[0], 0], [xs.at(-1)!, 0], ...heads]),
    ...(rests.length ? [seriesOf(`${name}′ = 0`, 'data', rests)] : [])
  ];
}
