import { keywordSpan, LIMITS, Mistake, type Experiment, type Model, type Span } from '../../language';
import { costOfNode, DYNAMIC, foldOver, type Expr } from '../../symbolic';

/** A function, an event, or a measure that follows the run takes about as much code as this many operations. */
const HEAVY = 20;

const TOO_LARGE =
  `With this the model has more than ${LIMITS.operations.toLocaleString('en')} operations to compile, which is the limit. ` +
  'Use fewer terms, events or measures, or put data in an input.';

/**
 * Refuses a model whose kernel would be too large, before any is built. Operations of one form, as in the equations of
 * an array or the terms of a long sum, can share a loop, and count once.
 */
export function checkSize({ equations, events }: Model, { calls }: Experiment, saved: Map<string, Expr>): void {
  const forms = new Map<string, number>();
  let size = 0;
  const formOf = foldOver<number>(
    (node, args) => {
      const key = `${node.op} ${args}`;
      if (!forms.has(key)) {
        forms.set(key, forms.size + 2);
        size += Math.min(costOfNode(node), HEAVY);
      }
      return forms.get(key)!;
    },
    node => (!(node.roles & DYNAMIC) ? 0 : node.op === 'symbol' ? 1 : undefined)
  );
  const add = (span: Span, roots: Expr[], own = 0) => {
    roots.forEach(root => formOf(root));
    if ((size += own) > LIMITS.operations) throw new Mistake(TOO_LARGE, span);
  };
  for (const { rhs, span } of equations) add(span, [rhs]);
  for (const { trigger, assignments, span } of events) {
    const values = assignments.map(({ value }) => value);
    if ('condition' in trigger) add(span, [trigger.condition, ...values], HEAVY);
    else add(span, values, HEAVY / 4);
  }
  for (const { name, signal, span } of calls) add(span, signal ? [signal] : [], name === 'final' ? 0 : HEAVY);
  add(keywordSpan('save'), [...saved.values()]);
}
