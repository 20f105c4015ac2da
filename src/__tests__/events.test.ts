import type { StepperState, Snapshot } from '../batch';
import { expectClose, linspace, range } from './support/numbers';
import { onEveryTarget } from './support/targets';

onEveryTarget(target => {
  const { tolerance } = target;
  const solve = (text: string, options = {}) => target.solve(text, { method: 'tsit5', ...options });

  test('a ball bounces at the located times, and endless bounces are a storm on any floor', async () => {
    const ball = "h' = v; v' = -2; h(0) = floor + 1; v(0) = 0; floor = 0; r = 0.5\n@sweep floor = [0, 1, 100]\n";
    for (const reset of ['v = -r*v', 'v = -r*v, h = floor']) {
      const text = `${ball}when h < floor: ${reset}`;
      const { summary, stats } = await solve(text, { time: [0, 2.25] });
      expectClose(summary['final(h)'], [0.0625, 1.0625, 100.0625], 1e-6, 10 * tolerance);
      expect(stats.events).toEqual([2, 2, 2]);
      for (const r of [0.5, 0.9, 0.01, 0]) {
        const storm = await solve(text, { time: [0, 30], values: { r } });
        expect(storm.summary.status).toEqual(range(3).map(() => 'event_storm'));
        expectClose(
          storm.stats.t_end,
          range(3).map(() => (1 + r) / (1 - r)),
          0.03
        );
      }
    }
  });

  test('resets that pile up are passed only where firing twice would change nothing', async () => {
    const { summary } = await solve("a' = -1; b' = 1; a(0) = 1; b(0) = 0; when b > a: b = 0", { time: [0, 2] });
    expectClose(summary['final(b)'], 1, 10 * tolerance);
    for (const event of ['when x > 1: x = 1', 'when x >= 1: x = 1 - gap, gap = gap/2']) {
      const { summary, stats } = await solve(`x' = 1; x(0) = 0; gap = 1; ${event}`);
      expect([summary.status[0], stats.events[0] < 1000]).toEqual(['event_storm', true]);
    }
  });

  test('a condition that turns twice within a step is seen', async () => {
    const depths = target.precision === 'f64' ? [0.25, 1e-2, 1e-4] : [0.25, 1e-2];
    const { stats } = await solve("x' = 2*(t - 5); x(0) = 25 - d; d = 1; when x < 0: stop", { sweep: { d: depths } });
    expectClose(
      stats.t_end,
      depths.map(d => 5 - Math.sqrt(d)),
      tolerance
    );
    const band = await solve("x' = 1; x(0) = 0; when x > 7 and x < 7.001: stop");
    expectClose(band.stats.t_end, 7, 1e-6);
    const fast = await solve("n' = 0; n(0) = 0; x' = 1; x(0) = 0; when sin(40x) > 0.99: n = n + 1");
    expect(fast.summary['final(n)']).toEqual([64]);
  });

  test('an event fires once for each turn from false to true, and not for being true at the start', async () => {
    const text =
      "x' = v; v' = -x; n' = 0; m' = 0; x(0) = 0; v(0) = 1; n(0) = 0; m(0) = 0\nwhen x > 0.5: n = n + 1\nwhen v >= 0: m = m + 1\n@time 0 to 100";
    for (const options of [{}, { method: 'rk4', dt: 0.05 }]) {
      const { summary } = await solve(text, options);
      expect([summary['final(n)'], summary['final(m)']]).toEqual([[16], [16]]);
    }
  });

  test('right sides see the values from before, events fire in written order, and one may set off another', async () => {
    const text = `a' = 0; b' = 0; c' = 0; a(0) = 1; b(0) = 2; c(0) = 0
      at 1: a = b, b = a
      at 1: a = 10*a
      when a > 5: c = a + b
      when t >= 10: c = c + 100`;
    const { summary } = await solve(text);
    expect(['a', 'b', 'c'].map(name => summary[`final(${name})`][0])).toEqual([20, 1, 121]);
  });

  test('events that set each other off for ever are a storm', async () => {
    const { summary, stats } = await solve("x' = 1; x(0) = 0; s = 0\nwhen x > 1 and s == 0: s = 1\nwhen s == 1: s = 0");
    expect(summary.status).toEqual(['event_storm']);
    expectClose(stats.t_end, 1, 1e-5);
  });

  test('timed events include the start and the end, and a sample at their time holds the value after', async () => {
    const text =
      "c' = 0; c(0) = 0; gap = 0.1\nat 0 every gap: c = c + 1\n@time 0 to 0.6\n@save every 0.3\n@sweep gap = [0.1, 0.2]";
    expect((await solve(text)).trajectories.c).toEqual([1, 4, 7, 1, 2, 4]);
    const listed = await solve(
      `c' = 0; d' = 0; c(0) = 0; d(0) = 0\nat ${range(30).map(k => k / 2 - 1)}, 3: c = c + 1\nat 1 every 2 to 5: d = d + 1`
    );
    expect([listed.summary['final(c)'], listed.summary['final(d)']]).toEqual([[22], [3]]);
  });

  test('an event sets a parameter, and what is derived from it follows', async () => {
    const text =
      "x' = -x/tau; x(0) = k; k = 1; tau = 1/k; on = -9; y' = t < on + 0.5; y(0) = 0\nwhen x < 0.5: k = 3, on = t\n@time 0 to 2";
    const { summary } = await solve(text);
    expectClose(
      [summary['final(x)'][0], summary['final(y)'][0]],
      [0.5 * Math.exp(-3 * (2 - Math.LN2)), 0.5],
      tolerance
    );
  });

  test('stop ends the run, and its measures, at the event', async () => {
    const { summary, stats, trajectories } = await solve(
      "x' = 2; x(0) = 0; when x > 5: stop\n@measure mean(x), final(x)\n@save every 1"
    );
    expect([summary.status, trajectories.t]).toEqual([['stopped'], [0, 1, 2]]);
    expectClose([stats.t_end[0], summary['mean(x)'][0], summary['final(x)'][0]], [2.5, 2.5, 5], 1e-5);
  });

  test('inputs are held, joined or wrapped as asked, and no spike in one is missed', async () => {
    const text = `input a, kind = hold; input b, kind = linear, outside = zero; input c, kind = linear, outside = wrap; input spike, kind = linear
      w' = a; x' = b; y' = c; z' = spike; w(0) = 0; x(0) = 0; y(0) = 0; z(0) = 0
      @time -1 to 9
      @save a, b, c at 1, 4, 8.5`;
    const steps: [number[], number[]] = [
      [0, 1, 4],
      [0, 2, 1]
    ];
    const { summary, trajectories } = await solve(text, {
      inputs: {
        a: steps,
        b: steps,
        c: steps,
        spike: [
          [0, 7, 7.001, 7.002],
          [0, 0, 1000, 0]
        ]
      }
    });
    expectClose(
      [...'wxyz'].map(name => summary[`final(${name})`][0]),
      [11, 5.5, 7 / 6 + 12, 1],
      1e-5
    );
    expectClose([...trajectories.a, ...trajectories.b, ...trajectories.c], [2, 1, 1, 2, 1, 0, 2, 0, 1], 1e-6);
  });

  test('a cubic input on uneven times reproduces a cubic, also when delayed', async () => {
    const times = linspace(0, 2, 9).map(s => s * s);
    const { summary } = await solve("input u; x' = u; y' = u(t - 1); x(0) = 0; y(0) = 0", {
      time: [0, 4],
      inputs: { u: [times, times.map(t => t ** 3)] }
    });
    expectClose([summary['final(x)'][0], summary['final(y)'][0]], [64, 81 / 4], 1e-5);
  });

  test('a stepper keeps its step and first stage, stops at a condition, and takes changes', async () => {
    const request = target.request("x' = v; v' = -k*x; x(0) = 0; v(0) = 1; k = 1", { method: 'dopri5' });
    let now: StepperState & { snapshot?: Snapshot } = await target.ask('step', request, {});
    const act = async (call: object) => (now = await target.ask('step', request, { snapshot: now.snapshot, ...call }));
    for (const t of [0.5, 1, 2]) await act({ advance: { t } });
    expectClose(now.state, [Math.sin(2), Math.cos(2)], tolerance);
    expect(now.evaluations).toBe(2 + 6 * (now.steps + now.rejected));
    for (const turns of [1, 3]) {
      await act({ advance: { t: 50, until: 'x < 0' } });
      expect(now.status).toBe('stopped');
      expectClose([now.t], turns * Math.PI, tolerance);
    }
    await act({ set: { k: 0, v: 2 } });
    await act({ advance: { t: 20 } });
    expectClose([now.t, now.state[0]], [20, 2 * (20 - 3 * Math.PI)], tolerance);
  });
});
