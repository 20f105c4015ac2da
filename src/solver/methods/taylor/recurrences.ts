/**
 * Automatic differentiation of any order: Jorba and Zou (2005), Experimental Mathematics 14, 99-117. With [k] for a
 * coefficient, and <a, b> for the sum of a[j]*b[k - j] over 0 < j < k:
 *
 *   y = a*b      y[k] = <a, b> + a[0]*b[k] + b[0]*a[k]
 *   y = a/b      y[k] = (a[k] - <b, y> - y[0]*b[k])/b[0]
 *   y' = s*a'    y[k] = <Da, s>/k + s[0]*a[k], where Da[j] = j*a[j]
 *
 * The last covers every operator whose slopes, and theirs in turn, lead to a finite set of expressions.
 */
import type { Real } from '../../../ir';
import { CONTINUOUS, foldOver, Graph, isNumber, isOperator, OPERATORS, postOrder, type Expr } from '../../../symbolic';
import type { StartValues } from './carried-values';
import type { Convolution, Convolutions } from './convolutions';
import { Series, type Order } from './series';

/** A series times a factor that holds for the step. Sums with a constant and products by one then cost nothing. */
export interface Term {
  series: Series;
  scale: Real;
}

/**
 * A root or a removable singularity has no series at its zero, and next to it one that overflows. It is taken as constant
 * if its argument starts within this share of the step from 0, and the step's defect then finds the error.
 */
const NEAREST_ZERO = { f32: 1e-3, f64: 1e-8 };
/** An exponential's series is that of one no larger than this, so that 1/(1 + exp(x)) has one where exp overflows. */
const LARGEST_GROWTH = { f32: 1e15, f64: 1e120 };

const moves = (node: Expr) => !!(node.roles & CONTINUOUS);

const slopesOf = (g: Graph, node: Expr): Expr[] => {
  const slopes = isOperator(node.op) ? OPERATORS[node.op].slopes : [];
  const [a, b] = node.args;
  return 'test' in slopes ? [] : slopes.map(slope => g.lift(slope<Expr>(g, { y: node, a, b })));
};

/** Slopes lead to a finite set, or to a NaN, within this many rounds. */
const ROUNDS = 3;

/** The first operator in the expressions that has only a few derivatives. */
export function operatorWithoutSeries(roots: readonly Expr[]): string | undefined {
  const g = new Graph();
  const ops = new Set(postOrder(roots, node => !moves(node)).flatMap(node => (moves(node) ? node.op : [])));
  return [...ops].filter(isOperator).find(op => {
    if (OPERATORS[op].arity !== 1 || OPERATORS[op].evaluate === 'data') return false;
    let found = [g.apply(op, g.time)];
    for (let round = 0; round < ROUNDS; round++) found = postOrder(found.flatMap(node => slopesOf(g, node)));
    return found.some(node => isNumber(node) && Number.isNaN(node.value));
  });
}

/** Works out, for expressions at a point, the rule by which each order follows from those before. */
export class Recurrences {
  /** Each after those whose coefficient of the same order it needs. */
  readonly series: Series[] = [];

  private readonly termOf: (node: Expr) => Term | null;
  private readonly derivatives = new Map<Series, Series>();

  /** Slopes may hold the value itself, so they are looked at once it has its series. */
  private readonly postponed: (() => void)[] = [];

  constructor(
    private readonly g: Graph,
    private readonly values: StartValues,
    /** The series of time and of the states. */
    leaves: ReadonlyMap<Expr, Series>,
    private readonly convolutions: Convolutions,
    private readonly one: Real
  ) {
    this.termOf = foldOver<Term | null>(
      (node, args) => (args.some(Boolean) ? this.rule(node, args) : null),
      node => (!moves(node) ? null : leaves.has(node) ? { series: leaves.get(node)!, scale: one } : undefined)
    );
  }

  /** Null for what is constant within a step. */
  term(root: Expr): Term | null {
    const term = this.termOf(root);
    while (this.postponed.length) this.postponed.pop()!();
    return term;
  }

