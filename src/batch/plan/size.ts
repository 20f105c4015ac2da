import { oncePerObject, RecentCache } from '../../ir';
import {
  keywordSpan,
  LIMITS,
  Mistake,
  TOO_MANY_OPERATIONS,
  WEIGHTS,
  type Experiment,
  type Model,
  type Span
} from '../../language';
import { costOfNode, DYNAMIC, foldOver, type Expr } from '../../symbolic';

const passedOf = oncePerObject<Model, RecentCache<void>>(() => new RecentCache(8));
const keyOf = oncePerObject((calls: Experiment['calls']) => calls.map(({ symbol }) => symbol.id).join());

/**
 * Refuses a model whose kernel would be too large, before any is built. Operations of one form, as in the equations of
 * an array or the terms of a long sum, can share a loop, and count once.
 */
export function checkSize(model: Model, { calls }: Experiment, saved: Map<string, Expr>): void {
  const key = `${keyOf(calls)} ${[...saved.values()].map(({ id }) => id)}`;
  passedOf(model).obtain(key, () => count(model, calls, saved));
}

function count({ equations, events }: Model, calls: Experiment['calls'], saved: Map<string, Expr>): void {
  const forms = new Map<string, number>();
  let size = 0;
  const formOf = foldOver<number>(
    (node, args) => {
      const key = `${node.op} ${args}`;
      if (!forms.has(key)) {
        forms.set(key, forms.size + 2);
        size += Math.min(costOfNode(node), WEIGHTS.function);
      }
      return forms.get(key)!;
    },
    node => (!(node.roles & DYNAMIC) ? 0 : node.op === 'symbol' ? 1 : undefined)
  );
  const add = (span: Span, roots: Expr[], own = 0) => {
    roots.forEach(root => formOf(root));
    if ((size += own) > LIMITS.operations) throw new Mistake(TOO_MANY_OPERATIONS, span);
  };
  for (const { rhs, span } of equations) add(span, [rhs]);
  for (const { trigger, assignments, span } of events) {
    const values = assignments.map(({ value }) => value);
    if ('condition' in trigger) add(span, [trigger.condition, ...values], WEIGHTS.when);
    else add(span, values, WEIGHTS.at);
  }
  for (const { name, signal, span } of calls) add(span, signal ? [signal] : [], name === 'final' ? 0 : WEIGHTS.measure);
  add(keywordSpan('save'), [...saved.values()]);
}
