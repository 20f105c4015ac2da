import { oncePerObject, RecentCache } from '../../ir';
import { inliner, type Experiment, type Model } from '../../language';
import { inputExpander, settingSymbol, type Bound, type Problem } from '../../solver';
import { isNumber, Role, type Expr } from '../../symbolic';

/** A model with its formulas written out, given which derived values have been replaced by numbers. */
export interface Formulas {
  /** For something that is fixed as a run starts. */
  initial(root: Expr): Expr;
  /** For something that is worked out as a run goes. */
  running(root: Expr): Expr;
  measures(calls: Experiment['calls']): Problem['measures'];
  dynamics: Omit<Problem, 'measures' | 'saved'>;
  /** What `dynamics.rates` divide by. Where one is 0, its equation is algebraic. */
  leads: Expr[];
}

const caches = new WeakMap<Model, RecentCache<Formulas>>();

/** `settled` names what is set or swept. */
export function formulasOf(model: Model, settled: Iterable<string>): Formulas {
  const kept = [...settled]
    .filter(name => model.parameters.has(name) && !isNumber(model.parameters.get(name)!.formula))
    .sort();
  if (!caches.has(model)) caches.set(model, new RecentCache(8));
  return caches.get(model)!.obtain(kept.join(' '), () => writeOut(model, new Set(kept)));
}

function writeOut(model: Model, kept: Set<string>): Formulas {
  const { graph, ordered } = model;
  const expandInputs = inputExpander(graph, new Map(model.inputs.map(input => [input.name, input])));
  const inlineAtStart = inliner(graph, ordered, kept, new Map([[graph.time, settingSymbol(graph, 'start')]]));
  const initial = (root: Expr) => expandInputs(inlineAtStart(root));

  const assigned = model.events.flatMap(event => event.assignments.map(({ target }) => target));
  const variables = new Map(
    assigned.flatMap(target =>
      target.roles === Role.parameter ? [[target, graph.symbol(target.name, Role.held)]] : []
    )
  );
  const starts = model.states.map(({ start }) => [start.symbol, inlineAtStart(start.symbol)] as const);
  const inline = inliner(graph, ordered, kept, new Map([...variables, ...starts]));
  const running = (root: Expr) => expandInputs(inline(root));

  const equations = model.equations.map(({ mass, rhs }) => ({
    mass: new Map([...mass].map(([column, entry]) => [column, running(entry)])),
    rhs: running(rhs)
  }));
  const isDiagonal = equations.every(({ mass }, i) => mass.size === 1 && mass.has(i));
  const leads = isDiagonal ? equations.map(({ mass }, i) => mass.get(i)!) : [];
  const bounds = new Map<Expr, Bound>();
  const positions = new Map(model.states.map(({ symbol }, i) => [symbol, i]));
  for (const { state, end, limit } of model.bounds)
    bounds.set(state, { ...bounds.get(state), state: positions.get(state)!, [end]: initial(limit) });
  return {
    initial,
    running,
    measures: oncePerObject(calls =>
      calls.map(({ name, signal, level, rank }) => ({
        name,
        rank,
        signal: signal && running(signal),
        level: level && initial(level)
      }))
    ),
    leads: model.equations.flatMap(({ mass }, i) =>
      isDiagonal && !isNumber(leads[i], 1) ? [initial(mass.get(i)!)] : []
    ),
    dynamics: {
      graph,
      equations,
      bounds: [...bounds.values()],
      rates: isDiagonal ? equations.map(({ rhs }, i) => graph.div(rhs, leads[i])) : undefined,
      states: model.states.map(({ symbol, start }) => ({ symbol, start: initial(start.symbol) })),
      variables: [...variables].map(([parameter, symbol]) => ({ symbol, start: initial(parameter) })),
      events: model.events.map(({ trigger, assignments, stops }, k) => ({
        stops,
        key: String(k),
        assignments: assignments.map(({ target, value }) => ({
          target: variables.get(target) ?? target,
          value: running(value)
        })),
        trigger:
          'condition' in trigger
            ? { condition: running(trigger.condition) }
            : {
                times: trigger.times.map(running),
                every: trigger.every && running(trigger.every),
                until: trigger.until && running(trigger.until)
              }
      }))
    }
  };
}
