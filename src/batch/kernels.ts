import { RecentCache } from '../ir';
import { keywordSpan, ModelError } from '../language';
import { buildKernel, Unsolvable, type Kernel, type KernelOptions, type Problem } from '../solver';
import { spanOfOption } from './models';
import type { Plan } from './plan';

const caches = new WeakMap<object, RecentCache<Kernel>>();

/** The kernel for a problem of a plan. Values, times and tolerances are no part of it, so changing them never recompiles. */
export function kernelFor(plan: Plan, problem: Problem, options: KernelOptions): Kernel {
  const { method, varying, ...rest } = options;
  const key = JSON.stringify([
    rest,
    method.key ?? method.name,
    [...varying].sort(),
    !problem.rates,
    problem.events.map(event => event.key),
    problem.saved.map(value => value.id),
    problem.measures.map(({ name, signal, level, rank }) => [name, signal?.id, level?.id, rank])
  ]);
  if (!caches.has(plan.formulas)) caches.set(plan.formulas, new RecentCache(16));
  try {
    return caches.get(plan.formulas)!.obtain(key, () => buildKernel(problem, options));
  } catch (error) {
    if (!(error instanceof Unsolvable)) throw error;
    const { subject, message } = error;
    if ('option' in subject)
      throw ModelError.at(plan.model.text, spanOfOption(plan.experiment, subject.option), message);
    const source =
      'measure' in subject ? plan.experiment.calls[subject.measure] : plan.model.equations[subject.equation];
    throw ModelError.at(plan.model.text, source?.span ?? keywordSpan(''), message);
  }
}
