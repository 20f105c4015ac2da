/** Pixels as a PNG file with a palette: https://www.w3.org/TR/png-3 */
import { minIndex } from 'd3-array';
import type { Raster } from './raster';

const SIGNATURE = [137, 80, 78, 71, 13, 10, 26, 10];
const PIXELS_PER_METRE = 96 / 0.0254;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});

const word = (value: number) => [24, 16, 8, 0].map(shift => (value >>> shift) & 255);

function chunk(type: string, data: number[]): number[] {
  const body = [...new TextEncoder().encode(type), ...data];
  const crc = body.reduce((sum, byte) => CRC_TABLE[(sum ^ byte) & 255] ^ (sum >>> 8), -1);
  return [...word(data.length), ...body, ...word(~crc)];
}

const apart = (a: number, b: number) =>
  Math.abs((a >> 16) - (b >> 16)) + Math.abs(((a >> 8) & 255) - ((b >> 8) & 255)) + Math.abs((a & 255) - (b & 255));

/** The commonest colours, less those that are too like a commoner one for all to fit. */
function paletteOf(pixels: Uint32Array, most: number): number[] {
  const counts = new Map<number, number>();
  for (let i = 0, first = 0; i < pixels.length; i++) {
    if (pixels[i] === pixels[i + 1]) continue;
    counts.set(pixels[i], (counts.get(pixels[i]) ?? 0) + i + 1 - first);
    first = i + 1;
  }
  const colours = [...counts].sort((a, b) => b[1] - a[1]);
  for (let tolerance = 4; ; tolerance *= 1.5) {
    const palette: number[] = [];
    for (const [colour, count] of colours) {
      // A colour that fills an area is held more closely than one that smooths an edge.
      const near = count > 200 ? tolerance / 4 : tolerance;
      if (palette.every(other => apart(colour, other) > near) && palette.push(colour) > most) break;
    }
    if (palette.length <= most) return palette;
  }
}

/** `scale` is the number of its pixels to a pixel of a page. `colours` is at most 256. */
export async function pngOf({ width, height, pixels }: Raster, scale: number, colours: number): Promise<Uint8Array> {
  const palette = paletteOf(pixels, colours);
  const places = new Map<number, number>();
  const placeOf = (colour: number) => {
    if (!places.has(colour))
      places.set(
        colour,
        minIndex(palette, other => apart(colour, other))
      );
    return places.get(colour)!;
  };
  // Each row begins with a 0, for no filter.
  const rows = new Uint8Array((width + 1) * height);
  for (let row = 0, i = 0, place = 0; row < height; row++)
    for (let column = 0; column < width; column++, i++) {
      if (!i || pixels[i] !== pixels[i - 1]) place = placeOf(pixels[i]);
      rows[i + row + 1] = place;
    }
  const deflated = new Response(new Blob([rows]).stream().pipeThrough(new CompressionStream('deflate')));
  const density = word(Math.round(scale * PIXELS_PER_METRE));
  return Uint8Array.from([
    ...SIGNATURE,
    ...chunk('IHDR', [...word(width), ...word(height), 8, 3, 0, 0, 0]),
    ...chunk(
      'PLTE',
      palette.flatMap(colour => word(colour).slice(1))
    ),
    ...chunk('pHYs', [...density, ...density, 1]),
    ...chunk('IDAT', [...new Uint8Array(await deflated.arrayBuffer())]),
    ...chunk('IEND', [])
  ]);
}
