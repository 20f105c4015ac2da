import { expectClose, range } from './support/numbers';
import { DOUBLE, onEveryTarget } from './support/targets';

const RELAXING = "x' = -k*(x - cos(t)) - sin(t); x(0) = 1; k = 1e4";
const ADAPTIVE = [
  'rosenbrock23',
  'ros3p',
  'rodas3p',
  'rodas4',
  'rodas5p',
  'trbdf2',
  'sdirk4',
  'kvaerno3',
  'kvaerno5',
  'radau5'
];

/** With their end states from the Test Set for IVP Solvers (Mazzia and Magherini, University of Bari). */
const TEST_SET = {
  ROBER: {
    text: "a' = -0.04a + 1e4*b*c; b' = 0.04a - 3e7*b^2 - 1e4*b*c; c' = 3e7*b^2; a(0) = 1; b(0) = 0; c(0) = 0\n@time 0 to 1e11\n@solver atol = 1e-20",
    end: [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505]
  },
  HIRES: {
    text: `a' = -1.71a + 0.43b + 8.32c + 0.0007; b' = 1.71a - 8.75b; c' = -10.03c + 0.43d + 0.035f; d' = 8.32b + 1.71c - 1.12d
      f' = -1.745f + 0.43g + 0.43h; g' = -280g*j + 0.69d + 1.71f - 0.43g + 0.69h; h' = 280g*j - 1.81h; j' = -h'
      a(0) = 1; b(0) = 0; c(0) = 0; d(0) = 0; f(0) = 0; g(0) = 0; h(0) = 0; j(0) = 0.0057\n@time 0 to 321.8122\n@solver atol = 1e-12`,
    end: [
      7.371312573325668e-4, 1.442485726316185e-4, 5.888729740967575e-5, 1.175651343283149e-3, 2.386356198831331e-3,
      6.238968252742796e-3, 2.849998395185769e-3, 2.850001604814231e-3
    ]
  },
  VDPOL: {
    text: "x' = v; v' = 1000*(1 - x^2)*v - x; x(0) = 2; v(0) = 0\n@time 0 to 2000\n@solver atol = 1e-10",
    end: [1.706167732170469, -8.928097010248125e-4]
  }
};

const finals = (summary: Record<string, unknown[]>) =>
  Object.entries(summary).flatMap(([name, values]) => (name.startsWith('final') ? values : [])) as number[];

describe.each([...ADAPTIVE, 'auto'])('%s', method => {
  test.each(Object.entries(TEST_SET))('solves %s', async (_, { text, end }) => {
    // The global error of a method of order 2 falls only with the tolerance to the power 2/3.
    const allowed = /23|bdf/.test(method) ? 2e-4 : 2e-5;
    expectClose(finals((await DOUBLE.solve(text, { method, rtol: 1e-7, save: false })).summary), end, allowed, 0);
  });

  test('keeps its dense output right where the ends of any step would be', async () => {
    const { trajectories, summary } = await DOUBLE.solve(RELAXING, {
      method,
      values: { k: 1e8 },
      measure: ['min(x)', 'mean(x)']
    });
    expectClose(
      [...trajectories.x, summary['min(x)'][0], summary['mean(x)'][0]],
      [...trajectories.t.map(Math.cos), -1, Math.sin(10) / 10],
      0,
      3e-5
    );
  });
});

test.each([...ADAPTIVE, 'backward_euler', 'implicit_midpoint', 'crank_nicolson', 'gauss4'])(
  '%s solves a driven DAE, by LU and by Krylov',
  async method => {
    for (const linear of ['lu', 'krylov'] as const) {
      const text = "x' = -x + z; 0 = z^3 + z - sin(t)^3 - sin(t); x(0) = -0.5; z(0) = 3\n@time 0 to 2";
      const { trajectories, stats } = await DOUBLE.solve(text, { method, linear });
      const { t, x, z } = trajectories;
      expectClose(
        [...x, ...z],
        [...t.map(s => (Math.sin(s) - Math.cos(s)) / 2), ...t.map(Math.sin)],
        0,
        method === 'backward_euler' ? 1e-3 : 1e-4
      );
      expect([stats.factorizations[0] > 0, stats.krylov_iterations[0] > 0]).toEqual([
        linear === 'lu',
        linear === 'krylov'
      ]);
    }
  }
);

