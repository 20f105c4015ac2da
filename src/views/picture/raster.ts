/** A picture as pixels. The engine beside a kernel has no canvas, and may read no font. */
import { extent } from 'd3-array';
import { channelsOf } from '../chart/colours';
import { endsOf, glyphOf } from './font';
import { POWER, runsOf, type Box, type Picture, type Shape, type Text } from './shapes';

type Point = [number, number];

/** Rows of samples within a pixel, for the edges of a polygon. */
const SUBROWS = 5;
/** Edges are smoothed in so many steps. Few keep a PNG small. */
const LEVELS = 4;

/** The stretches of a line on which a dash pattern is on. */
function dashed(run: Point[], [on, off]: number[]): Point[][] {
  const dashes: Point[][] = [];
  let travelled = 0;
  for (let i = 1; i < run.length; i++) {
    const [[x, y], [toX, toY]] = [run[i - 1], run[i]];
    const length = Math.hypot(toX - x, toY - y);
    const at = (along: number): Point => [x + ((toX - x) * along) / length, y + ((toY - y) * along) / length];
    for (let start = -(travelled % (on + off)); length && start < length; start += on + off)
      if (start + on > 0) dashes.push([at(Math.max(0, start)), at(Math.min(length, start + on))]);
    travelled += length;
  }
  return dashes;
}

/** A rule that lies between two rows or columns of pixels would be blurred over both. */
function sharpened(run: Point[]): Point[] {
  const isRule = run.every(([x, y], i) => !i || x === run[i - 1][0] || y === run[i - 1][1]);
  return isRule ? run.map(([x, y]) => [Math.floor(x) + 0.5, Math.floor(y) + 0.5]) : run;
}

function outlinesOf(shape: Text): Point[][] {
  const { text, power = '', size, angle = 0 } = shape;
  const [[x, y]] = endsOf(shape);
  const [cos, sin] = [Math.cos, Math.sin].map(part => part((angle * Math.PI) / 180));
  let pen = 0;
  const write = (characters: string, em: number, rise: number) =>
    [...characters].map(glyphOf).flatMap(({ width, contours }) => {
      const start = pen;
      pen += em * width;
      return contours.map(contour =>
        Array.from({ length: contour.length / 2 }, (_, i): Point => {
          const [along, down] = [start + em * contour[2 * i], -rise - em * contour[2 * i + 1]];
          return [x + along * cos - down * sin, y + along * sin + down * cos];
        })
      );
    });
  return [...write(text, size, 0), ...write(power, size * POWER.size, size * POWER.rise)];
}

export class Raster {
  readonly width: number;
  readonly height: number;
  /** Each is 0xrrggbb. */
  readonly pixels: Uint32Array;
  /** How much of each pixel the shape under way covers, and the pixels for which that is not 0. */
  private readonly cover: Float32Array;
  private covered: number[] = [];

  constructor(
    picture: Picture,
    private readonly scale: number
  ) {
    this.width = Math.ceil(picture.width * scale);
    this.height = Math.ceil(picture.height * scale);
    this.pixels = new Uint32Array(this.width * this.height).fill(0xffffff);
    this.cover = new Float32Array(this.pixels.length);
    for (const { shapes } of picture.panels) for (const shape of shapes) this.draw(shape);
  }

  private draw(shape: Shape): void {
    const scaled = (runs: Point[][]) => runs.map(run => run.map(([x, y]): Point => [x * this.scale, y * this.scale]));
    if (shape.kind === 'boxes') return this.boxes(shape.boxes, parseInt(shape.colour.slice(1), 16));
    if (shape.kind === 'dots') {
      const { fill, edge, opacity } = shape;
      for (const centre of scaled(runsOf(shape)).flat()) {
        if (fill) this.stroke(centre, centre, shape.radius);
        if (fill) this.paint(fill, opacity);
        if (edge) this.stroke(centre, centre, edge.width / 2, shape.radius);
        if (edge) this.paint(edge.colour);
      }
      return;
    }
    if (shape.kind === 'line') {
      const { dash, width } = shape;
      for (const run of scaled(dash ? runsOf(shape).flatMap(each => dashed(each, dash)) : runsOf(shape)))
        (width < 1 ? sharpened(run) : run).forEach((point, i, all) =>
          this.stroke(all[i - 1] ?? point, point, width / 2)
        );
    } else this.fill(scaled(shape.kind === 'text' ? outlinesOf(shape) : runsOf(shape)));
    this.paint(shape.colour, shape.kind === 'area' ? shape.opacity : 1);
  }

