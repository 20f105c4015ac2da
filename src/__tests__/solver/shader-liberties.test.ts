import { describeWithGpu, Target } from '../support/targets';

const gpuWith = (fault: string) => new Target(`node ${fault}`, 'webgpu', 'f32', fault);
const WHOLE = 'k = 1; @sweep k = linspace(1, 200, 200); @save none';
const distinct = (values: number[]) => [...new Set(values)];

describeWithGpu('a shader compiler', () => {
  describe.each(['rk4, dt = 0.5', 'tsit5'])('under %s', method => {
    test('that divides by a reciprocal leaves whole quotients whole', async () => {
      const { summary } = await gpuWith('reciprocal').solve(`n' = 0; n(0) = k; ${WHOLE}; @solver method = ${method}
        a' = floor(n/k); b' = n/k >= 1; a(0) = 0; b(0) = 0; @time 0 to 1`);
      for (const name of ['final(a)', 'final(b)']) expect(distinct(summary[name].map(Math.round))).toEqual([1]);
    });
  });

  test('that divides by a reciprocal counts whole periods of time', async () => {
    const { summary } = await gpuWith('reciprocal').solve(`x' = 0; x(0) = 0; ${WHOLE}; @time 0 to 2000
      at 5*k: x = floor(t/k)
      @measure final(x), periods = final(floor(t*k/(400*k)))`);
    expect([distinct(summary['final(x)']), distinct(summary.periods)]).toEqual([[5], [5]]);
  });

  test('that fuses products into sums does not change a comparison', async () => {
    const { summary } = await gpuWith('contracting').solve(`n' = 0; m' = 0; n(0) = k/7; m(0) = 0; ${WHOLE}
      at 0.5: m = n*n
      @time 0 to 1; @solver method = euler, dt = 0.25; @measure same = final(n*n - m == 0)`);
    expect(distinct(summary.same)).toEqual([1]);
  });

  test.each(['no-nan', 'no-infinity'])('that makes %s fails the self-test', fault =>
    expect(gpuWith(fault).solve("x' = -x; x(0) = 1")).rejects.toThrow('wrong answers in a self-test')
  );

  test('that takes every value to be finite cannot hide a failure', async () => {
    const { summary } = await gpuWith('folding').solve("x' = x^2; x(0) = 1; @time 0 to 3", { method: 'rk4', dt: 0.01 });
    expect(summary.status).toEqual(['nonfinite']);
  });
});
