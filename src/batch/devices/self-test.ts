import type { Device } from '../../ir';
import { codeOf } from '../../solver';
import { runRange } from '../design/design';
import { Plan } from '../plan/plan';
import { ChunkSolver } from '../execute/chunk-solver';

/** Library functions, a loop of many turns, and a run that must fail. */
const TEXT = `x' = exp(-x); y' = k*cos(k*t) + 0*sqrt(k); x(0) = 0; y(0) = 0; k = 1
  @time 0 to 3; @sweep k = [1, 2, -1]; @solver method = rk4, dt = 0.01; @save none`;

/** Whether a device solves a small problem to its known answer. */
export async function computesRightly(device: Device): Promise<boolean> {
  const solver = new ChunkSolver(Plan.of({ text: TEXT }), device, 'f32', 3);
  try {
    const { status, output } = await solver.solve(runRange(0, 3), 0, () => undefined);
    const expected = [Math.log(4), Math.sin(3), Math.log(4), Math.sin(6)];
    return (
      status.join() === (['ok', 'ok', 'nonfinite'] as const).map(codeOf).join() &&
      expected.every((value, i) => Math.abs(output[i] - value) < 1e-4)
    );
  } finally {
    solver.close();
  }
}