  /** On whole pixels, and at least one, so that cells leave no seam and none is lost. */
  private boxes(boxes: Box[], colour: number): void {
    for (const { left, top, width, height } of boxes) {
      const [x, y, right, bottom] = [left, top, left + width, top + height].map(at => Math.round(at * this.scale));
      for (let row = y; row < Math.max(bottom, y + 1); row++)
        this.pixels.fill(colour, row * this.width + x, row * this.width + Math.max(right, x + 1));
    }
  }

  private touch(column: number, row: number, share: number): void {
    if (column < 0 || column >= this.width) return;
    const at = row * this.width + column;
    if (!(share > this.cover[at])) return;
    if (!this.cover[at]) this.covered.push(at);
    this.cover[at] = share;
  }

  /** Covers what lies within `radius` of a segment, or of the outline at a distance of `hollow` from it. */
  private stroke([x, y]: Point, [toX, toY]: Point, radius: number, hollow = 0): void {
    const [dx, dy, solid, ring] = [toX - x, toY - y, radius * this.scale, hollow * this.scale];
    const [reach, square] = [solid + ring + 0.5, dx * dx + dy * dy || 1];
    const within = (share: number) => Math.min(1, Math.max(0, share));
    for (let row = Math.floor(Math.min(y, toY) - reach); row < Math.max(y, toY) + reach; row++) {
      const down = row + 0.5 - y;
      // Only the part of the segment that is near this row matters.
      const [a, b] = dy ? [dx * within((down - reach) / dy), dx * within((down + reach) / dy)] : [0, dx];
      for (let column = Math.floor(x + Math.min(a, b) - reach); column < x + Math.max(a, b) + reach; column++) {
        const across = column + 0.5 - x;
        const along = within((across * dx + down * dy) / square);
        const distance = Math.sqrt((across - along * dx) ** 2 + (down - along * dy) ** 2);
        this.touch(column, row, within(solid + 0.5 - Math.abs(distance - ring)));
      }
    }
  }

  /** Each edge changes the cover of all that lies to its right, so a sum along a row gives the cover. */
  private fill(polygons: Point[][]): void {
    const corners = polygons.flat();
    if (!corners.length) return;
    const [[left, right], [top, bottom]] = [0, 1].map(k => extent(corners, point => Math.floor(point[k])) as Point);
    const span = right - left + 2;
    const changes = new Float32Array(span * (bottom - top + 1));
    for (const polygon of polygons)
      polygon.forEach(([x, y], i) => {
        const [toX, toY] = polygon[(i + 1) % polygon.length];
        const weight = Math.sign(toY - y) / SUBROWS;
        for (let k = Math.ceil(Math.min(y, toY) * SUBROWS - 0.5); k + 0.5 < Math.max(y, toY) * SUBROWS; k++) {
          const crossing = Math.max(0, x - left + ((toX - x) * ((k + 0.5) / SUBROWS - y)) / (toY - y));
          const at = (Math.floor(k / SUBROWS) - top) * span + Math.floor(crossing);
          changes[at] += weight * (1 - (crossing % 1));
          changes[at + 1] += weight * (crossing % 1);
        }
      });
    for (let row = top; row <= bottom; row++)
      for (let column = 0, sum = 0; column < span; column++) {
        sum += changes[(row - top) * span + column];
        if (Math.abs(sum) > 0.01) this.touch(left + column, row, Math.min(1, Math.abs(sum)));
      }
  }

  private paint(colour: string, opacity = 1): void {
    const [red, green, blue] = channelsOf(colour);
    for (const at of this.covered) {
      const [share, old] = [(opacity * Math.round(this.cover[at] * LEVELS)) / LEVELS, this.pixels[at]];
      const mixed = (channel: number, shift: number) =>
        Math.round(channel * share + ((old >> shift) & 255) * (1 - share)) << shift;
      this.pixels[at] = mixed(red, 16) | mixed(green, 8) | mixed(blue, 0);
      this.cover[at] = 0;
    }
    this.covered = [];
  }
}
