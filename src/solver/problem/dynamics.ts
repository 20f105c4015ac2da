import { CONTINUOUS, rewriter, Role, tangent, type Expr } from '../../symbolic';
import type { KernelOptions } from '../contract/kernel-options';
import { branchRescuer } from './domains';
import { algebraicDeterminants, hazardsOf, type Hazards } from './hazards';
import type { Problem } from './problem';
import { keyOf, StateSwitches, type Surface } from './state-switches';
import type { TimeSwitches } from './time-switches';

/** The right sides as a step computes them, and what must be watched as it does. */
export interface Dynamics {
  sides: Expr[];
  surfaces: Surface[];
  /** Functions of time whose zeros are switches that no formula can place. */
  curved: Expr[];
  /** For adaptive steps only. Its `curvedFlanks` are those in time alone. */
  hazards?: Hazards;
}

export interface Rewriting {
  switches: TimeSwitches;
  positions: ReadonlyMap<Expr, number>;
  fingerprint(node: Expr): string;
  /** Freezes the switches in time. */
  inTime(root: Expr): Expr;
  soften(root: Expr): Expr;
}

/** The derivative of an expression along a solution with these rates, while all that is frozen holds. */
export const rateFinder = ({ graph: g }: Problem, positions: Rewriting['positions'], rates?: readonly Expr[]) =>
  tangent(g, node =>
    node === g.time
      ? 1
      : !(node.roles & CONTINUOUS)
        ? 0
        : node.op === 'symbol'
          ? (rates?.[positions.get(node)!] ?? 0)
          : undefined
  );

export interface Adaptive extends Pick<KernelOptions, 'slides'> {
  /** The right sides before any rewriting for speed, which would hide their shapes. */
  written: readonly Expr[];
}

/** Steps that are not `adaptive` take what the states switch as it comes. */
export function dynamicsOf(problem: Problem, rewriting: Rewriting, adaptive?: Adaptive): Dynamics {
  const { graph: g, equations, states, bounds } = problem;
  const { switches, positions, inTime, soften } = rewriting;
  // A cube root turns as sharply at 0 as a jump does, and a run can be caught there.
  const spell = rewriter(g, ({ op, args: [base] }) =>
    adaptive && op === 'cbrt' && base.roles & Role.state
      ? g.mul(g.apply('sign', base), g.apply(op, g.apply('abs', base)))
      : undefined
  );
  let sides = equations.map(({ rhs }) => spell(inTime(rhs)));
  const curved = switches.curved(sides);
  let [surfaces, hazards] = [[] as Surface[], undefined as Hazards | undefined];
  if (adaptive) {
    // Frozen on the wrong side, an algebraic equation might have no solution to find the right side from.
    const stateSwitches = new StateSwitches(g, rewriting.fingerprint, sides, !!problem.rates);
    sides = sides.map(stateSwitches.freeze);
    hazards = {
      edges: stateSwitches.unwatched,
      ...hazardsOf(g, adaptive.written.map(inTime).map(stateSwitches.freeze), positions, switches.isLinear)
    };
    hazards.poles.push(
      ...algebraicDeterminants(
        g,
        equations.map(({ mass }, i) => ({ mass, rhs: sides[i] })),
        states.map(({ symbol }) => symbol)
      )
    );
    for (const margin of hazards.curvedFlanks) if (margin.roles & Role.state) stateSwitches.watchFlank(margin);
    hazards.curvedFlanks = hazards.curvedFlanks.filter(margin => !(margin.roles & Role.state));
    const walls = bounds.flatMap(({ state, low, high }) =>
      [low, high].flatMap(limit => (limit ? keyOf({ op: 'le', args: [states[state].symbol, limit] }) : []))
    );
    sides = stateSwitches.withSliding(
      sides,
      rates => rateFinder(problem, positions, rates),
      new Set(walls),
      adaptive.slides
    );
    surfaces = stateSwitches.surfaces;
  }

  const live = new Map(surfaces.map(({ side, margin }) => [side, g.apply('sign', margin)]));
  for (const { symbol, kind, line } of switches.frozen.values())
    if (kind !== 'floor' && kind !== 'search') live.set(symbol, g.apply(kind, line, 0));
  const rescue = branchRescuer(g, live);
  for (const surface of surfaces) {
    const { margin, sliding } = surface;
    surface.margin = soften(margin);
    if (sliding) [sliding.above, sliding.below] = [soften(sliding.above), soften(sliding.below)];
  }
  return { sides: sides.map(side => soften(rescue(side))), surfaces, curved, hazards };
}
