/** Angles in radians: around the vertical axis, and above the horizon. */
export interface Viewpoint {
  azimuth: number;
  elevation: number;
}

export const DEFAULT_VIEWPOINT: Viewpoint = { azimuth: 0.6, elevation: 0.35 };

type Point = readonly number[];

/** Curves in space, their bounding box and its labels, as seen from a viewpoint. The box is a unit cube about 0. */
export function projection(paths: number[][][], { azimuth, elevation }: Viewpoint, labels: string[]) {
  const extents = [0, 1, 2].map(k => {
    const values = paths.flatMap(path => path[k]).filter(Number.isFinite);
    return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
  });
  const depthOf = ([x, y]: Point) => x * Math.sin(azimuth) + y * Math.cos(azimuth);
  const flatten = (points: (Point | null)[]) => ({
    x: points.map(point => point && point[0] * Math.cos(azimuth) - point[1] * Math.sin(azimuth)),
    y: points.map(point => point && point[2] * Math.cos(elevation) + depthOf(point) * Math.sin(elevation))
  });
  const inCube = (value: number, k: number) => (value - extents[k][0]) / (extents[k][1] - extents[k][0] || 1) - 0.5;

  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(bits => [0, 1, 2].map(k => ((bits >> k) & 1) - 0.5));
  const edges = corners.flatMap(corner =>
    [0, 1, 2].flatMap(k => (corner[k] < 0 ? [corner, corner.with(k, 0.5), null] : []))
  );
  // Each axis is labelled along an edge on the outline, a little outside the box.
  const [nearX, nearY] = [Math.sin(azimuth), Math.cos(azimuth)].map(part => (part > 0 ? -1 : 1));
  const outward = [
    [0, nearY, -1],
    [nearX, 0, -1],
    [nearX, -nearY, 0]
  ];
  const marks = outward.flatMap((side, k) =>
    [
      [-0.4, 0.56],
      [0, 0.64],
      [0.4, 0.56]
    ].map(([along, out]) => ({
      point: side.map(sign => sign * out).with(k, along),
      text: along
        ? String(Number((extents[k][0] + (along + 0.5) * (extents[k][1] - extents[k][0])).toPrecision(3)))
        : labels[k]
    }))
  );
  return {
    curves: paths.map(path => flatten(path[0].map((_, i) => path.map((values, k) => inCube(values[i], k))))),
    box: flatten(edges),
    ticks: { ...flatten(marks.map(mark => mark.point)), text: marks.map(mark => mark.text) }
  };
}