  private rule(node: Expr, args: (Term | null)[]): Term | null {
    const { g, values, termOf } = this;
    const [a, b] = node.args;
    const [u, v] = args;
    const { slopes } = OPERATORS[node.op as keyof typeof OPERATORS];
    if ('test' in slopes) return this.choice(slopes.test<Expr>(g, a, b), args[slopes.yes], args[slopes.no]);
    if (node.op === 'mul' && u && v) return this.product(values.real(a), u, values.real(b), v);
    if (node.op === 'div' && v) return this.quotient(node, u, v, () => values.real(b).under(1));
    if (node.op === 'pow' && v) return this.chain([[termOf(g.mul(b, g.apply('log', a))), node]], true);
    if (node.op === 'pow') return this.power(node, u!);
    if (node.op === 'sqrt') return this.root(node, u!);
    if (node.op === 'exprel')
      return this.quotient(node, termOf(g.apply('exp', a)), u!, () =>
        this.awayFromZero(a, u!, values.real(a).under(1))
      );
    if (node.op === 'bernoulli')
      return this.quotient(node, u, v!, () => this.awayFromZero(a, u!, values.real(node).div(values.real(a))));
    const own = slopesOf(g, node);
    return this.chain(
      args.map((term, i) => [term, own[i]]),
      node.op === 'exp'
    );
  }

  private chain(given: [Term | null, Expr][], isGrowth = false): Term | null {
    const parts = given.flatMap(([term, slope]) => {
      if (!term || isNumber(slope, 0)) return [];
      const most = LARGEST_GROWTH[this.one.b.precision];
      const value = isGrowth ? this.values.real(slope).clamp(-most, most) : this.values.real(slope);
      return [{ term, slope, start: scaled(term, value) }];
    });
    const bending = parts.filter(({ slope }) => moves(slope));
    if (!bending.length) return this.sum(parts.map(({ start }) => start));
    const inner: { convolution: Convolution; factor: Real }[] = [];
    const result = this.add(order =>
      inner.reduce(
        (sum, { convolution, factor }) => convolution.sum?.fma(factor.mul(order.inverse), sum) ?? sum,
        this.combination(parts.map(({ start }) => start))
      )
    );
    this.postponed.push(() => {
      for (const { term, slope } of bending) {
        const { series, scale } = this.termOf(slope) ?? {};
        if (series)
          inner.push({
            convolution: this.convolutions.of(this.derivative(term.series), series),
            factor: term.scale.mul(scale!)
          });
      }
    });
    return result;
  }

  private sum(terms: Term[]): Term | null {
    if (terms.length < 2) return terms[0] ?? null;
    const [first, second] = terms;
    // A shared factor stays outside.
    const sign = terms.length > 2 ? 0 : signBetween(first.scale, second.scale);
    const inner = sign
      ? [
          { ...first, scale: this.one },
          { ...second, scale: this.one.lift(sign) }
        ]
      : terms;
    const result = this.add(
      () => this.combination(inner),
      terms.every(({ series }) => series.isRamp)
    );
    return sign ? scaled(result, first.scale) : result;
  }

  private choice(test: Expr, yes: Term | null, no: Term | null): Term | null {
    if (!yes && !no) return null;
    const holds = this.values.bool(test);
    const [ofYes, ofNo] = [yes, no].map(term => (term ? [term] : []));
    const isRamp = [...ofYes, ...ofNo].every(({ series }) => series.isRamp);
    return this.add(() => holds.select(this.combination(ofYes), this.combination(ofNo)), isRamp);
  }

  private product(a: Real, u: Term, b: Real, v: Term): Term {
    const inner = this.convolutions.of(u.series, v.series);
    const ends = u === v ? [scaled(u, a.add(a))] : [scaled(u, b), scaled(v, a)];
    return this.add(() => this.combination(ends, inner.sum?.mul(u.scale.mul(v.scale))));
  }

