import type { Device } from '../../ir';
import { codeOf } from '../../solver';
import { runRange } from '../design/design';
import { Plan } from '../plan/plan';
import { ChunkSolver } from '../execute/chunk-solver';

/** Library functions, a loop of many turns, and runs that must fail: by a given NaN, one made there, and overflow. */
const TEXT = `x' = exp(-x); y' = k*cos(k*t) + 0*sqrt(k); x(0) = 0; y(0) = 0; k = 1
  z' = (z*z if k == 4 else sqrt(z)); z(0) = -1 if k == 3 else 1
  @time 0 to 3; @sweep k = [1, 2, -1, 3, 4]; @solver method = rk4, dt = 0.01; @save none`;
const STATUSES = ['ok', 'ok', 'nonfinite', 'nonfinite', 'nonfinite'] as const;

/** Whether a device solves a small problem to its known answer. */
export async function computesRightly(device: Device): Promise<boolean> {
  const solver = new ChunkSolver(Plan.of({ text: TEXT }), device, 'f32', STATUSES.length);
  try {
    const { status, output } = await solver.solve(runRange(0, STATUSES.length), 0, () => undefined);
    const expected = [1, 2].flatMap(k => [Math.log(4), Math.sin(3 * k), 2.5 ** 2]);
    return (
      status.join() === STATUSES.map(codeOf).join() && expected.every((value, i) => Math.abs(output[i] - value) < 1e-4)
    );
  } finally {
    solver.close();
  }
}