onEveryTarget(target => {
  const tolerance = 5 * target.tolerance;

  test('auto hands over the stiff runs only, with their samples, measures and events', async () => {
    const text = `${RELAXING}; n' = 0; n(0) = 0; when x > 0.5: n = n + 1\n@sweep k = [1, 1e4, 2, 1e5]\n@measure mean(x), min(x), final(n), period(x)\n@save x every 0.5\n@time 0 to 15`;
    const { summary, stats, trajectories, info } = await target.solve(text, { rtol: 1e-5, atol: 1e-6 });
    const first = target.firstMethod;
    expect([stats.method, info.method]).toEqual([[first, 'rodas5p', first, 'rodas5p'], `${first}+rodas5p`]);
    expect(Math.max(...stats.steps)).toBeLessThan(400);
    expectClose(trajectories.x, trajectories.t.map(Math.cos), 0, tolerance);
    expect(trajectories.x.length).toBe(4 * 31);
    for (const [name, value] of Object.entries({
      'mean(x)': Math.sin(15) / 15,
      'min(x)': -1,
      'final(n)': 2,
      'period(x)': 2 * Math.PI
    })) {
      expectClose(
        summary[name],
        range(4).map(() => value),
        1e-3,
        tolerance
      );
    }
  });

  test('derivatives of a stiff state are not swamped by its error', async () => {
    const { summary } = await target.solve(RELAXING, {
      method: 'rodas5p',
      settle: 1,
      values: { k: 1e6 },
      measure: ['dxdt_max(x)', 'd2xdt2_max(x)']
    });
    expectClose([summary['dxdt_max(x)'][0], summary['d2xdt2_max(x)'][0]], [1, 1], 0.02);
  });

  test('algebraic unknowns are made consistent for each run, and after events and switches', async () => {
    const text =
      "x' = -1; 0 = z^2 - x - 5*(t >= 3); x(0) = 4; z(0) = 0; at 2: x = 9\n@time 0 to 4\n@sweep x(0) = [4, 9]\n@save z every 1";
    const { trajectories } = await target.solve(text);
    expectClose(trajectories.z, [4, 3, 9, 13, 12, 9, 8, 9, 13, 12].map(Math.sqrt), tolerance);
  });

  test('a mass matrix may be full, singular, or 0 for some runs', async () => {
    const full = await target.solve("2x' + y' = -2x - 3y; x' + y' = -x - 3y; x(0) = 1; y(0) = 1", {
      time: [0, 1],
      method: 'radau5'
    });
    expectClose(finals(full.summary), [Math.exp(-1), Math.exp(-3)], tolerance);
    const singular = await target.solve("c*(x' + y') = -2c*x; x' + y' = -2y; x(0) = 2; y(0) = 0; c = 3", {
      time: [0, 1]
    });
    expectClose(finals(singular.summary), [Math.exp(-1), Math.exp(-1)], tolerance);
    const vanishing = await target.solve("x' = -x; m*y' = x - y; x(0) = 1; y(0) = 0; m = 1\n@sweep m = [0, 0.5]", {
      time: [0, 1]
    });
    expectClose(vanishing.summary['final(y)'], [Math.exp(-1), 2 * (Math.exp(-1) - Math.exp(-2))], tolerance);
  });

  test('a pivot that is 0 for some runs leads to the right answer', async () => {
    const text =
      "x' = -x; 0 = a*p + q - x; 0 = p + a*q - 2x; x(0) = 1; p(0) = 0; q(0) = 0; a = 0\n@sweep a = [0, 1e-9, 3]\n@time 0 to 1";
    const { summary } = await target.solve(text);
    expectClose(
      summary['final(p)'],
      summary.a.map(a => (2 - a) / (1 - a * a) / Math.E),
      tolerance
    );
    // At this first step the leading pivot of 1/(h*gamma) - J is exactly 0.
    const growing = await target.solve("x' = 4x - 5y; y' = 5x - 4y; x(0) = 1; y(0) = 0", {
      method: 'rodas4',
      dt: 1,
      time: [0, 1]
    });
    expectClose(growing.summary['final(y)'], (5 / 3) * Math.sin(3), tolerance, tolerance);
  });

  test('an equation without a solution is no_convergence', async () => {
    const { summary } = await target.solve("x' = 1; 0 = z^2 + a; x(0) = 0; z(0) = 1; a = 1\n@sweep a = [1, -4]");
    expect(summary.status).toEqual(['no_convergence', 'ok']);
  });

  test.each(['lu', 'krylov'] as const)('diffusion on a line of 80 states, by %s', async linear => {
    const text = `const N = 80
      u[i]' = (N + 1)^2*((u[i - 1] if i > 1 else 0) - 2u[i] + (u[i + 1] if i < N else 0)) for i in 1..N
      u[i](0) = sin(pi*i/(N + 1)) + sin(40pi*i/(N + 1)) for i in 1..N`;
    const { summary } = await target.solve(text, {
      method: 'rodas4',
      linear,
      time: [0, 0.1],
      rtol: 1e-5,
      atol: 1e-6,
      save: false
    });
    const decay = Math.exp(-0.1 * 4 * 81 ** 2 * Math.sin(Math.PI / 162) ** 2);
    expectClose(
      finals(summary),
      range(80).map(i => decay * Math.sin((Math.PI * (i + 1)) / 81)),
      0,
      tolerance
    );
  });
});

test('Newton methods keep their Jacobian, and a failed iteration shrinks a fixed step', async () => {
  const { stats } = await DOUBLE.solve(TEST_SET.HIRES.text, { method: 'kvaerno3' });
  expect(stats.jacobians[0]).toBeLessThan(stats.steps[0] / 2);
  expect(stats.newton_iterations[0]).toBeGreaterThan(stats.steps[0]);
  const { summary } = await DOUBLE.solve(TEST_SET.ROBER.text, { method: 'backward_euler', dt: 0.1, time: [0, 40] });
  expectClose(summary['final(a)'], 0.7158, 2e-3);
});

test('a Jacobian that is infinite at the start does not stop a run', async () => {
  const { summary } = await DOUBLE.solve("x' = 1; y' = sqrt(x); x(0) = 0; y(0) = 0", {
    method: 'rodas5p',
    time: [0, 1]
  });
  expectClose(summary['final(y)'], 2 / 3, 1e-5);
});

test.each([
  ["x' = v; v' = z; 0 = x - sin(t); z(0) = 0", {}, /line 1, column 17: The index is higher than 1/],
  ["x' = 0; x(0) = z; 0 = z - 2; z(0) = 1", {}, /x\(0\) uses z, which is only solved for afterwards/],
  ["x' = z; 0 = z - x; 0 = z + x; z(0) = 0", {}, /2 algebraic or mass-matrix equations for 1 unknown \(z\)/],
  ["x' = z; 0 = z - x; z(0) = 0", { method: 'tsit5' }, /tsit5 is explicit/],
  ["x*x' + y' = 1; x' - y' = 0", {}, /coefficient of x' must be a number or a parameter/]
])('%s is refused', (text, options, message) => expect(DOUBLE.solve(text, options)).rejects.toThrow(message));
