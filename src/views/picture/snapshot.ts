import { toBase64 } from '../../batch/transport/base64';
import type { Panel } from '../output';
import { pictureOf } from './picture';
import { pngOf } from './png';
import { Raster } from './raster';

/** A PNG in base64, the width at which to show it, and what it shows. */
export interface Snapshot {
  png: string;
  width: number;
  description: string;
}

/** Pixels to a page's pixel, the colours of a heat map, and the colours in all. After the last, only the scale falls. */
const QUALITIES = [
  { scale: 1.5, shades: 96, colours: 256 },
  { scale: 1, shades: 32, colours: 64 },
  { scale: 1, shades: 10, colours: 20 }
];
const MAX_PIXELS = 3e6;

/** All the panels, in at most `characters`. Every point is drawn: only the pixels get fewer. */
export async function snapshotOf(panels: readonly Panel[], characters: number): Promise<Snapshot> {
  for (let attempt = 0; ; attempt++) {
    const quality = QUALITIES[Math.min(attempt, QUALITIES.length - 1)];
    const picture = pictureOf(panels, quality.shades);
    const largest = Math.min(quality.scale, Math.sqrt(MAX_PIXELS / picture.width / picture.height));
    const scale = largest * 0.8 ** Math.max(0, attempt + 1 - QUALITIES.length);
    const png = toBase64(await pngOf(new Raster(picture, scale), scale, quality.colours));
    if (png.length <= characters)
      return { png, width: picture.width, description: picture.panels.map(({ title }) => title).join('; ') };
  }
}
