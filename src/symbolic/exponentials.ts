import { Role, type Expr, type Graph } from './graph';
import { foldOver, postOrder } from './traverse';

/** A power multiplies the rounding error, and a large factor would bring overflow nearer. */
export interface SharingLimits {
  multiple: number;
  shift: number;
}

/** Keeps the search linear in the size of a model. */
const MAX_BASES = 32;

/** slope*variable + offset */
interface Affine {
  variable: Expr;
  slope: number;
  offset: number;
}

function affineOf(node: Expr, forms: Affine[]): Affine {
  const numberAt = node.args.findIndex(arg => arg.op === 'number');
  const [form, number] = [forms[+(numberAt === 0)], node.args[numberAt]?.value];
  const moved = (scale: number, shift: number) => ({
    variable: form.variable,
    slope: scale * form.slope,
    offset: scale * form.offset + shift
  });
  if (node.op === 'neg') return moved(-1, 0);
  if (numberAt >= 0 && node.op === 'add') return moved(1, number);
  if (numberAt >= 0 && node.op === 'sub') return numberAt ? moved(1, -number) : moved(-1, number);
  if (numberAt >= 0 && node.op === 'mul') return moved(number, 0);
  return numberAt === 1 && node.op === 'div' ? moved(1 / number, 0) : { variable: node, slope: 1, offset: 0 };
}

/** A quotient by exprel, as the rest of it and exprel's argument. */
function overExprel(g: Graph, { op, args: [above, below] }: Expr): { rest: Expr; power: Expr } | undefined {
  if (op !== 'div') return undefined;
  const factors = below.op === 'mul' ? below.args : below.op === 'neg' ? [g.number(-1), ...below.args] : [below];
  const at = factors.findIndex(factor => factor.op === 'exprel');
  if (at < 0) return undefined;
  const other = factors[1 - at] ?? g.number(1);
  return { rest: other.value === -1 ? g.neg(above) : g.div(above, other), power: factors[at].args[0] };
}

/** Rate laws whose exponents differ by a shift or a whole multiple get their values from one exponential. */
export function exponentialSharer(g: Graph, roots: readonly Expr[], limits: SharingLimits): (root: Expr) => Expr {
  const read = foldOver<Affine>(affineOf);
  const powerOf = (node: Expr) => (node.op === 'exp' ? node.args[0] : overExprel(g, node)?.power);
  const powers = [...new Set(postOrder(roots).flatMap(node => powerOf(node) ?? []))]
    .filter(power => power.roles & Role.state)
    .map(power => ({ power, ...read(power) }))
    .sort((a, b) => Math.abs(a.slope) - Math.abs(b.slope));
  const bases = new Map<Expr, typeof powers>();
  const shared = new Map<Expr, Expr>();
  for (const own of powers) {
    const known = bases.get(own.variable) ?? [];
    const relations = known.map(base => {
      const multiple = Math.round(own.slope / base.slope);
      return { base, multiple, shift: own.offset - multiple * base.offset };
    });
    const found = relations.findLast(
      ({ base, multiple, shift }) =>
        Math.abs(multiple) <= limits.multiple &&
        Math.abs(shift) <= limits.shift &&
        Math.abs(multiple * base.slope - own.slope) < 2 * Number.EPSILON * Math.abs(own.slope)
    );
    if (found) {
      const base = g.apply('exp', found.base.power);
      shared.set(found.base.power, base);
      shared.set(own.power, g.mul(Math.exp(found.shift), g.apply('pow', base, found.multiple)));
    } else if (known.length < MAX_BASES) bases.set(own.variable, [...known, own]);
  }
  return foldOver<Expr>((node, args) => {
    const [rebuilt, grown] = [g.rebuild(node, args), shared.get(powerOf(node)!)];
    if (!grown || node.op === 'exp') return grown ?? rebuilt;
    const { rest, power } = overExprel(g, rebuilt)!;
    return g.mul(rest, g.apply('bernoulli', power, grown));
  });
}