  /** `inverse` gives 1/b[0]. */
  private quotient(node: Expr, above: Term | null, below: Term, inverse: () => Real): Term {
    const ends = [scaled(below, this.values.real(node).neg()), ...(above ? [above] : [])];
    const result = this.add(() => {
      // The factors are fixed for the step, and so the order's longest chain of operations is short.
      const over = inverse();
      return this.combination(
        ends.map(term => scaled(term, over)),
        inner.sum?.mul(below.scale.mul(over).neg())
      );
    });
    const inner: Convolution = this.convolutions.of(below.series, result.series);
    return result;
  }

  /** From y*y = a. */
  private root(node: Expr, u: Term): Term {
    const half = this.values.real(node).under(0.5);
    const result = this.add(() => {
      const over = this.awayFromZero(node.args[0], u, half);
      return this.combination([scaled(u, over)], inner.sum?.mul(over.neg()));
    });
    const inner: Convolution = this.convolutions.of(result.series, result.series);
    return result;
  }

  /** From a*y' = c*y*a': y[k] = ((c + 1)*<Da, y>/k - <a, y> + c*y[0]*a[k])/a[0]. */
  private power(node: Expr, u: Term): Term | null {
    const { g, values, termOf } = this;
    const [base, exponent] = node.args;
    const whole = Number.isInteger(exponent.value) ? exponent.value : 0;
    if (base.op === 'exp') return this.chain([[termOf(base.args[0]), g.mul(exponent, node)]], true);
    // Powers of a root are those of its argument.
    if (base.op === 'sqrt' && whole > 1)
      return termOf(g.mul(g.apply('pow', base.args[0], whole >> 1), whole % 2 ? base : 1));
    if (whole === 2) return this.product(values.real(base), u, values.real(base), u);
    // Products hold at 0 too.
    if (whole > 2)
      return termOf(
        whole % 2 ? g.mul(base, g.apply('pow', base, whole - 1)) : g.apply('pow', g.apply('pow', base, whole / 2), 2)
      );
    const [c, y, inverse] = [values.real(exponent), values.real(node), values.real(base).under(u.scale)];
    const result = this.add(order => {
      const over = this.awayFromZero(base, u, inverse);
      const inner = plain.sum?.neg();
      const both = weighted.sum?.fma(c.add(1).mul(order.inverse), inner!);
      return this.combination([{ series: u.series, scale: c.mul(y).mul(over) }], both?.mul(over));
    });
    const [weighted, plain]: Convolution[] = [this.derivative(u.series), u.series].map(series =>
      this.convolutions.of(series, result.series)
    );
    return result;
  }

  /** `factor`, or 0 where the argument is too near its zero for a series. */
  private awayFromZero(argument: Expr, { series, scale }: Term, factor: Real): Real {
    const distance = series.first.mul(scale).abs().mul(NEAREST_ZERO[factor.b.precision]);
    return this.values.real(argument).abs().gt(distance).and(factor.isFinite()).select(factor, 0);
  }

  /** The sum of some terms' coefficients of the order at hand. */
  private combination(terms: readonly Term[], initial: Real = this.one.lift(0)): Real {
    const isPlain = ({ scale }: Term) => +(scale.constant === 1);
    return terms
      .toSorted((a, b) => isPlain(b) - isPlain(a))
      .reduce((sum, { series, scale }) => series.current?.fma(scale, sum) ?? sum, initial);
  }

  private add(rule: (order: Order) => Real, isRamp = false): Term {
    this.series.push(new Series(rule, isRamp));
    return { series: this.series.at(-1)!, scale: this.one };
  }

  private derivative(series: Series): Series {
    if (series.isRamp) return series;
    if (!this.derivatives.has(series))
      this.derivatives.set(series, this.add(order => series.current!.mul(order.asReal)).series);
    return this.derivatives.get(series)!;
  }
}

const scaled = ({ series, scale }: Term, factor: Real): Term => ({ series, scale: scale.mul(factor) });

/** 1 if two factors are surely equal, -1 if they are opposite, and otherwise 0. */
function signBetween(a: Real, b: Real): number {
  if (a.node === b.node) return 1;
  return a.neg().node === b.node ? -1 : 0;
}
