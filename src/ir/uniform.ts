/**
 * Columns that hold one value throughout, as most bookkeeping does in most chunks. They share memory, so they cost
 * nothing to make or to search, and must not be changed.
 */
import { RecentCache } from './cache';

type Numbers = Float64Array | Float32Array | Int32Array | Uint8Array;
type TypeOf<T> = { new (length: number): T; name: string };

/** Shorter columns are cheap as they are. */
const LEAST_LENGTH = 64;

const shared = new RecentCache<{ values?: Numbers }>(24);
const marked = new WeakSet<Numbers>();

export function uniform<T extends Numbers>(Type: TypeOf<T>, length: number, value: number): T {
  if (length < LEAST_LENGTH || Object.is(value, -0)) return new Type(length).fill(value) as T;
  const longest = shared.obtain(`${Type.name} ${value}`, () => ({}));
  if (!longest.values || longest.values.length < length) longest.values = new Type(length).fill(value);
  const column = longest.values.subarray(0, length);
  marked.add(column);
  return column as T;
}

/** True only of what `uniform` made. */
export const isUniform = (column: Numbers): boolean => marked.has(column);

/** The column itself if it may be changed, or else a copy. */
export const changeable = <T extends Numbers>(column: T): T => (isUniform(column) ? (column.slice() as T) : column);

/** Whether a long column holds one value. It is compared eight bytes at a time, by a loop that sees only one type. */
export function holdsOneValue(column: Numbers): boolean {
  const { buffer, byteOffset, byteLength, length, BYTES_PER_ELEMENT: size } = column;
  if (length < LEAST_LENGTH || byteOffset % 8) return false;
  const words = new BigInt64Array(buffer, byteOffset, byteLength >> 3);
  const [first, count] = [words[0], words.length];
  for (let i = 1; i < count; i++) if (words[i] !== first) return false;
  // The values within a word, and those after the last whole one.
  for (let i = 0; i < 8 / size; i++)
    if (!Object.is(column[i], column[0]) || !Object.is(column[length - 1 - i], column[0])) return false;
  return true;
}

export const sharedIfUniform = <T extends Numbers>(column: T): T =>
  holdsOneValue(column) ? uniform(column.constructor as TypeOf<T>, column.length, column[0]) : column;
