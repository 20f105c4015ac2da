import type { Index, Real } from '../../../ir';
import { DYNAMIC, type Expr, type Graph } from '../../../symbolic';
import type { Run } from '../../codegen/run';
import { settingSymbol } from '../../contract/settings';

/** The derivatives as `cores` times factors that an explicit method multiplies into its step, and so gets for free. */
export interface FactoredRates {
  cores: Expr[];
  /** The step times the factor of a state. */
  stepOf(h: Real, i: Index): Real;
}

/** a*b - c as -(c - a*b): WebAssembly has one instruction for the latter only. */
function fusible(g: Graph, rate: Expr): Expr {
  const [left, right] = rate.args;
  return rate.op === 'sub' && left.op === 'mul' && right.op !== 'mul' ? g.neg(g.sub(right, left)) : rate;
}

function split(g: Graph, rate: Expr, isShared: (node: Expr) => boolean): [factor: Expr, core: Expr] {
  let [factor, core] = [g.number(1), fusible(g, rate)];
  for (;;) {
    const fixed = core.roles & DYNAMIC ? core.args.findIndex(isShared) : -1;
    if (core.op === 'neg') [factor, core] = [g.neg(factor), core.args[0]];
    else if (core.op === 'mul' && fixed >= 0) [factor, core] = [g.mul(factor, core.args[fixed]), core.args[1 - fixed]];
    else if (core.op === 'div' && fixed === 1) [factor, core] = [g.div(factor, core.args[1]), core.args[0]];
    else return [factor, core];
    core = fusible(g, core);
  }
}

/** Only a fixed step repays the factors, and only those that all runs share: their products are worked out once. */
export function factorRates({ b, system, space, options, host }: Run): FactoredRates {
  const { graph: g, rates = [] } = system;
  if (space.isLooped) return { cores: rates, stepOf: h => h };
  if (options.controller !== 'fixed' || options.isLiteral)
    return { cores: rates.map(rate => fusible(g, rate)), stepOf: h => h };
  const parts = rates.map(rate => split(g, rate, node => !(node.roles & DYNAMIC) && !host.varies(node)));
  // A product that underflowed would hold its state still.
  const isInRange = (x: Expr) =>
    g.apply('lt', g.apply('abs', g.apply('log2', g.apply('abs', x))), b.format.maxExponent - 24);
  for (const [factor] of parts) {
    const fits = g.apply('and', isInRange(factor), isInRange(g.mul(factor, settingSymbol(g, 'dt'))));
    host.premises.push(g.apply('or', fits, g.apply('eq', factor, 0)));
  }
  return { cores: parts.map(([, core]) => core), stepOf: (h, i) => h.mul(host.real(parts[i.constant!][0])) };
}
