import type { Index, Real } from '../../ir';
import { DYNAMIC, type Expr, type Graph } from '../../symbolic';
import { settingSymbol } from '../problem';
import type { Run } from '../run';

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

function split(g: Graph, rate: Expr): [factor: Expr, core: Expr] {
  let [factor, core] = [g.number(1), fusible(g, rate)];
  for (;;) {
    const fixed = core.roles & DYNAMIC ? core.args.findIndex(arg => !(arg.roles & DYNAMIC)) : -1;
    if (core.op === 'neg') [factor, core] = [g.neg(factor), core.args[0]];
    else if (core.op === 'mul' && fixed >= 0) [factor, core] = [g.mul(factor, core.args[fixed]), core.args[1 - fixed]];
    else if (core.op === 'div' && fixed === 1) [factor, core] = [g.div(factor, core.args[1]), core.args[0]];
    else return [factor, core];
    core = fusible(g, core);
  }
}

/** Only a fixed step repays the factors: its products with them are worked out once. */
export function factorRates({ b, system, space, options, constants }: Run): FactoredRates {
  const { graph: g, rates = [] } = system;
  if (space.isLooped) return { cores: rates, stepOf: h => h };
  if (options.controller !== 'fixed') return { cores: rates.map(rate => fusible(g, rate)), stepOf: h => h };
  const parts = rates.map(rate => split(g, rate));
  // A product that underflowed would hold its state still. As NaN it fails the run instead.
  const least = 2 ** (b.format.minExponent + 8);
  const vetted = (factor: Expr) => {
    const isLost = g.apply('lt', g.apply('abs', g.mul(factor, settingSymbol(g, 'dt'))), least);
    return Math.abs(factor.value) === 1 ? factor : g.select(g.apply('and', isLost, factor), NaN, factor);
  };
  const factors = parts.map(([factor]) => vetted(factor));
  return { cores: parts.map(([, core]) => core), stepOf: (h, i) => h.mul(constants.real(factors[i.constant!])) };
}
