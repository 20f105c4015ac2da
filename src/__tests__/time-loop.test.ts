import { expectClose, linspace, range } from './support/numbers';
import { DOUBLE, onEveryTarget } from './support/targets';

const RAMP = "x' = 1; x(0) = 0";
const OSCILLATOR = "x' = v; v' = -x; x(0) = 0; v(0) = 1";

onEveryTarget(target => {
  const { tolerance } = target;

  test('every run of a grid gets its own values, last axis fastest, through lanes that finish at different times', async () => {
    const { summary } = await target.solve(
      "x' = -k*x; x(0) = 2*a; a = 1; k = 1\n@time 0 to 3\n@sweep a = linspace(1, 2, 7)\n@sweep k = geomspace(0.01, 2, 43)"
    );
    expectClose(
      summary.a,
      linspace(1, 2, 7).flatMap(a => range(43).map(() => a)),
      1e-15
    );
    expectClose(
      summary['final(x)'],
      summary.a.map((a, i) => 2 * a * Math.exp(-3 * summary.k[i])),
      tolerance
    );
  });

  test('runs that differ a thousandfold in steps all finish, each with its own result', async () => {
    const { summary, stats } = await target.solve(
      "x' = w*v; v' = -w*x; x(0) = 0; v(0) = 1; w = 1; T = 1\n@time 0 to T\n@save none\n" +
        '@sample 700 lhs: T ~ loguniform(0.01, 20), w ~ uniform(0.5, 1)',
      { method: 'tsit5', dt_max: 0.001 }
    );
    expect(Math.max(...stats.steps)).toBeGreaterThan(1000 * Math.min(...stats.steps));
    expect(stats.t_end).toEqual(summary.T);
    expectClose(
      summary['final(x)'],
      summary.T.map((end, i) => Math.sin(summary.w[i] * end)),
      tolerance
    );
  });

  test('fixed steps take the constant factors of each derivative, also those that are 0 or that events set', async () => {
    const { summary } = await target.solve(
      `a' = (1 - a)/tau; f' = off*(1 - a); b' = -k*b*b/2; c' = -(k*c - 1); d' = g*d; e' = k*tau
      a(0) = 0; b(0) = 1; c(0) = 0; d(0) = 1; e(0) = 0; f(0) = 1; off = 0; tau = 0.5; k = 1; g = 1
      at 0.5: g = -2
      @time 0 to 1; @sweep k = [0, 1e-3, 2]; @measure final(a), final(b), final(c), final(d), final(e), final(f), mean(a)`,
      { method: 'rk4', dt: 0.01 }
    );
    const exact: Record<string, (k: number) => number> = {
      'final(a)': () => 1 - Math.exp(-2),
      'mean(a)': () => 1 + Math.expm1(-2) / 2,
      'final(b)': k => 1 / (1 + k / 2),
      'final(c)': k => (k ? -Math.expm1(-k) / k : 1),
      'final(d)': () => Math.exp(-0.5),
      'final(e)': k => k / 2,
      'final(f)': () => 1
    };
    for (const [name, of] of Object.entries(exact)) expectClose(summary[name], summary.k.map(of), tolerance / 10);
  });

  test('a factor whose product with a fixed step would underflow still moves its state', async () => {
    const scale = target.precision === 'f32' ? 1e36 : 1e306;
    const { summary } = await target.solve(`x' = k*y; y' = 0; x(0) = 0; y(0) = ${scale}; k = 1/${scale}`, {
      time: [0, 1e-18],
      method: 'rk4',
      dt: 1e-20
    });
    expectClose(summary['final(x)'], 1e-18, tolerance, 0);
  });

  test.each(['tsit5', 'dopri5', 'vern7', 'dop853'])(
    'the rounded weights of %s add up, so steps have no bias',
    async method => {
      const { summary } = await target.solve(`${RAMP}\n@time 0 to 1; @save none`, {
        method,
        dt: 2 ** -12,
        controller: 'fixed'
      });
      expectClose(summary['final(x)'], 1, target.precision === 'f32' ? 2 * target.epsilon : 1e-13, 0);
    }
  );

  test('a large sweep of short fixed steps, with uneven ends and failing runs, keeps every run apart', async () => {
    const { summary } = await target.solve(
      "x' = -sqrt(k)*x; x(0) = 1; k = 1; T = 1\n@time 0 to T\n@sample 70001 random: T ~ uniform(0, 1), k ~ uniform(-0.01, 1)",
      { method: 'rk4', dt: 0.05 }
    );
    expect(summary.status).toEqual(summary.k.map(k => (k < 0 ? 'nonfinite' : 'ok')));
    expectClose(
      summary['final(x)'],
      summary.k.map((k, i) => Math.exp(-Math.sqrt(k) * summary.T[i])),
      2e-6
    );
  });

  test('fixed steps land on the end, with no sliver', async () => {
    const { summary, stats } = await target.solve(
      `${RAMP}; T = 1\n@time 0 to T\n@sweep T = [1, 0.3, 0.95, 0.7, 1e-3, 0, -1, 300]`,
      { method: 'rk4', dt: 0.1 }
    );
    expect(stats.steps).toEqual([10, 3, 10, 7, 1, 0, 10, 3000]);
    expect(stats.t_end).toEqual(summary.T);
    expectClose(summary['final(x)'], summary.T, 1e-6);
  });

  test('dt_max, dt_min and a first step are honoured', async () => {
    expect((await target.solve(RAMP, { time: [0, 1], method: 'tsit5', dt: 0.1, dt_max: 0.1 })).stats.steps).toEqual([
      10
    ]);
    expect((await target.solve(RAMP, { time: [0, 1], method: 'tsit5', dt: 0.7, dt_min: 0.7 })).stats.steps).toEqual([
      2
    ]);
    const tooLong = await target.solve("x' = cos(40t); x(0) = 0", { time: [0, 1], method: 'tsit5', dt_min: 0.5 });
    expect(tooLong.summary.status).toEqual(['step_too_small']);
  });

  test('the last step is error-tested even below dt_min', async () => {
    const { summary } = await target.solve("x' = cos(400t) if t > 0.7 else 0; x(0) = 0", {
      time: [0, 1],
      method: 'tsit5',
      dt: 0.7,
      dt_min: 0.7
    });
    expect(summary.status).toEqual(['step_too_small']);
  });

  test('no pulse is stepped over, wherever a run has it and however it is written', async () => {
    const text = `a' = 1024 if s <= t < s + 1/1024 else 0
      b' = 1024*(step(t - s) - step(t - s - 1/1024))
      c' = 1000*pulse(s, 1e-3, 10)
      d' = 1000*(mod(t, 25) < 1e-3)
      f' = 500*(abs(t - s) < 1e-3)
      g' = floor(t/s)
      h' = 1024*max(0, 1 - 1024*abs(t - s))
      a(0) = 0; b(0) = 0; c(0) = 0; d(0) = 0; f(0) = 0; g(0) = 0; h(0) = 0; s = 1
      @time 0 to 100
      @sweep s = [50, 33.3, 71]`;
    for (const options of [{ method: 'tsit5' }, { method: 'rk4', dt: 0.7 }]) {
      const { summary } = await target.solve(text, options);
      for (const name of 'abfh') expectClose(summary[`final(${name})`], [1, 1, 1], 1e-5);
      expectClose(summary['final(c)'], [5, 7, 3], 1e-5);
      expectClose(summary['final(d)'], [4, 4, 4], 1e-5);
      expectClose(summary['final(g)'], [50, 33.3 + 66.6 + 0.3, 29], 1e-5);
    }
  });

  test('switches on curved functions of time are found too', async () => {
    const { summary } = await target.solve(
      "a' = sin(t) > 0.9999; b' = exp(-(t - 50)^2*1e4) > 0.5; a(0) = 0; b(0) = 0",
      { time: [0, 100], method: 'tsit5' }
    );
    const accuracy = target.precision === 'f64' ? 1e-5 : 2e-3;
    expectClose(summary['final(a)'], 16 * 2 * Math.acos(0.9999), accuracy);
    expectClose(summary['final(b)'], 2 * Math.sqrt(Math.LN2 / 1e4), accuracy, 0);
  });

  test.each([
    ['exp(-((t - at)/w)^2)', Math.sqrt(Math.PI)],
    ['tanh((t - at)/w) - tanh((t - at)/w - 3)', 6],
    ['1/(1 + exp((at - t)/w)) - 1/(1 + exp((at - t)/w + 3))', 3],
    ['1/cosh((t - at)/w)^2', 2]
  ])('a smooth pulse is not stepped over: %s', async (pulse, area) => {
    const sweep = { at: [31.7, 50, 77], w: [1, 0.01] };
    const { summary } = await target.solve(`x' = (${pulse})/w; x(0) = 0; at = 0; w = 1`, { time: [0, 100], sweep });
    expectClose(summary['final(x)'], Array(6).fill(area), tolerance);
  });

  test('each side of a switch, and the end, is evaluated where it is defined', async () => {
    const { summary } = await target.solve(
      "x' = sqrt(t - 0.3) if t > 0.3 else sqrt(0.3 - t); y' = sqrt(1 - t/0.7); x(0) = 0; y(0) = 0",
      { time: [0.1, 0.7], method: 'tsit5' }
    );
    expectClose(summary['final(x)'], (2 / 3) * (0.2 ** 1.5 + 0.4 ** 1.5), 1e-3);
    expectClose(summary['final(y)'], (2 / 3) * 0.7 * (6 / 7) ** 1.5, 1e-3);
  });

  test('switches work backward in time', async () => {
    const { summary } = await target.solve("x' = 100*pulse(1, 0.01, 2) + floor(t); x(0) = 0", {
      time: [4.5, 0],
      method: 'tsit5'
    });
    expectClose(summary['final(x)'], -(2 + 8), 1e-5);
  });

  test('time neither drifts over many steps nor stalls at a late start', async () => {
    const steps = target.backend !== 'webgpu' ? 1e7 : 1e6;
    const long = await target.solve("x' = 1; y' = cos(t); x(0) = 0; y(0) = 0", {
      time: [0, 100],
      method: 'euler',
      dt: 100 / steps,
      save: false
    });
    expect(long.stats.steps).toEqual([steps]);
    expectClose([long.summary['final(x)'][0], long.summary['final(y)'][0]], [100, Math.sin(100)], 1e-6, 100 / steps);

    const late = await target.solve(
      "x' = t - t0; y' = cos(t); z' = t > t0 + 0.25; x(0) = 0; y(0) = 0; z(0) = 0; t0 = 1e8\n@time t0 to t0 + 1",
      { every: 0.5, method: 'tsit5' }
    );
    expectClose(late.trajectories.x, [0, 0.125, 0.5], 1e-5);
    expectClose(late.summary['final(y)'], Math.sin(1e8 + 1) - Math.sin(1e8), 1e-5);
    expectClose(late.summary['final(z)'], 0.75, 1e-5);
  });

  test('a failed run keeps its samples and harms no other', async () => {
    for (const options of [{ method: 'tsit5' }, { method: 'rk4', dt: 1e-3 }]) {
      const { summary, stats, trajectories, warnings } = await target.solve(
        "x' = a*x^2; x(0) = 1; a = 1\n@time 0 to 1\n@sweep a = [0.5, 2.2, 0.75]\n@save every 0.2",
        options
      );
      expectClose(summary['final(x)'], [2, NaN, 4], tolerance);
      expect(summary.status[1]).toMatch(/nonfinite|step_too_small/);
      expectClose([stats.t_end[1]], 1 / 2.2, 0.02);
      expectClose(
        trajectories.x.filter((_, i) => trajectories.run[i] === 1),
        [1, 1 / 0.56, 1 / 0.12],
        10 * tolerance
      );
      expect(warnings).toEqual([expect.stringContaining('1 of 3 runs')]);
    }
  });

  test('NaN in a trial step is retried, and NaN that stays is nonfinite', async () => {
    const { summary, stats } = await target.solve("x' = -sqrt(x); x(0) = 1\n@time 0 to 1.9\n@sweep x(0) = [1, -1]", {
      method: 'tsit5',
      dt: 1.9
    });
    expectClose(summary['final(x)'], [0.0025, NaN], 1e-3);
    expect(summary.status).toEqual(['ok', 'nonfinite']);
    expect(stats.rejected[0]).toBeGreaterThan(0);
    for (const rate of ['sqrt(1 - t)', 'max(sqrt(1 - t), 0)', 'min(1, exp(log(1 - t)))', 'tanh(sqrt(1 - t))']) {
      expect((await target.solve(`x' = ${rate}; x(0) = 0`, { method: 'tsit5' })).summary.status).toEqual(['nonfinite']);
    }
  });

  test('a run that cannot finish says why', async () => {
    expect(
      (await target.solve(OSCILLATOR, { time: [0, 1e4], method: 'tsit5', max_steps: 100 })).summary.status
    ).toEqual(['max_steps']);
    for (const method of ['bs3', 'dopri5', 'dop853']) {
      const { summary, stats } = await target.solve("x' = -1e8*(x - cos(t)) - sin(t); x(0) = 1", {
        method,
        rtol: 1e-4,
        save: false
      });
      expect([summary.status[0], stats.steps[0] < 1e4]).toEqual(['stiff', true]);
    }
  });

  test('saving changes neither the steps nor the result, and holds many samples in a step', async () => {
    const [bare, saved] = await Promise.all([
      target.solve(OSCILLATOR, { save: false }),
      target.solve(OSCILLATOR, { every: 1e-3 })
    ]);
    expect(saved.stats.steps).toEqual(bare.stats.steps);
    expectClose(saved.summary['final(x)'], bare.summary['final(x)'], target.backend !== 'webgpu' ? 0 : 1e-6);
    expectClose(
      saved.trajectories.x,
      range(10001).map(k => Math.sin(k * 1e-3)),
      0,
      tolerance
    );
  });

  test('each run saves its own times, forward or backward', async () => {
    const text = `${RAMP}; T = 1; y = t > 1\n@time 0 to T\n@sweep T = [2.5, -1]`;
    const even = (await target.solve(text, { every: 1 })).trajectories;
    expect([even.run, even.t, even.y]).toEqual([
      [0, 0, 0, 0, 1, 1],
      [0, 1, 2, 2.5, 0, -1],
      [0, 0, 1, 1, 0, 0]
    ]);
    const listed = (await target.solve(text, { at: [2, -0.5, 0, 2, 7] })).trajectories;
    expect(listed.t).toEqual([0, 2, 2, 0, -0.5]);
    expectClose(listed.x, listed.t, 1e-6);
  });

  test('a model of many states is solved in loops', async () => {
    const text =
      "const N = 150; x[1]' = -x[1]; x[i]' = x[i - 1] - x[i] for i in 2..N; x[i](0) = (i == 1) for i in 1..N";
    const { summary, trajectories } = await target.solve(text, { method: 'tsit5', every: 5, time: [0, 10] });
    const poisson = (k: number, mean: number): number => (k ? (poisson(k - 1, mean) * mean) / k : Math.exp(-mean));
    expectClose(
      range(150).map(k => summary[`final(x[${k + 1}])`][0]),
      range(150).map(k => poisson(k, 10)),
      0,
      tolerance
    );
    expectClose(trajectories['x[6]'], [0, poisson(5, 5), poisson(5, 10)], 0, tolerance);
  });
});

