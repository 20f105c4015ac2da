import { FORMATS, type Place } from '../../ir';
import { FunctionWriter, I32, SCALAR, VOID } from './binary';
import type { Allocator } from './layout';

/** Longer stretches of slots are copied in a loop. */
const MAX_UNROLLED = 64;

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

/**
 * A function that copies the stored places of one run into a lane, or back. It takes the lane's offset in a row,
 * and the address of the run's state.
 */
export function transfer(
  { layout, rowBytes }: Allocator,
  places: Iterable<Place>,
  direction: 'in' | 'out'
): FunctionWriter {
  const { bytes } = FORMATS[layout.precision];
  const [load, store] = bytes === 4 ? [SCALAR.load, SCALAR.store] : [SCALAR.load64, SCALAR.store64];
  const out = new FunctionWriter();
  const [lane, run, left] = [out.local(I32), out.local(I32), out.local(I32)];
  const copy = (inLane: number, inRun: number, slot: number) => {
    const ends = [
      [inLane, layout.fields + slot * rowBytes],
      [inRun, slot * bytes]
    ];
    const [to, from] = direction === 'in' ? ends : ends.reverse();
    out.op(SCALAR.get, to[0]).op(SCALAR.get, from[0]).op(load).offset(from[1]).op(store).offset(to[1]);
  };
  for (const [first, count] of stretchesOf(places)) {
    if (count <= MAX_UNROLLED) {
      for (let slot = first; slot < first + count; slot++) copy(0, 1, slot);
      continue;
    }
    out.op(SCALAR.get, 0).op(SCALAR.set, lane).op(SCALAR.get, 1).op(SCALAR.set, run).i32(count).op(SCALAR.set, left);
    out.op(SCALAR.loop, VOID);
    copy(lane, run, first);
    for (const [local, step] of [
      [lane, rowBytes],
      [run, bytes],
      [left, -1]
    ])
      out.op(SCALAR.get, local).i32(step).op(SCALAR.add).op(SCALAR.set, local);
    out.op(SCALAR.get, left).op(SCALAR.brIf, 0).op(SCALAR.end);
  }
  return out.i32(0);
}
