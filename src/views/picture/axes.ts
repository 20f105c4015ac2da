/** Ticks, titles and colour bars as shapes. */
import { PAPER, viridis } from '../chart/colours';
import { minorTicksOf, shareOf, ticksOf, type Range, type Tick } from '../chart/scale';
import { labelOf, type AxisLabel } from '../output';
import { lengthOf, wrapped } from './font';
import type { Box, Shape, Text } from './shapes';

export const SIZES = { tick: 11, title: 12 };
const TICK = { major: 4, minor: 2, gap: 3 };
const TITLE = { gap: 5, row: 14, rows: 3 };
const BAR = { gap: 10, width: 11 };
/** Pixels for each tick. */
const SPACING = { bottom: 65, left: 45, right: 45 };

const tickWidth = (tick: Tick) => lengthOf(tick, SIZES.tick);

export const textAt = (
  text: Pick<Text, 'text' | 'power'>,
  x: number,
  y: number,
  anchor: Text['anchor'],
  size = SIZES.tick
): Text => ({
  kind: 'text',
  text: text.text,
  power: text.power,
  x,
  y,
  size,
  anchor,
  colour: PAPER.text
});

/** Straight lines, each from x and y to x and y. */
const segments = (ends: number[][], colour = PAPER.text, width = 0.8): Shape => ({
  kind: 'line',
  x: ends.flatMap(([from, , to]) => [from, to, NaN]),
  y: ends.flatMap(([, from, , to]) => [from, to, NaN]),
  colour,
  width
});

/** The scale along one side of a box, which is `length` long. */
export class Axis {
  private readonly ticks: Tick[];
  private readonly title: string[];
  /** How far the ticks and their numbers reach from the box. */
  private readonly reach: number;

  constructor(
    private readonly label: AxisLabel,
    private readonly range: Range,
    private readonly side: keyof typeof SPACING,
    length: number
  ) {
    const all = ticksOf(range, label, Math.max(2, Math.round(length / SPACING[side])));
    const widest = Math.max(0, ...all.map(tickWidth));
    const shares = all.map(({ place }) => shareOf(range, place));
    const closest = length * Math.min(1, ...shares.slice(1).map((share, i) => share - shares[i]));
    const stride = Math.ceil((side === 'bottom' ? widest + 6 : SIZES.tick + 2) / closest);
    // Numbers that would touch are left out, but not their ticks.
    this.ticks = all.map((tick, i) => (i % stride ? { place: tick.place, text: '' } : tick));
    this.title = wrapped(labelOf(label), SIZES.title, length + 20, TITLE.rows);
    this.reach = TICK.major + TICK.gap + (side === 'bottom' ? SIZES.tick + 1 : widest);
  }

  /** The room that it takes beside the box. */
  get depth(): number {
    return this.reach + TITLE.gap + this.title.length * TITLE.row;
  }

  /** How far a number may stand out past an end of the axis. */
  get overhang(): number {
    return Math.max(0, ...this.ticks.map(tickWidth)) / 2;
  }

  pixelOf({ left, top, width, height }: Box, place: number): number {
    const share = shareOf(this.range, place);
    return this.side === 'bottom' ? left + share * width : top + (1 - share) * height;
  }

  grid(box: Box): Shape {
    const across = this.side === 'bottom' ? box.height : box.width;
    return segments(
      this.ticks.map(({ place }) => this.tick(box, place, -across)),
      PAPER.grid,
      0.6
    );
  }

  draw(box: Box): Shape[] {
    const { side, ticks, title } = this;
    const marks = [
      ...ticks.map(({ place }) => this.tick(box, place, TICK.major)),
      ...minorTicksOf(this.range, this.label).map(place => this.tick(box, place, TICK.minor))
    ];
    const numbers = ticks
      .filter(tick => tick.text)
      .map(tick => {
        const [x, y] = this.outside(box, this.pixelOf(box, tick.place), TICK.major + TICK.gap);
        return side === 'bottom'
          ? textAt(tick, x, y + SIZES.tick - 1, 'middle')
          : textAt(tick, x, y + 4, side === 'left' ? 'end' : 'start');
      });
    const middle = side === 'bottom' ? box.left + box.width / 2 : box.top + box.height / 2;
    const rows = title.map((text, k) => {
      // Upright text on the left has its last row nearest, and its baseline towards the box.
      const distance = side === 'left' ? (title.length - 1 - k) * TITLE.row + 3 : k * TITLE.row + SIZES.title - 1;
      const [x, y] = this.outside(box, middle, this.reach + TITLE.gap + distance);
      return { ...textAt({ text }, x, y, 'middle', SIZES.title), angle: side === 'bottom' ? 0 : -90 };
    });
    return [segments(marks), ...numbers, ...rows];
  }

  private outside({ left, top, width, height }: Box, along: number, distance: number): number[] {
    if (this.side === 'bottom') return [along, top + height + distance];
    return [this.side === 'left' ? left - distance : left + width + distance, along];
  }

  private tick(box: Box, place: number, length: number): number[] {
    return [0, length].flatMap(distance => this.outside(box, this.pixelOf(box, place), distance));
  }
}

export const frameOf = ({ left, top, width, height }: Box): Shape => ({
  kind: 'line',
  x: [left, left + width, left + width, left, left],
  y: [top, top, top + height, top + height, top],
  colour: PAPER.text,
  width: 0.8
});

export function colourBar(label: AxisLabel, range: Range, height: number, shades: number) {
  const axis = new Axis(label, range, 'right', height);
  const draw = (beside: Box): Shape[] => {
    const box = { ...beside, left: beside.left + beside.width + BAR.gap, width: BAR.width };
    // Each shade covers those below it, which leaves no seams.
    const steps = Array.from({ length: shades }, (_, k): Shape => ({
      kind: 'boxes',
      colour: viridis(k / (shades - 1)),
      boxes: [{ ...box, height: box.height * Math.min(1, 1 - (k - 0.5) / (shades - 1)) }]
    }));
    return [...steps, frameOf(box), ...axis.draw(box)];
  };
  return { depth: BAR.gap + BAR.width + axis.depth, draw };
}
