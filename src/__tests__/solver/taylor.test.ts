import fc from 'fast-check';
import { OPERATORS } from '../../symbolic';
import { testKnown } from '../support/known';
import { expectClose, fittedOrder, linspace, range } from '../support/numbers';
import { DOUBLE, onEveryTarget, TAYLOR } from '../support/targets';

const method = 'taylor';

/** Simpson's rule, with Richardson's extrapolation. */
function integral(f: (t: number) => number, end: number): number {
  const simpson = (n: number) =>
    (range(n + 1).reduce((sum, i) => sum + f((end * i) / n) * (i % n ? 2 + 2 * (i % 2) : 1), 0) * end) / (3 * n);
  return (16 * simpson(2000) - simpson(1000)) / 15;
}

const erf = (x: number) => (2 / Math.sqrt(Math.PI)) * integral(s => Math.exp(-s * s), x);

/** Of u, which goes from 0.3 to 0.8, and w, which goes from 1 to 0.5. */
const RULES: Record<string, (u: number, w: number) => number> = {
  ...Object.fromEntries(
    (['sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'sinh', 'cosh', 'tanh', 'asinh', 'atanh'] as const).map(name => [
      `${name}(u)`,
      Math[name]
    ])
  ),
  ...Object.fromEntries(
    (['exp', 'expm1', 'log', 'log2', 'log10', 'log1p', 'sqrt', 'cbrt'] as const).map(name => [`${name}(u)`, Math[name]])
  ),
  'acosh(1 + u)': u => Math.acosh(1 + u),
  'erf(u) + 2*erfc(u)': u => 2 - erf(u),
  'exprel(u)': u => Math.expm1(u) / u,
  '(u - 0.5)/(1 - exp(0.5 - u)) + exp(2*u)': u => (u - 0.5) / -Math.expm1(0.5 - u) + Math.exp(2 * u),
  'u*w - 3*u/w': (u, w) => u * w - (3 * u) / w,
  'u^2 + u^7 + w^-3 + (2*u)^2.5': (u, w) => u ** 2 + u ** 7 + w ** -3 + (2 * u) ** 2.5,
  'sqrt(u)^2/w + w/sqrt(u + w)^3': (u, w) => u / w + w / (u + w) ** 1.5,
  'u^w + 3^u': (u, w) => u ** w + 3 ** u,
  'atan2(u, w) + hypot(u, 2*w)': (u, w) => Math.atan2(u, w) + Math.hypot(u, 2 * w),
  'abs(u - 2) + max(u, 0.1) + min(u, 2*w) + mod(u + 2, 1)': u => 2 + 2 * u,
  'u*sin(3*t)*t + cos(t^2)': u => u * Math.sin(3 * timeOf(u)) * timeOf(u) + Math.cos(timeOf(u) ** 2)
};
const uAt = (t: number) => 0.3 * (8 / 3) ** t;
const timeOf = (u: number) => Math.log(u / 0.3) / Math.log(8 / 3);
const DRIVERS = "u' = log(8/3)*u; u(0) = 0.3; w' = -w^2; w(0) = 1; @time 0 to 1";
const exactly = (formula: string) => integral(t => RULES[formula](uAt(t), 1 / (1 + t)), 1);

test.each(Object.keys(RULES))('the series of %s is right', async formula => {
  const { summary, stats } = await DOUBLE.solve(`x' = ${formula}; x(0) = 1; ${DRIVERS}`, { method, rtol: 1e-12 });
  expectClose(summary['final(x)'], 1 + exactly(formula), 1e-11);
  // With a wrong term the defect would still hold the error down, but only in thousands of steps.
  expect(stats.steps[0] + stats.rejected[0]).toBeLessThan(20);
});

test('every function of the language has a series, or is refused by name', async () => {
  const tested = Object.keys(RULES).join(' ');
  const callable = Object.entries(OPERATORS).flatMap(([name, { call, jumps }]) =>
    call && jumps === 'never' ? name : []
  );
  const untested = callable.filter(name => name !== 'pow' && !tested.includes(`${name}(`));
  expect(untested).toEqual(['gamma', 'lgamma']);
  for (const name of untested) {
    await expect(DOUBLE.solve(`x' = ${name}(x); x(0) = 1`, { method })).rejects.toThrow(`none for ${name}()`);
    const { summary } = await DOUBLE.solve(`x' = ${name}(k); x(0) = 0; k = 3; @time 0 to 1`, { method });
    expectClose(summary['final(x)'], name === 'gamma' ? 2 : Math.LN2, 1e-12);
  }
});

test('it takes no controller, and no algebraic equations', async () => {
  await expect(DOUBLE.solve("x' = -x; x(0) = 1", { method, controller: 'pid' })).rejects.toThrow(
    'Remove the controller'
  );
  await expect(DOUBLE.solve("x' = -z; 0 = z - x; x(0) = 1; z(0) = 1", { method })).rejects.toThrow('algebraic');
});

