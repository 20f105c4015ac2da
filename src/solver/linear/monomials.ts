import { DYNAMIC, foldOver, isNumber, type Expr } from '../../symbolic';

/** The coefficients of a sum, by a key for each term. */
export type Sum<Key> = Map<Key, number>;

/** A product is multiplied out only if that gives this many terms at most. */
const MAX_EXPANSION = 64;
/** A coefficient that has cancelled to this share of its parts is 0. */
const CANCELLED = 4 * Number.EPSILON;

/** Adds `factor` times `other` to `sum`. */
export function addTo<Key>(sum: Sum<Key>, other: ReadonlyMap<Key, number>, factor: number): Sum<Key> {
  for (const [key, coefficient] of other) {
    const part = factor * coefficient;
    const total = (sum.get(key) ?? 0) + part;
    if (Math.abs(total) <= CANCELLED * Math.abs(part)) sum.delete(key);
    else sum.set(key, total);
  }
  return sum;
}

/** A monomial's key lists the ids of its factors in order, negated below the line, so k*a*b and b*(a*k) share one. */
const factorsOf = (key: string) => (key ? key.split(' ').map(Number) : []);
const keyOf = (factors: number[]) => factors.sort((a, b) => a - b).join(' ');

/**
 * Writes expressions as sums of monomials. Whatever is no sum, product or quotient is a factor of its own.
 * `spend` is told of the work, and once it returns false nothing more is taken apart.
 */
export function monomialExpander(spend: (work: number) => boolean): (root: Expr) => ReadonlyMap<string, number> {
  const whole = (node: Expr, sign = 1): Sum<string> => new Map([[`${sign * (node.id + 1)}`, 1]]);
  const product = (a: Sum<string>, b: Sum<string>) => {
    const sum: Sum<string> = new Map();
    for (const [left, x] of a)
      for (const [right, y] of b) addTo(sum, new Map([[keyOf([...factorsOf(left), ...factorsOf(right)]), y]]), x);
    return sum;
  };
  const inverse = (node: Expr, sum: Sum<string>): Sum<string> => {
    if (sum.size !== 1) return whole(node, -1);
    const [[key, coefficient]] = sum;
    return new Map([[keyOf(factorsOf(key).map(id => -id)), 1 / coefficient]]);
  };
  return foldOver<Sum<string>>(
    (node, [a, b]) => {
      if (!spend(a.size + (b?.size ?? 0))) return whole(node);
      if (node.op === 'neg') return addTo(new Map(), a, -1);
      if (node.op === 'add' || node.op === 'sub') return addTo(new Map(a), b, node.op === 'add' ? 1 : -1);
      if (node.op === 'div') return product(a, inverse(node.args[1], b));
      const other = node.op === 'pow' ? a : b;
      return Math.min(a.size, other.size) > 1 && a.size * other.size > MAX_EXPANSION ? whole(node) : product(a, other);
    },
    node => {
      if (isNumber(node) && Number.isFinite(node.value)) return new Map(node.value ? [['', node.value]] : []);
      const isSquare = node.op === 'pow' && isNumber(node.args[1], 2) && node.roles & DYNAMIC;
      return isSquare || /^(add|sub|neg|mul|div)$/.test(node.op) ? undefined : whole(node);
    }
  );
}
