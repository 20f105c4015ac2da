import { Engine } from '../../batch';
import { expectClose, range } from '../support/numbers';

const text = "x' = v; v' = -x; x(0) = 1; v(0) = 0; @time 0 to 1e6; @solver method = rk4, dt = 1e-3; @save none";
const FIRST_STEPS = range(11).map(k => k * 1e-3);

test('the steps of a run that timed out end at its timeout too', async () =>
  expectClose(await new Engine().stepTimes({ text, options: { timeout: 1 } }, 10), FIRST_STEPS, 1e-12));

test('asking for the steps of a run can be cancelled', async () =>
  expectClose(await new Engine().stepTimes({ text }, 10, AbortSignal.timeout(1000)), FIRST_STEPS, 1e-12));