describe('controllers', () => {
  const VAN_DER_POL =
    "x' = v; v' = 3*(1 - x^2)*v - x; x(0) = 2; v(0) = 0\n@time 0 to 20\n@solver method = dopri5\n@save none";
  const stepsOf = async (options: object, text = VAN_DER_POL) => {
    const times = await DOUBLE.ask<Float64Array>('stepTimes', DOUBLE.request(text, options), 1000);
    return Array.from(times.slice(1), (time, i) => time - times[i]);
  };

  test.each(['i', 'pi', 'pid', 'gustafsson'] as const)(
    '%s meets the tolerance in a like number of steps',
    async controller => {
      const { summary, stats } = await DOUBLE.solve(OSCILLATOR, {
        controller,
        method: 'dopri5',
        rtol: 1e-8,
        atol: 1e-8
      });
      expectClose(summary['final(x)'], Math.sin(10), 0, 2e-7);
      expect(stats.steps[0]).toBeLessThan(120);
    }
  );

  test('gains are limited, and the deadband holds the step', async () => {
    const steps = await stepsOf({ max_gain: 1.1 });
    expect(Math.max(...steps.slice(1, -1).map((h, i) => h / steps[i]))).toBeCloseTo(1.1, 6);
    const repeats = (all: number[]) => all.filter((h, i) => Math.abs(h / all[i - 1] - 1) < 1e-9).length;
    expect(repeats(await stepsOf({ deadband: 0.3 }))).toBeGreaterThan(repeats(await stepsOf({})) + 30);
  });

  test('a lower safety, or a tighter atol for one state, takes more steps', async () => {
    expect((await stepsOf({ safety: 0.5 })).length).toBeGreaterThan(1.5 * (await stepsOf({})).length);
    const small = "x' = 0; y' = 1e-12*cos(5t); x(0) = 1; y(0) = 0\n";
    expectClose(
      (await DOUBLE.solve(`${small}@solver atol(y) = 1e-20`)).summary['final(y)'],
      2e-13 * Math.sin(50),
      1e-4,
      0
    );
  });

  test('a step that is shortened to land leaves the next one its size', async () => {
    const steps = await stepsOf({}, `${OSCILLATOR}; n' = pulse(5, 1e-9); n(0) = 0`);
    const tiny = steps.findIndex(h => h < 2e-9);
    expect(steps[tiny + 1]).toBeGreaterThan(0.5 * steps[tiny - 2]);
  });
});
