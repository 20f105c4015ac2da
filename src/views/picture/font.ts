/** The font of a PNG. It is wider than most, so text that is laid out by it also fits in an SVG's. */
import { legible } from '../chart/chart';
import { GLYPHS, UNITS_PER_EM } from './glyphs';
import { POWER, type Text } from './shapes';

/** In ems, with y upward. A contour lists x and y in turn. */
interface Glyph {
  width: number;
  contours: number[][];
}

/** An empty box, as wide as an ideograph. */
const MISSING: Glyph = {
  width: 1,
  contours: [
    [0.15, 0, 0.85, 0, 0.85, 0.72, 0.15, 0.72],
    [0.21, 0.06, 0.21, 0.66, 0.79, 0.66, 0.79, 0.06]
  ]
};
/** No room is long enough for more characters. */
const MAX_CHARACTERS = 400;

let lines: Map<string, string> | undefined;
const glyphs = new Map<string, Glyph>();

function read(line: string): Glyph {
  const [[, width], ...contours] = line.split(',').map(part => part.split(' ').map(n => Number(n) / UNITS_PER_EM));
  for (const steps of contours) for (let i = 2; i < steps.length; i++) steps[i] += steps[i - 2];
  return { width, contours };
}

/** A character that the font lacks is drawn as its plain form, if it has one. */
function find(character: string): Glyph {
  if (/\p{M}/u.test(character)) return { width: 0, contours: [] };
  lines ??= new Map(GLYPHS.split('\n').map(line => [String.fromCodePoint(parseInt(line)), line]));
  const line = lines.get(character) ?? lines.get(character.normalize('NFKD')[0]);
  return line ? read(line) : MISSING;
}

export function glyphOf(character: string): Glyph {
  if (!glyphs.has(character)) glyphs.set(character, find(character));
  return glyphs.get(character)!;
}

export const widthOf = (text: string, size: number): number =>
  [...text].reduce((sum, character) => sum + size * glyphOf(character).width, 0);

export const lengthOf = ({ text, power = '' }: Pick<Text, 'text' | 'power'>, size: number): number =>
  widthOf(text, size) + widthOf(power, size * POWER.size);

/** Where a text's baseline begins and ends. */
export function endsOf(text: Text): [number, number][] {
  const [length, turn] = [lengthOf(text, text.size), ((text.angle ?? 0) * Math.PI) / 180];
  const before = { start: 0, middle: 0.5, end: 1 }[text.anchor] * length;
  return [-before, length - before].map(along => [text.x + along * Math.cos(turn), text.y + along * Math.sin(turn)]);
}

/** How many of the characters fit in a width. */
function fitting(characters: string[], size: number, width: number): number {
  let used = 0;
  const count = characters.slice(0, MAX_CHARACTERS).findIndex(each => (used += widthOf(each, size)) > width);
  return count < 0 ? Math.min(characters.length, MAX_CHARACTERS) : Math.max(1, count);
}

/** Text as at most `most` lines. What does not fit goes from the middle, since a unit or a value stands at the end. */
export function wrapped(text: string, size: number, width: number, most = 1): string[] {
  const characters = [...legible(text).normalize().trim()];
  const count = fitting(characters, size, width);
  if (count >= characters.length) return [characters.join('')];
  if (most === 1) {
    const [head, tail] = [characters, characters.toReversed()].map(each => fitting(each, size, (width - size) / 2));
    return [`${characters.slice(0, head).join('')}…${characters.slice(-tail).join('')}`];
  }
  const gap = characters.slice(0, count).findLastIndex(character => ' _'.includes(character)) + 1;
  const end = gap > count / 2 ? gap : count;
  return [characters.slice(0, end).join('').trim(), ...wrapped(characters.slice(end).join(''), size, width, most - 1)];
}
