import { Engine, registerMeasure } from '../batch';
import { expectClose, range } from './support/numbers';
import { describeWithGpu, DOUBLE, onEveryTarget, SINGLE } from './support/targets';

const { PI, SQRT1_2 } = Math;
const SINE = "x' = v; v' = -x; x(0) = 0; v(0) = 1\n@time 0 to 4*pi\n@save none\n";

onEveryTarget(target => {
  const check = async (
    text: string,
    expected: Record<string, number | number[]>,
    options = {},
    tolerance = target.tolerance
  ) => {
    const { summary } = await target.solve(text, { measure: Object.keys(expected), method: 'tsit5', ...options });
    for (const [name, value] of Object.entries(expected)) expectClose(summary[name], value, tolerance, tolerance);
  };

  test.each([{}, { method: 'rk4', dt: 0.02 }, { method: 'dop853' }, { method: 'rodas5p' }])(
    'of a sine wave, between the steps of %j',
    async options => {
      const expected = {
        'max(x)': 1,
        'min(x)': -1,
        'max_magnitude(x - 1)': 2,
        'mean(x)': 0,
        'std(x)': SQRT1_2,
        'rms(x + 1)': Math.sqrt(1.5),
        'integral(x^2)': 2 * PI,
        'dxdt_max(x)': 1,
        'd2xdt2_min(x)': -1,
        'period(x)': 2 * PI,
        'period(x, 0.5)': 2 * PI,
        'peak_count(x)': 2,
        'crossings(x, 0.5)': 2,
        'first_crossing(x, 0.5)': PI / 6,
        'duty(x, 0.5)': 1 / 3,
        'max(x) - min(x)': 2,
        'time_of_max(x - t/100)': Math.acos(0.01),
        'time_of_min(x + t/100)': 2 * PI - Math.acos(-0.01)
      };
      await check(SINE, expected, options, 5 * target.tolerance);
    }
  );

  test.each([{}, { method: 'rk4', dt: 0.01 }, { method: 'rodas4' }])(
    'extremes between the steps of %j are found in every run and window, wherever the neighbours turn',
    async options => {
      const { summary } = await target.solve(
        "x' = w*v - x/10; v' = -w*x - v/10; x(0) = 0; v(0) = 1; w = 1\n@time 0 to 6\n@sample 150 lhs: w ~ uniform(3, 9)",
        { method: 'tsit5', measure: 'min(x), max(x)', window: 3, save: false, ...options }
      );
      for (const [name, pick] of [['min(x)', Math.min] as const, ['max(x)', Math.max] as const]) {
        const exact = summary.w.map((w, row) => {
          const [from, to] = [summary.window_start[row], summary.window_end[row]];
          const turns = range(20).map(k => (Math.atan(10 * w) + k * PI) / w);
          return pick(
            ...[from, to, ...turns.filter(t => t > from && t < to)].map(t => Math.exp(-t / 10) * Math.sin(w * t))
          );
        });
        expectClose(summary[name], exact, 2 * target.tolerance);
      }
    }
  );

  test('a maximum passed before a stiff method takes over is kept', async () => {
    const { summary, stats } = await target.solve(
      "x' = 1 - t; y' = -exp(3*t)*(y - cos(t)); x(0) = 0; y(0) = 1\n@time 0 to 5\n@measure max(x)"
    );
    expect(stats.method).toEqual(['rodas5p']);
    expectClose(summary['max(x)'], 0.5, target.tolerance);
  });

  test('the first peaks have a column each, NaN where there are no more', async () => {
    const { summary } = await target.solve(
      `${SINE}@measure peaks(x, 3), negative_peaks(x, 1), top = peak_values(2x, 2)`
    );
    const names = ['peaks_1(x)', 'peaks_2(x)', 'peaks_3(x)', 'negative_peaks_1(x)', 'top_1', 'top_2'];
    expectClose(
      names.map(name => summary[name][0]),
      [PI / 2, 2.5 * PI, NaN, 1.5 * PI, 2, 2],
      target.tolerance
    );
  });

  test('an expression that varies faster than the states, or jumps, is followed', async () => {
    await check("x' = 1; x(0) = 0", {
      'mean(sin(50x)^2)': 0.5 - Math.sin(1000) / 2000,
      'peak_count(sin(50t))': 80,
      'max(x*exp(-20x))': 1 / 20 / Math.E,
      'mean(x > 3.3)': 0.67,
      'max(x > 3.3)': 1,
      'min(abs(x - 3.3))': 0,
      'integral(pulse(5, 1e-3))': 1e-3,
      'max(log(x - 1))': NaN
    });
  });

  test('both sides of an event count', async () => {
    const text = "v' = 1; v(0) = 0; when v > 3: v = -1";
    await check(text, {
      'max(v)': 3,
      'min(v)': -1,
      'peak_count(v)': 2,
      'period(v)': 4,
      'crossings(v, 3)': 2,
      'mean(v)': 1,
      'dxdt_min(v)': 1
    });
  });

  test('rest has no peaks, however long', async () => {
    await check("x' = v; v' = 1 - x - 3v; x(0) = 0; v(0) = 0\n@time 0 to 2000", {
      'peak_count(x)': 0,
      'peak_count(v)': 1,
      'period(x)': NaN
    });
  });

  test('means and spreads keep their digits over long runs and large offsets', async () => {
    await check(
      SINE,
      { 'std(1e4 + x)': SQRT1_2, 'mean(1e4 + x)/1e4': 1, 'mean(x + 0.1)': 0.1 },
      { time: [0, 2000 * PI], method: 'rk4', dt: 0.02 }
    );
  });

  test('windows start after settling, keep a short last one, and end with their run', async () => {
    const text =
      "x' = 1; x(0) = 0; T = 1; when x > 5.5: stop\n@time 0 to T\n@settle 1\n@window 2\n@sweep T = [4, 9]\n@measure mean(x), min(x), big = max(x) > 4";
    const { summary } = await target.solve(text);
    expect([summary.run, summary.window_start, summary.window_end]).toEqual([
      [0, 0, 1, 1, 1, 1],
      [1, 3, 1, 3, 5, 7],
      [3, 4, 3, 5, 7, 9]
    ]);
    expectClose([...summary['mean(x)'], ...summary['min(x)']], [2, 3.5, 2, 4, 5.25, NaN, 1, 3, 1, 3, 5, NaN], 1e-5);
    expect(summary.big.slice(2)).toEqual([0, 1, 1, NaN]);
  });

  test('backward and late runs report times as the model counts them', async () => {
    await check("x' = cos(t); x(0) = 0\n@time 0 to -3", {
      'time_of_min(x)': -PI / 2,
      'integral(x)': 1 - Math.cos(3),
      'dxdt_max(x)': 1,
      'first_crossing(x, -0.5)': -PI / 6
    });
    const { summary } = await target.solve(`${SINE}@measure time_of_max(x)`, { time: [1e8, 1e8 + 3] });
    expectClose(summary['time_of_max(x)'], 1e8 + PI / 2, 0, 1e-4);
  });

  test('the Lyapunov exponent of a linear flow, and of one with resets', async () => {
    await check("x' = -x + y; y' = -0.25y; n' = 0; x(0) = 1; y(0) = 1; n(0) = 0\n@time 0 to 60\n@settle 30", {
      'lyapunov()': -0.25
    });
    // A limit cycle has the exponent 0 only if the reset's own stretching is counted.
    await check(
      "v' = 2 - v; v(0) = 0; when v > 1: v = 0\n@time 0 to 100*log(2) - 1e-3",
      { 'lyapunov()': 0 },
      {},
      0.011
    );
  });
});

