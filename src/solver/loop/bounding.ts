import type { Run } from '../codegen/run';
import { clamped } from '../problem/bounds';

/** Puts each bounded state that has passed a bound back on it. */
export function keepInBounds(run: Run): void {
  const { graph, states, bounds } = run.system.problem;
  if (!bounds.length) return;
  const values = states.map(({ symbol }) => symbol);
  for (const bound of bounds) values[bound.state] = clamped(graph, values[bound.state], bound);
  run.y.assign(run.vector(values, run.clock.moment(), run.y.get));
}
