import {
  CONTINUOUS,
  costOf,
  foldOver,
  isComparison,
  isNumber,
  postOrder,
  Role,
  substituter,
  type Expr,
  type Graph
} from '../../symbolic';

/** Where a comparison, corner or `floor` of the states in a right side switches: at the zero of `margin`. */
export interface Surface {
  margin: Expr;
  /** The symbol for the margin's sign, which holds for a step: 1, 0, -1 or NaN. */
  side: Expr;
  /** For `floor(of)`: the symbol for the nearest whole number, from which the margin counts. */
  level?: { symbol: Expr; of: Expr };
  /** Whether a frozen value jumps there. */
  jumps: boolean;
  /** Set where the run may swing to and fro across it. A crossing then counts only beyond the tolerance. */
  isLoose: boolean;
  /** Set for the flank of a smooth pulse. A step that passed it may have missed the foot, and must end there. */
  isFlank?: boolean;
  /**
   * Where the run may slide along it: the margin's rate on each side, and the symbol for whether it does. Without a
   * symbol the rates cannot slide, and the run must be solved again.
   */
  sliding?: { symbol?: Expr; above: Expr; below: Expr };
}

/** Each surface is written out in the kernel. Past this many, corners are left to error control, and then jumps to `Guards`. */
const MAX_SURFACES = 64;

const CHEAP_SLIDING = 120;

const isJump = ({ op }: Expr) => op === 'lt' || op === 'le' || op === 'sign' || op === 'floor' || op === 'mod';
const isCorner = ({ op }: Expr) => op === 'abs' || op === 'min' || op === 'max';
const underStates = (roots: readonly Expr[]) =>
  postOrder(roots, node => !(node.roles & Role.state)).filter(node => node.roles & Role.state);

/** Finds the switches that the states throw, and freezes them, so that a step sees smooth equations. */
export class StateSwitches {
  /** Each after those that its margin holds. */
  readonly surfaces: Surface[] = [];
  /** The expression with its switches on their stored sides. */
  readonly freeze: (root: Expr) => Expr;
  /** The margins of the comparisons that there was no room for. */
  readonly unwatched: Expr[];
  private readonly known = new Map<string, Surface>();

  /** Unless it `freezes`, the switches are located, and still computed from the state. */
  constructor(
    private readonly g: Graph,
    private readonly nameOf: (node: Expr) => string,
    sides: readonly Expr[],
    freezes: boolean
  ) {
    const nodes = underStates(sides);
    const [jumps, corners] = [nodes.filter(isJump), nodes.filter(isCorner)];
    const fits = (some: Expr[]) => new Set(some.map(keyOf)).size <= MAX_SURFACES;
    const watched = new Set(fits([...jumps, ...corners]) ? [...jumps, ...corners] : fits(jumps) ? jumps : []);
    this.unwatched = jumps.flatMap(node =>
      isComparison(node.op) && !watched.has(node) ? g.sub(node.args[0], node.args[1]) : []
    );
    // Carried past its corner, max(x, 0) under a logarithm or a root would be out of that function's domain.
    const fragile = new Set(underStates(nodes.flatMap(domainOperands)).filter(isCorner));
    this.freeze = foldOver<Expr>(
      (node, args) => {
        const live = g.rebuild(node, args);
        if (!watched.has(node) || !(live.roles & CONTINUOUS)) return live;
        const surface = this.surfaceOf(live);
        if (!freezes || fragile.has(node)) return ((surface.isLoose ||= !freezes), live);
        surface.jumps ||= isJump(node);
        return this.onSide(live, surface);
      },
      node => (node.roles & Role.state ? undefined : node)
    );
  }

  /** Makes steps end at the zeros of a margin, if there is room. */
  watchFlank(margin: Expr): void {
    if (this.surfaces.length < MAX_SURFACES)
      Object.assign(this.surfaceOf(this.g.apply('lt', 0, margin)), { isLoose: true, isFlank: true });
  }

