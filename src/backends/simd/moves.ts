import { placesIn, type Place, type Routine } from '../../ir';
import type { Entry } from './lanes';

/**
 * A function that copies stored places from the runs' columns into the lanes, or back: for one run, or for as many
 * consecutive ones as fill the lanes. It takes the lane's offset in a row, and the address of the run's first word.
 */
export interface Move {
  entry: Entry;
  direction: 'in' | 'out';
  isWhole: boolean;
  stretches: [first: number, count: number][];
}

/** Neighbouring slots as [first, count]. */
function stretchesOf(places: Iterable<Place>): [number, number][] {
  const stretches: [number, number][] = [];
  const stored = [...places].filter(place => place.slot !== undefined).sort((a, b) => a.slot! - b.slot!);
  for (const { slot, length = 1 } of stored) {
    const last = stretches.at(-1);
    if (last && last[0] + last[1] === slot) last[1] += length;
    else stretches.push([slot!, length]);
  }
  return stretches;
}

export function movesOf({ body, status }: Routine): Move[] {
  const { used, written } = placesIn(body);
  if (status) used.add(status);
  const [loaded, stored] = [used, written].map(stretchesOf);
  return [
    { entry: 'loadOne', direction: 'in', isWhole: false, stretches: loaded },
    { entry: 'loadAll', direction: 'in', isWhole: true, stretches: loaded },
    { entry: 'storeOne', direction: 'out', isWhole: false, stretches: stored },
    { entry: 'storeAll', direction: 'out', isWhole: true, stretches: stored }
  ];
}
