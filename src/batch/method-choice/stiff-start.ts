import { settingSymbol, slopesOf, type Problem } from '../../solver';
import { costOfNode, evaluator, foldOver, numberAt, Role, type Expr } from '../../symbolic';
import { runRange } from '../design/design';
import { automaticMethods } from '../plan/choose-method';
import type { Plan } from '../plan/plan';

/** A state that is lost this many times in a run holds an explicit method to 600 steps or more, enough to hand over. */
const STIFF_TURNOVERS = 2000;
/** A Jacobian of more operations, as where many states all act on each other, is not made on a mere chance. */
const MAX_JACOBIAN_WORK = 200_000;

/** At most: each operation, once for each state under it. */
function jacobianWork(rates: readonly Expr[]): number {
  let work = 0;
  const statesUnder = foldOver<number>(
    (node, counts) => {
      const count = Math.min(
        rates.length,
        counts.reduce((sum, each) => sum + each, 0)
      );
      work += count * costOfNode(node);
      return count;
    },
    node => (!(node.roles & Role.state) ? 0 : node.op === 'symbol' ? 1 : undefined)
  );
  rates.forEach(rate => statesUnder(rate));
  return work;
}

/** The Jacobian's diagonal, and what stands for each symbol at the start. The plans of a model share their rates. */
const surveys = new WeakMap<readonly Expr[], { diagonal: Expr[]; starts: Map<Expr, Expr> }>();

function surveyOf({ graph, states, variables }: Problem, rates: readonly Expr[]) {
  if (!surveys.has(rates)) {
    const rows = jacobianWork(rates) <= MAX_JACOBIAN_WORK ? slopesOf(graph, rates, states) : [];
    const starts = new Map<Expr, Expr>([[graph.time, settingSymbol(graph, 'start')]]);
    for (const { symbol, start } of [...states, ...variables]) starts.set(symbol, start);
    surveys.set(rates, { starts, diagonal: rows.flatMap((row, i) => row.get(i) ?? []) });
  }
  return surveys.get(rates)!;
}

/** How often the state that is lost fastest at the start would be lost in the whole run, by the Jacobian's diagonal. */
function turnoversOf(plan: Plan, rates: readonly Expr[]): number {
  const { diagonal, starts } = surveyOf(plan.problem, rates);
  const fixed = plan.evaluator(runRange(0, 1));
  const atStart = evaluator(plan.problem.graph, symbol => fixed(starts.get(symbol) ?? symbol), plan.tables);
  const span = numberAt(fixed('span'), 0) * numberAt(fixed('direction'), 0);
  // An infinite slope, as that of a root at 0, lasts no time.
  return diagonal
    .map(slope => -span * numberAt(atStart(slope), 0))
    .reduce((most, own) => (own > most && own < Infinity ? own : most), 0);
}

/**
 * A lone run that is stiff as it starts is spared the explicit kernel, which would take longer to build than the run
 * takes. A sweep shares that cost among its runs. The stiff method is allowed about the steps that stability would force
 * on an explicit one. A run that needs more is held back by accuracy, as a long oscillation is.
 */
export function withStiffStart(plan: Plan): Plan {
  const { design, experiment, methods, problem, request } = plan;
  const { start, chain } = methods;
  if (design.size > 1 || !start || start === request.startsOn || chain.length < 2 || !problem.rates) return plan;
  const turnovers = turnoversOf(plan, problem.rates);
  if (turnovers <= STIFF_TURNOVERS) return plan;
  const method = chain[1].method.name;
  const reason = `${method}, since the run is stiff from its start`;
  const trial = { steps: Math.ceil(turnovers / 2), otherwise: start.method };
  return plan.withMethods(automaticMethods({ method, reason, trial }, experiment.options, problem.states.length));
}