  /**
   * Filippov's rule. Where both sides push toward a surface, the run follows it, with the blend f- + a*(f+ - f-) of the
   * two sides' rates that leaves the margin as it is: a = d-/(d- - d+), where d is the margin's rate on each side.
   * Surfaces are taken in turn, each on the rates that already slide along the ones before. Most large models never
   * slide, so where it is dear it is left out, unless it `isNeeded`.
   */
  withSliding(
    given: readonly Expr[],
    rateOf: (rates: readonly Expr[]) => (margin: Expr) => Expr,
    walls: ReadonlySet<string>,
    isNeeded: boolean
  ): Expr[] {
    const { g } = this;
    // Coupled surfaces multiply the work. Past this the rest chatter, which is slow and not wrong.
    const budget = 6 * costOf(given) + 1500;
    let rates = [...given];
    for (const [key, surface] of this.known) {
      if (!surface.jumps || walls.has(key)) continue;
      const [up, down] = [1, -1].map(sign => substituter(g, new Map([[surface.side, g.number(sign)]])));
      const [above, below] = [up, down].map(onSide => rateOf(rates.map(onSide))(surface.margin));
      if (above === below) continue;
      if (!isNeeded && costOf([above, below]) > CHEAP_SLIDING) {
        surface.sliding = { above, below };
        continue;
      }
      const symbol = g.symbol(`${surface.side.name} sliding`, Role.held);
      const gap = g.sub(below, above);
      const share = g.select(g.apply('eq', gap, 0), 0.5, g.div(below, gap));
      const blend = (rate: Expr) =>
        up(rate) === down(rate)
          ? rate
          : g.select(symbol, g.add(down(rate), g.mul(share, g.sub(up(rate), down(rate)))), rate);
      const blended = rates.map(blend);
      if (costOf(blended) > budget) {
        surface.isLoose = true;
        continue;
      }
      rates = blended;
      for (const { sliding } of this.surfaces)
        if (sliding) [sliding.above, sliding.below] = [blend(sliding.above), blend(sliding.below)];
      surface.sliding = { symbol, above, below };
    }
    return rates;
  }

  private surfaceOf(node: Expr): Surface {
    const { g } = this;
    const key = keyOf(node);
    if (!this.known.has(key)) {
      const [a, b = g.number(0)] = node.args;
      const isLevel = node.op === 'floor' || node.op === 'mod';
      const of = node.op === 'mod' ? g.div(a, b) : isLevel ? a : a.roles & Role.state ? g.sub(a, b) : g.sub(b, a);
      const name = `${isLevel ? 'level' : 'surface'} ${this.nameOf(of)}`;
      const level = isLevel ? { of, symbol: g.symbol(`${name} nearest`, Role.held) } : undefined;
      const surface = {
        level,
        margin: level ? g.sub(of, level.symbol) : of,
        side: g.symbol(name, Role.held),
        jumps: false,
        isLoose: false
      };
      // Two spellings of one margin, such as x - 1 > 0 and x > 1, are one surface.
      const twin = this.surfaces.find(other => other.side === surface.side);
      this.known.set(key, twin ?? surface);
      if (!twin) this.surfaces.push(surface);
    }
    return this.known.get(key)!;
  }

  private onSide({ op, args: [a, b = this.g.number(0)] }: Expr, { margin, side, level }: Surface): Expr {
    const { g } = this;
    if (level) {
      const floor = g.sub(level.symbol, g.apply('lt', side, 0));
      return op === 'floor' ? floor : g.sub(a, g.mul(b, floor));
    }
    // The sign of a - b.
    const sign = margin === g.sub(a, b) ? side : g.neg(side);
    if (op === 'sign') return sign;
    if (op === 'lt' || op === 'le') return g.apply(op, sign, 0);
    const [whenBelow, otherwise] = op === 'abs' ? [g.neg(a), a] : op === 'min' ? [a, b] : [b, a];
    // If neither comparison holds, an argument is NaN, and so must the result be.
    return g.select(g.apply('lt', sign, 0), whenBelow, g.select(g.apply('le', 0, sign), otherwise, sign));
  }
}

/** The same for all operations that switch where the same two values meet. */
export function keyOf({ op, args }: Pick<Expr, 'op' | 'args'>): string {
  if (op === 'floor' || op === 'mod') return `${op} ${args.map(arg => arg.id)}`;
  return String(
    args
      .filter(arg => !isNumber(arg, 0))
      .map(arg => arg.id)
      .sort()
  );
}

/** The arguments of an operation that it is not defined for all values of. */
function domainOperands(node: Expr): readonly Expr[] {
  if (node.op === 'div') return [node.args[1]];
  if (node.op === 'pow') return Number.isInteger(node.args[1].value) && node.args[1].value > 0 ? [] : [node.args[0]];
  return /^(sqrt|cbrt|log.*|asin|acos|acosh|atanh|l?gamma)$/.test(node.op) ? node.args : [];
}
