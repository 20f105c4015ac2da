import type { Snapshot, StepperState } from '../../batch';
import { expectClose } from '../support/numbers';
import { DOUBLE, onEveryTarget } from '../support/targets';

/** The problem E5. It keeps b = c + d, and once a is gone b' = -1e9*b^2, so b tends to 1/(1e9*t). */
const E5 = `a' = -1e-9*a - 1e7*a*c
  b' = 1e-9*a - 1e9*b*c
  c' = 1e-9*a - c*(b*1e9) - c*(1e7*a) + 1e3*d
  d' = 1e7*a*c - 1e3*d
  a(0) = 0.002; b(0) = 0; c(0) = 0; d(0) = 0
  @time 0 to 1e13
  @measure ratio = final(b/(c + d)), late = 1e22*final(b)
  @solver rtol = 1e-4, atol = 1e-29
  @save none`;

/** b and c are made and lost together, in two volumes. */
const PAIR = `a' = -a; b' = (a - k*b*c)/V; c' = a - k*b*c
  a(0) = 1; b(0) = 0; c(0) = 0; V = 3; k = 1e6
  @solver method = rodas5p, rtol = 1e-4, atol = 1e-29
  @save none\n`;

onEveryTarget(target => {
  // The last rates are near 1e-35, so a Newton method's residuals are subnormal in f32, and a GPU may flush those.
  const methods = ['auto', 'rodas5p', ...(target.backend !== 'webgpu' ? ['kvaerno5'] : [])];

  test.each(methods)('a conserved difference outlives large species under %s', async method => {
    const { summary } = await target.solve(E5, { method });
    expectClose([...summary.ratio, ...summary.late], [1, 1], 3e-3);
  });

  test('so does one across volumes, until an event changes it', async () => {
    const { summary } = await target.solve(
      `${PAIR}dose = 0; at 100: c = c + dose\n@sweep dose = [0, 0.25]\n@time 0 to 1e12\n@measure late = 1e18*final(b), final(c)`
    );
    expectClose([summary.late[0], summary['final(c)'][1]], [1, 0.25], 3e-3);
  });
});

test("a stepper's edit changes a conserved difference", async () => {
  const request = DOUBLE.request(PAIR);
  let now: StepperState & { snapshot?: Snapshot } = await DOUBLE.ask('step', request, {});
  for (const call of [{ advance: { t: 100 } }, { set: { b: 0.5, c: 0.3 } }, { advance: { t: 200 } }])
    now = await DOUBLE.ask('step', request, { snapshot: now.snapshot, ...call });
  expectClose([now.state[1]], 0.4, 1e-6);
});
