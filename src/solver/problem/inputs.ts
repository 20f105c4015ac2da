import { rewriter, type Expr, type Graph } from '../../symbolic';
import { settingSymbol } from '../contract/settings';

export interface SplineShape {
  kind: 'cubic' | 'linear' | 'hold';
  ends: 'not_a_knot' | 'natural' | 'clamped' | 'periodic';
  outside: 'hold' | 'zero' | 'wrap';
}

const DEGREES = { hold: 0, linear: 1, cubic: 3 };

/** Solves a tridiagonal system by elimination, in linear time. */
function tridiagonal(
  below: Float64Array,
  diagonal: Float64Array,
  above: Float64Array,
  right: Float64Array
): Float64Array {
  const [pivots, x] = [diagonal.slice(), right.slice()];
  for (let i = 1; i < x.length; i++) {
    const multiplier = below[i] / pivots[i - 1];
    pivots[i] -= multiplier * above[i - 1];
    x[i] -= multiplier * x[i - 1];
  }
  for (let i = x.length - 1; i >= 0; i--) x[i] = (x[i] - (i + 1 < x.length ? above[i] * x[i + 1] : 0)) / pivots[i];
  return x;
}

/** The slopes at the knots that make the second derivative continuous (de Boor, A Practical Guide to Splines, IV). */
function cubicSlopes(widths: Float64Array, chords: Float64Array, ends: SplineShape['ends']): Float64Array {
  const last = widths.length;
  const [below, diagonal, above, right] = [0, 1, 2, 3].map(() => new Float64Array(last + 1));
  const join = (row: number, before: number, after: number) => {
    [below[row], above[row]] = [widths[after], widths[before]];
    diagonal[row] = 2 * (widths[before] + widths[after]);
    right[row] = 3 * (widths[after] * chords[before] + widths[before] * chords[after]);
  };
  for (let row = 1; row < last; row++) join(row, row - 1, row);

  if (ends === 'periodic' || ends === 'clamped') {
    diagonal[0] = diagonal[last] = 1;
    const level = tridiagonal(below, diagonal, above, right);
    if (ends === 'clamped' || last < 2) return level;
    // Add as much of the response to equal end slopes as joins the two ends smoothly.
    const unit = new Float64Array(last + 1);
    unit[0] = unit[last] = 1;
    const response = tridiagonal(below, diagonal, above, unit);
    join(0, last - 1, 0);
    const seam = (slopes: Float64Array) => below[0] * slopes[last - 1] + diagonal[0] * slopes[0] + above[0] * slopes[1];
    const share = (right[0] - seam(level)) / seam(response);
    return level.map((slope, i) => slope + share * response[i]);
  }

  for (const [row, neighbour, outer, inner] of [
    [0, above, 0, 1],
    [last, below, last - 1, last - 2]
  ] as const) {
    if (ends === 'natural' || last === 1) {
      [diagonal[row], neighbour[row], right[row]] = [2, 1, 3 * chords[outer]];
    } else if (last === 2) {
      // Three points have one parabola through them.
      [diagonal[row], neighbour[row], right[row]] = [1, 1, 2 * chords[outer]];
    } else {
      const both = widths[outer] + widths[inner];
      [diagonal[row], neighbour[row]] = [widths[inner], both];
      right[row] =
        ((widths[outer] + 2 * both) * widths[inner] * chords[outer] + widths[outer] ** 2 * chords[inner]) / both;
    }
  }
  return tridiagonal(below, diagonal, above, right);
}

/**
 * The tables of an input: `knots`, and for each piece its `origin` and coefficients. Piece k lies between knots
 * k - 1 and k, so the first and the last are what holds outside. Times must increase.
 */
export function splineTables(
  name: string,
  times: Float64Array,
  values: Float64Array,
  shape: SplineShape
): Map<string, Float64Array> {
  const last = times.length - 1;
  const degree = DEGREES[shape.kind];
  const widths = times.slice(1).map((time, i) => time - times[i]);
  const chords = widths.map((width, i) => (values[i + 1] - values[i]) / width);
  const slopes = degree === 3 && last ? cubicSlopes(widths, chords, shape.ends) : chords;

  const knots: number[] = [];
  const origins = [times[0]];
  const coefficients = [[shape.outside === 'zero' ? 0 : values[0]], [0], [0], [0]].slice(0, degree + 1);
  const add = (knot: number, terms: number[]) => {
    // A knot where nothing changes would only be a needless break point.
    const isSame = coefficients.every((column, k) => column.at(-1) === (terms[k] ?? 0) && (!k || !terms[k]));
    if (isSame && knots.length) return;
    knots.push(knot);
    origins.push(knot);
    coefficients.forEach((column, k) => column.push(terms[k] ?? 0));
  };
  for (let i = 0; i < last; i++) {
    const bend = (slopes[i] + slopes[i + 1] - 2 * chords[i]) / widths[i];
    add(times[i], [values[i], slopes[i], (chords[i] - slopes[i]) / widths[i] - bend, bend / widths[i]]);
  }
  add(times[last], [values[last]]);
  // The last sample still counts at its own time.
  if (shape.outside === 'zero')
    add(times[last] + 1e-13 * Math.max(Math.abs(times[last]), times[last] - times[0], 1e-17), [0]);

  const columns = [['knots', knots] as const, ['origin', origins] as const, ...coefficients.entries()];
  return new Map(columns.map(([key, column]) => [`${name} ${key}`, Float64Array.from(column)]));
}

/** Writes each input as a polynomial from its tables. The search for the piece then makes every knot a break point. */
export function inputExpander(g: Graph, shapes: ReadonlyMap<string, SplineShape>): (root: Expr) => Expr {
  return rewriter(g, ({ op, name, args }) => {
    if (op !== 'input') return undefined;
    const { kind, outside } = shapes.get(name)!;
    const [first, last] = [settingSymbol(g, `first ${name}`), settingSymbol(g, `last ${name}`)];
    const time = outside === 'wrap' ? g.add(first, g.apply('mod', g.sub(args[0], first), g.sub(last, first))) : args[0];
    const piece = g.data('search', `${name} knots`, time);
    const column = (key: string | number) => g.data('lookup', `${name} ${key}`, piece);
    let value = column(DEGREES[kind]);
    for (let k = DEGREES[kind] - 1; k >= 0; k--) value = g.add(g.mul(value, g.sub(time, column('origin'))), column(k));
    return value;
  });
}
