import { FORMATS } from '../../../ir';
import { HEADER, type Allocator } from '../../simd/memory-map';
import type { Move } from '../../simd/moves';
import { ENTRY_ARGUMENTS, i32, i64, MEMORY, type FunctionText, type Value } from './llvm';

/** Longer stretches of one run's slots are copied in a loop, and so are all whole rows. */
const MAX_UNROLLED = 32;
const CACHE_LINE = 64;
const READ_INTO_SECOND_CACHE = [0, 2, 1].map(flag => i32(flag));

export function transfer(
  out: FunctionText,
  { map, rowBytes }: Allocator,
  { stretches, direction, isWhole }: Move
): void {
  const { bytes } = FORMATS[map.precision];
  const type = isWhole ? `<${map.lanes} x i${8 * bytes}>` : `i${8 * bytes}`;
  const widened = (value: Value) => out.cast('zext', value, 'i64');
  const [lane, run] = ENTRY_ARGUMENTS.slice(1).map(offset => out.at(MEMORY, widened(offset)));
  const stride = widened(out.load('i32', out.at(MEMORY, i64(HEADER.columnBytes)), 4));
  const rows = out.at(lane, i64(map.fields));
  const copy = (slot: Value) => {
    const ends = [out.at(rows, slot, rowBytes), out.at(run, out.binary('mul', stride, slot))];
    const [to, from] = direction === 'in' ? ends : ends.reverse();
    out.store(out.load(type, from, bytes), to, bytes);
    if (!isWhole || direction !== 'in') return;
    // The next runs are likely to follow, and a CPU does not foresee reads from so many columns.
    for (let ahead = rowBytes; ahead < 2 * rowBytes; ahead += CACHE_LINE)
      out.intrinsic('void', 'prefetch.p0', out.at(from, i64(ahead)), ...READ_INTO_SECOND_CACHE);
  };
  for (const [first, count] of stretches) {
    if (isWhole || count > MAX_UNROLLED) out.times(count, turn => copy(out.binary('add', turn, i64(first))));
    else for (let slot = first; slot < first + count; slot++) copy(i64(slot));
  }
}