test.each([
  [1e-1, 6],
  [1e-4, 9]
])('at the tolerance %d, fixed steps converge with order %d', async (rtol, order) => {
  const steps = [0.4, 0.2, 0.1];
  const errors = await Promise.all(
    steps.map(async dt => {
      const options = { method, rtol, dt, controller: 'fixed' } as const;
      const { summary } = await DOUBLE.solve("x' = 2*v; v' = -2*x; x(0) = 0; v(0) = 1", { ...options, time: [0, 4] });
      return Math.hypot(summary['final(x)'][0] - Math.sin(8), summary['final(v)'][0] - Math.cos(8));
    })
  );
  expect(fittedOrder(steps, errors)).toBeCloseTo(order, 0);
});

test('logistic growth is right at any rate, tolerance and direction', async () => {
  const number = (min: number, max: number) => fc.double({ min, max, noNaN: true });
  await fc.assert(
    fc.asyncProperty(number(-3, 3), fc.constantFrom(1e-5, 1e-11), fc.constantFrom(-4, 4), async (r, rtol, end) => {
      const options = { method, rtol, values: { r }, at: linspace(Math.min(0, end), Math.max(0, end), 9) };
      const { trajectories } = await DOUBLE.solve(`x' = r*x*(1 - x); x(0) = 0.2; r = 1; @time 0 to ${end}`, options);
      expectClose(
        trajectories.x,
        trajectories.t.map(t => 1 / (1 + 4 * Math.exp(-r * t))),
        10 * rtol,
        0
      );
    }),
    { seed: 3, numRuns: 30 }
  );
});

test.each([1e-3, 1e-6, 1e-10])('at the tolerance %d it hands over stiff runs soon, and no others', async rtol => {
  const solve = (text: string) => TAYLOR.solve(`${text}; @save none`, { rtol });
  const chain = await solve(
    "x[i]' = (1000*i*(1 + x[i]^2))*((x[i-1] if i > 1 else cos(t)) - x[i]) for i in 1..10; x[i](0) = 1 for i in 1..10"
  );
  expect([chain.stats.method[0], chain.stats.evaluations[0] - 8 * chain.stats.factorizations[0] < 20_000]).toEqual([
    'rodas5p',
    true
  ]);
  const smooth = await solve("x' = v; v' = 2*(1 - x^2)*v - x; x(0) = 2; v(0) = 0; @time 0 to 500");
  expect(smooth.stats.method).toEqual(['taylor']);
});

testKnown(DOUBLE, {
  'a model whose vectors are loops': {
    text: "x[i]' = -i/70*x[i]^2 for i in 1..70; x[i](0) = 1 for i in 1..70; @time 0 to 3; @measure final(x[35]), final(x[70])",
    is: [0.4, 0.25],
    options: { method }
  },
  'a series that is 0 at the start, to its last term': {
    text: "x' = t^40; x(0) = 0; @time 0 to 1",
    is: 1 / 41,
    options: { method }
  },
  'a root of a square, which a series follows onto the wrong branch': {
    text: "x' = sqrt(s^2); s' = 1; x(0) = 0; s(0) = -1; @time 0 to 3; @measure final(x)",
    is: 2.5,
    options: { method }
  },
  'a power of a state that starts at 0, or stays there': {
    text: "x' = s^n; s' = k; x(0) = 1; s(0) = 0; n = 1; k = 1; @time 0 to 1; @sweep k = [0, 1]; @sweep n = [0.5, 1, 2]; @measure final(x)",
    is: [1, 1, 1, 5 / 3, 1.5, 4 / 3],
    options: { method }
  },
  'a rate law that starts on its removable singularity': {
    text: "x' = s/(exp(s) - 1) + exp(-s); s' = 1; x(0) = 0; s(0) = 0; @time 0 to 40; @measure final(x)",
    is: Math.PI ** 2 / 6 + 1,
    options: { method }
  }
});

onEveryTarget(target => {
  if (target.firstMethod === method) return;
  const some = [
    'tanh(u)',
    'sqrt(u)',
    'exp(u)',
    'u*w - 3*u/w',
    'u^2 + u^7 + w^-3 + (2*u)^2.5',
    'u*sin(3*t)*t + cos(t^2)'
  ];
  const many = [...some, ...Object.keys(RULES).slice(0, 8)];
  const ofAll = (formulas: string[]) => ({
    text: `x' = ${formulas.join(' + ')}; x(0) = 0; ${DRIVERS}; @measure final(x)`,
    is: formulas.reduce((sum, formula) => sum + exactly(formula), 0),
    options: { method }
  });
  testKnown(target, {
    'a series that is written out': ofAll(some),
    'a series in loops': ofAll(many),
    'a sigmoid whose exponential overflows': {
      text: "x' = 1/(1 + exp(-1000*(s - 1))); s' = 1; x(0) = 0; s(0) = 0; @time 0 to 3; @measure final(x)",
      is: 2,
      options: { method }
    },
    'events and measures on its polynomial': {
      text: "h' = v; v' = -2; h(0) = 1; v(0) = 0; when h < 0: v = -v; @time 0 to 4; @measure final(h), mean(h), max(v)",
      is: [1, 2 / 3, 2],
      options: { method }
    }
  });
});
