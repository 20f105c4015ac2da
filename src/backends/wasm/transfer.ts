import { FORMATS } from '../../ir';
import type { Move } from '../simd/moves';
import { FunctionWriter, I32, SCALAR, VECTOR, VOID } from './binary';
import { HEADER, type Allocator } from '../simd/memory-map';

/** Longer stretches of slots are copied in a loop. */
const MAX_UNROLLED = 32;

export function transfer({ map, rowBytes }: Allocator, { stretches, direction, isWhole }: Move): FunctionWriter {
  const width = isWhole ? 16 : FORMATS[map.precision].bytes;
  const out = new FunctionWriter();
  const [lane, run, stride, left] = Array.from({ length: 4 }, () => out.local(I32));
  const load = () => (isWhole ? out.simd(VECTOR.load) : out.op(width === 4 ? SCALAR.load : SCALAR.load64));
  const store = () => (isWhole ? out.simd(VECTOR.store) : out.op(width === 4 ? SCALAR.store : SCALAR.store64));
  const copy = (inLane: number, slot: number) => {
    for (let offset = 0; offset < (isWhole ? rowBytes : width); offset += width) {
      const ends = [
        [inLane, map.fields + slot * rowBytes + offset],
        [run, offset]
      ];
      const [to, from] = direction === 'in' ? ends : ends.reverse();
      out.op(SCALAR.get, to[0]).op(SCALAR.get, from[0]);
      load().offset(from[1]);
      store().offset(to[1]);
    }
    out.op(SCALAR.get, run).op(SCALAR.get, stride).op(SCALAR.add).op(SCALAR.set, run);
  };
  out.i32(0).op(SCALAR.load).offset(HEADER.columnBytes).op(SCALAR.set, stride);
  for (const [first, count] of stretches) {
    out.op(SCALAR.get, stride).i32(first).op(SCALAR.mul).op(SCALAR.get, 1).op(SCALAR.add).op(SCALAR.set, run);
    if (count <= MAX_UNROLLED) {
      for (let slot = first; slot < first + count; slot++) copy(0, slot);
      continue;
    }
    out.op(SCALAR.get, 0).op(SCALAR.set, lane).i32(count).op(SCALAR.set, left).op(SCALAR.loop, VOID);
    copy(lane, first);
    out.op(SCALAR.get, lane).i32(rowBytes).op(SCALAR.add).op(SCALAR.set, lane);
    out.op(SCALAR.get, left).i32(1).op(SCALAR.sub).op(SCALAR.tee, left).op(SCALAR.brIf, 0).op(SCALAR.end);
  }
  return out.i32(0);
}
