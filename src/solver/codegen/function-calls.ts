/**
 * The IR has no calls, so a function such as `pow` is written out at each use, in up to some hundred instructions. That is
 * how a kernel comes to pass its limit, and writing so much takes many seconds. So once the functions have taken a
 * twentieth of the limit, the whole kernel is rehearsed with one instruction for each, and their true sizes are added up.
 */
import { createBuilder, maths, ProgramTooLarge, type Precision, type Real } from '../../ir';

/** Building a larger kernel would take gigabytes. */
export const MAX_INSTRUCTIONS = 4_000_000;

type Name = keyof typeof maths;
export type Call = (name: Name, x: Real, y: Real) => Real;

/** Writes functions out, and calls `rehearse` once if they grow many. */
export function writtenCalls(rehearse: () => void): Call {
  let left = MAX_INSTRUCTIONS / 20;
  return (name, x, y) => {
    const before = x.b.size;
    const value = maths[name](x, y);
    if (left > 0 && (left -= x.b.size - before) <= 0) rehearse();
    return value;
  };
}

function instructionsOf(name: Name, constant: number | undefined, precision: Precision): number {
  const b = createBuilder(precision);
  b.routine('', () => maths[name](b.table(0), constant === undefined ? b.table(1) : b.real(constant)));
  return b.size - 2;
}

/** Stand-ins that only count. They throw `ProgramTooLarge` where the functions alone would pass the limit. */
export function rehearsedCalls(): Call {
  const kinds = new Map<string, { mark: number; instructions: number }>();
  let total = 0;
  return (name, x, y) => {
    const { b } = x;
    // Small whole and half powers are products, and all others are alike.
    const constant = name === 'pow' && Number.isInteger(2 * y.constant!) ? y.constant : undefined;
    const key = `${name} ${constant}`;
    if (!kinds.has(key))
      kinds.set(key, { mark: kinds.size + 2, instructions: instructionsOf(name, constant, b.precision) });
    const { mark, instructions } = kinds.get(key)!;
    const before = b.size;
    const value = x.fma(mark, y ?? 1);
    if (b.size > before && (total += instructions) > MAX_INSTRUCTIONS) throw new ProgramTooLarge();
    return value;
  };
}
