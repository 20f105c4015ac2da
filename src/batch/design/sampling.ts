/** Points in (0, 1) that depend only on a seed, a dimension and an index, so that any chunk can be drawn on its own. */
import type { Axis } from '../../language';
import { SOBOL_DIRECTIONS } from './sobol-directions';

export const MAX_SOBOL_DIMENSIONS = SOBOL_DIRECTIONS.length + 1;

/** MurmurHash3's finaliser: each bit of the input flips half of those of the output. */
function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return (word ^ (word >>> 16)) >>> 0;
}

export const hash = (key: number, word: number): number => mix(mix(word ^ key) + Math.imul(key, 0x9e3779b9) + 1);

const toUnit = (bits: number) => (bits + 0.5) / 2 ** 32;

/** A permutation of 0 to count - 1: a Feistel network, applied until it lands in range. */
function shuffler(key: number, count: number): (index: number) => number {
  const side = 2 ** Math.max(2, Math.ceil(Math.log2(count) / 2));
  const keys = [1, 2, 3, 4, 5, 6].map(round => hash(key, round));
  return index => {
    do {
      let [left, right] = [Math.floor(index / side), index % side];
      for (const roundKey of keys) [left, right] = [right, left ^ (hash(roundKey, right) % side)];
      index = left * side + right;
    } while (index >= count);
    return index;
  };
}

function directionNumbers(dimension: number): Uint32Array {
  const numbers = Uint32Array.from({ length: 32 }, (_, k) => 2 ** (31 - k));
  if (!dimension) return numbers;
  const [polynomial, ...first] = SOBOL_DIRECTIONS[dimension - 1];
  const degree = first.length;
  first.forEach((m, k) => (numbers[k] *= m));
  for (let k = degree; k < 32; k++) {
    numbers[k] = numbers[k - degree] >>> degree;
    for (let j = 1; j <= degree; j++) if ((polynomial >> (degree - j)) & 1) numbers[k] ^= numbers[k - j];
  }
  return numbers;
}

/** Sobol's sequence with a random linear scramble and digital shift (Matoušek 1998), which keep its balance. */
function sobol(key: number, dimension: number): (index: number) => number {
  const columns = Array.from({ length: 32 }, (_, bit) => 2 ** bit + (hash(key, bit) % 2 ** bit));
  const numbers = directionNumbers(dimension).map(number =>
    columns.reduce((sum, column, bit) => ((number >>> bit) & 1 ? sum ^ column : sum), 0)
  );
  const shift = hash(key, 32);
  return index => {
    let bits = shift;
    for (let k = 0; index; k++, index >>>= 1) if (index & 1) bits ^= numbers[k];
    return toUnit(bits >>> 0);
  };
}

export function sampler(
  design: NonNullable<Axis['design']>,
  key: number,
  dimension: number,
  count: number
): (index: number) => number {
  if (design === 'sobol') return sobol(key, dimension);
  const random = (index: number) => toUnit(hash(key, index));
  if (design === 'random') return random;
  const cellOf = shuffler(mix(key), count);
  return index => (cellOf(index) + random(index)) / count;
}

const polynomial = (x: number, highestFirst: number[]) => highestFirst.reduce((sum, c) => sum * x + c);

/** The standard normal quantile, to a relative error of 1.2e-9, by Peter Acklam's rational approximation. */
export function normalQuantile(p: number): number {
  const tail = Math.min(p, 1 - p);
  if (tail > 0.02425) {
    const r = (p - 0.5) ** 2;
    const above = polynomial(
      r,
      [
        -39.69683028665376, 220.9460984245205, -275.9285104469687, 138.357751867269, -30.66479806614716,
        2.506628277459239
      ]
    );
    return (
      ((p - 0.5) * above) /
      polynomial(
        r,
        [-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1]
      )
    );
  }
  const q = Math.sqrt(-2 * Math.log(tail));
  const above = polynomial(
    q,
    [
      -0.007784894002430293, -0.3223964580411365, -2.400758277161838, -2.549732539343734, 4.374664141464968,
      2.938163982698783
    ]
  );
  return (
    (Math.sign(0.5 - p) * above) /
    polynomial(q, [0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1])
  );
}
