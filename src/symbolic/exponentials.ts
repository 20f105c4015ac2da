import { Role, type Expr, type Graph } from './graph';
import { foldOver, postOrder, substituter } from './traverse';

/** A power multiplies the rounding error, and a large factor would bring overflow nearer. */
const MAX_MULTIPLE = 8;
const MAX_SHIFT = 30;
/** Keeps the search linear in the size of a model. */
const MAX_BASES = 32;

/** slope*variable + offset */
interface Line {
  variable: Expr;
  slope: number;
  offset: number;
}

function lineOf(node: Expr, lines: Line[]): Line {
  const numberAt = node.args.findIndex(arg => arg.op === 'number');
  const [line, number] = [lines[+(numberAt === 0)], node.args[numberAt]?.value];
  const moved = (scale: number, shift: number) => ({
    variable: line.variable,
    slope: scale * line.slope,
    offset: scale * line.offset + shift
  });
  if (node.op === 'neg') return moved(-1, 0);
  if (numberAt >= 0 && node.op === 'add') return moved(1, number);
  if (numberAt >= 0 && node.op === 'sub') return numberAt ? moved(1, -number) : moved(-1, number);
  if (numberAt >= 0 && node.op === 'mul') return moved(number, 0);
  return numberAt === 1 && node.op === 'div' ? moved(1 / number, 0) : { variable: node, slope: 1, offset: 0 };
}

/** Rate laws whose exponents differ by a shift or a whole multiple get their values from one exponential. */
export function exponentialSharer(g: Graph, roots: readonly Expr[]): (root: Expr) => Expr {
  const read = foldOver<Line>(lineOf);
  const exponentials = postOrder(roots)
    .filter(({ op, roles }) => op === 'exp' && roles & Role.state)
    .map(node => ({ node, ...read(node.args[0]) }))
    .sort((a, b) => Math.abs(a.slope) - Math.abs(b.slope));
  const bases = new Map<Expr, typeof exponentials>();
  const replacements = new Map<Expr, Expr>();
  for (const own of exponentials) {
    const known = bases.get(own.variable) ?? [];
    const relations = known.map(base => {
      const multiple = Math.round(own.slope / base.slope);
      return { base, multiple, shift: own.offset - multiple * base.offset };
    });
    const found = relations.findLast(
      ({ base, multiple, shift }) =>
        Math.abs(multiple) <= MAX_MULTIPLE &&
        Math.abs(shift) <= MAX_SHIFT &&
        Math.abs(multiple * base.slope - own.slope) < 2 * Number.EPSILON * Math.abs(own.slope)
    );
    if (found)
      replacements.set(own.node, g.mul(Math.exp(found.shift), g.apply('pow', found.base.node, found.multiple)));
    else if (known.length < MAX_BASES) bases.set(own.variable, [...known, own]);
  }
  return substituter(g, replacements);
}
