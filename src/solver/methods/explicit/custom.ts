import { explicitMethod, type ExplicitTableau } from './explicit';
import type { Method } from '../method';
import { rowSums } from '../matrices';
import { orderOf } from '../order-conditions';

/** A user's explicit Runge-Kutta method. With `embedded` weights it chooses its own steps. */
export interface UserTableau {
  name?: string;
  a: number[][];
  b: number[];
  c?: number[];
  embedded?: number[];
  order?: number;
}

const MAX_STAGES = 40;

/** The method, or what is wrong with the tableau. Its orders are worked out, not taken on trust. */
export function customMethod({
  name = 'custom',
  a: given,
  b,
  c,
  embedded,
  order: claimed
}: UserTableau): Method | string {
  const isRow = (row: unknown) => Array.isArray(row) && row.every(Number.isFinite);
  if (!Array.isArray(given) || ![...given, b, c ?? [], embedded ?? []].every(isRow)) {
    return 'A tableau needs a matrix a and weights b, of finite numbers.';
  }
  const rows = given.length === b.length - 1 ? [[], ...given] : given;
  if (rows.length !== b.length || b.length > MAX_STAGES)
    return `a needs a row for each of the weights in b, and ${MAX_STAGES} at most.`;
  if (embedded && embedded.length !== b.length && embedded.length !== b.length + 1)
    return 'The embedded weights must be as many as those in b.';
  const implicit = rows.findIndex((row, i) => row.slice(i).some(Boolean));
  if (implicit >= 0) return `Row ${implicit + 1} of a is not below the diagonal, and only explicit tableaus are taken.`;
  const mismatch = c ? rowSums(rows).findIndex((sum, i) => !(Math.abs(sum - c[i]) < 1e-9)) : -1;
  if (mismatch >= 0) return `Row ${mismatch + 1} of a does not sum to its entry in c.`;

  let a = rows.map((row, i) => row.slice(0, i));
  const order = orderOf(a, b);
  if (!order) return 'The weights in b must sum to 1.';
  if (claimed !== undefined && claimed > order)
    return `The tableau has order ${order}, not ${claimed}. Check its entries, to ten digits or more.`;
  const lower = embedded && orderOf([...a, b], embedded);
  const weights = embedded?.map((weight, j) => (b[j] ?? 0) - weight);
  if (weights && (!lower || !weights.some(Boolean))) return 'The embedded weights must sum to 1, and differ from b.';
  // A last stage at the result is one that every method gets anyway.
  if (b.length > 1 && b.every((weight, j) => weight === (a.at(-1)![j] ?? 0)) && weights?.length !== b.length + 1)
    a = a.slice(0, -1);
  const tableau: ExplicitTableau = {
    name,
    a,
    order,
    citation: '',
    b: b.slice(0, a.length),
    error: weights && { weights, order: Math.min(order, lower!) }
  };
  return { ...explicitMethod(tableau), key: JSON.stringify([a, b, embedded]) };
}
