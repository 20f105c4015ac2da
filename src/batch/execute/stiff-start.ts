import { settingSymbol, slopesOf } from '../../solver';
import { evaluator, numberAt, type Expr } from '../../symbolic';
import { runRange } from '../design/design';
import type { Plan } from '../plan/plan';

/** A state that is lost this many times in a run holds an explicit method to 600 steps or more, enough to hand over. */
const STIFF_TURNOVERS = 2000;

/**
 * Whether a lone run is stiff as it starts, by the diagonal of its Jacobian. It is then spared the explicit kernel, which
 * would take longer to build than the run takes, and serve for a few steps. A sweep shares that cost among its runs.
 */
export function startsStiff(plan: Plan): boolean {
  const { graph, rates, states, variables } = plan.problem;
  if (plan.design.size > 1 || !rates) return false;
  const fixed = plan.evaluator(runRange(0, 1));
  const starts = new Map<Expr, Expr>([[graph.time, settingSymbol(graph, 'start')]]);
  for (const { symbol, start } of [...states, ...variables]) starts.set(symbol, start);
  const atStart = evaluator(graph, symbol => fixed(starts.get(symbol) ?? symbol), plan.tables);
  const span = numberAt(fixed('span'), 0) * numberAt(fixed('direction'), 0);
  return slopesOf(graph, rates, states).some((row, i) => {
    const turnovers = row.has(i) ? -span * numberAt(atStart(row.get(i)!), 0) : 0;
    // An infinite slope, as that of a root at 0, lasts no time.
    return turnovers > STIFF_TURNOVERS && turnovers < Infinity;
  });
}