test('a registered measure shares accumulators and has a unit', async () => {
  registerMeasure({
    name: 'travel',
    help: 'The distance covered, up and down.',
    takes: 'signal',
    unit: { signal: 1, time: 0 },
    define: ({ use }) =>
      use(scratch => {
        const [total, last] = [scratch.real('total'), scratch.real('last')];
        return {
          result: () => total.get(),
          open: value => (total.set(0), last.set(value())),
          pass: ({ value }) => (total.update(sum => sum.add(value.sub(last.get()).abs())), last.set(value))
        };
      }).result
  });
  const { summary, layout } = await new Engine().solve({
    text: SINE.replace('x(0) = 0', 'x(0) = 0 {m}'),
    options: { measure: 'travel(x)' }
  });
  expectClose(summary.get('travel(x)') as Float64Array, 8, 1e-5);
  expect(layout.tables.summary.columns[0].unit).toBe('m');
});

describe('the audit', () => {
  const LORENZ = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 0; z(0) = 0\n@time 0 to 60";
  const verdicts = async (target: typeof DOUBLE, text: string, options = {}) => {
    const { audit, warnings } = await target.solve(text, { audit: 8, ...options });
    expect(warnings.length).toBe(+audit!.rows.some(row => row.verdict !== 'ok'));
    return audit!.rows.map(row => row.verdict);
  };

  test('is silent on a sound result, also for measures near 0', async () => {
    expect(
      await verdicts(SINGLE, `${SINE}@measure mean(x), final(x), period(x)\n@sweep v(0) = linspace(1, 2, 50)`)
    ).toEqual(['ok', 'ok', 'ok']);
  });

  test('tells lost precision from chaos and from long steps', async () => {
    expect(await verdicts(SINGLE, "x' = (y + 1e-4) - y; y' = 0; x(0) = 0; y(0) = 1e3\n@measure final(x)")).toEqual([
      'precision'
    ]);
    expect(await verdicts(SINGLE, `${LORENZ}\n@measure final(x), max(z)`)).toEqual(['sensitive', 'ok']);
    expect(await verdicts(DOUBLE, SINE, { method: 'euler', dt: 0.1 })).toEqual(['tolerance', 'tolerance']);
  });

  test('takes the corners of a grid', async () => {
    const { audit } = await SINGLE.solve(`${SINE}@sweep x(0) = linspace(0, 1, 30)\n@sweep v(0) = linspace(0, 1, 20)`, {
      audit: undefined
    });
    expect(audit!.runs).toEqual(expect.arrayContaining([0, 19, 580, 599]));
    expect(audit!.runs.length).toBe(16);
  });

  describeWithGpu('on WebGPU', () => {
    test('runs that fail in f32 are solved again in f64, unless f32 was asked for', async () => {
      const text = "x' = k*x; x(0) = 1; k = 1\n@time 0 to 1\n@sweep k = [1, 100, 2]";
      const { summary, stats } = await SINGLE.solve(text, { backend: 'webgpu', precision: 'auto' });
      expectClose(summary['final(x)'], summary.k.map(Math.exp), 1e-4);
      expect(stats.precision).toEqual(['f32', 'f64', 'f32']);
      expect((await SINGLE.solve(text)).summary.status).toEqual(['ok', 'nonfinite', 'ok']);
    });
  });

  test('a tolerance that f32 cannot meet is a warning', async () => {
    expect((await SINGLE.solve(SINE, { rtol: 1e-10 })).warnings).toEqual([expect.stringContaining('rtol')]);
  });
});
