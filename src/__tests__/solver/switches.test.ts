import type { Description } from '../../batch';
import { testKnown } from '../support/known';
import { expectClose } from '../support/numbers';
import { DOUBLE, onEveryTarget, SINGLE } from '../support/targets';

const { PI, asin, cos, exp, log, sin, sqrt } = Math;
const CLOCK = "s' = 1; s(0) = 0; x(0) = 0; @time 0 to 100; @measure final(x)";
const FEW = { max_steps: 2000 };

onEveryTarget(target =>
  testKnown(target, {
    'a narrow window on a state': { text: `x' = 5 < s < 5.25; ${CLOCK}`, is: 0.25 },
    'a narrow tent on a state': { text: `x' = max(0, 0.25 - abs(s - 70)); ${CLOCK}`, is: 1 / 16 },
    'a gate that a phase opens': { text: `x' = sin(2*pi*s) > 0.5; ${CLOCK}`, is: 100 / 3 },
    'a gate on a remainder': { text: `x' = mod(s, 10) < 0.125; ${CLOCK}`, is: 1.25 },
    'one stair of a floor': { text: `x' = floor(4*s) == 170; ${CLOCK}`, is: 0.25 },
    'a rectifier that barely conducts': {
      text: `x' = max(sin(2*pi*s) - 0.9, 0); ${CLOCK}`,
      is: (100 * (2 * sqrt(0.19) - 0.9 * (PI - 2 * asin(0.9)))) / (2 * PI)
    },
    'a window in a model with an algebraic equation': {
      text: `x' = 5 < z < 5.5; 0 = z - 2*s; z(0) = 0; ${CLOCK}`,
      is: 0.25
    },
    'a window in backward time': {
      text: "s' = 1; s(0) = 100; x' = 5 < s < 5.25; x(0) = 0; @time 100 to 0; @measure final(x)",
      is: -0.25
    },
    'a state that rests on its switch is on neither side': {
      text: "z' = sign(z); z(0) = 0; x' = (z > 0) + 2*(z >= 0) + 4*(z < 0); x(0) = 0",
      is: [0, 20]
    },
    'a relay holds its level': {
      text: "x' = -sign(x - 1); x(0) = 3; @measure final(x), integral(x)",
      is: [1, 12],
      options: FEW
    },
    'a heater uses what is lost': {
      text: "T' = 3*(T < 1) - T; T(0) = 0; used' = 3*(T < 1); used(0) = 0; @measure final(used)",
      is: 3 * log(1.5) + 10 - log(1.5),
      options: FEW
    },
    'a relay tracks until it cannot': {
      text: "x' = sign(t^2/2 - x); x(0) = 0; @time 0 to 3",
      is: 2.5,
      options: FEW
    },
    'dry friction brings a spring to rest': {
      text: "x'' = -x - sign(x'); x(0) = 5.5; x'(0) = 0; @time 0 to 20; @measure final(x)",
      is: 0.5,
      options: FEW
    },
    'a block slips only at the crests of a force': {
      // From the time a at which 1.01*sin(t) = 1, its speed is 1.01*(cos(a) - cos(t)) - (t - a).
      text: "v' = 1.01*sin(t) - sign(v); v(0) = 0; @time 0 to 100; @settle 90; @measure max(v)",
      is: 2.02 * cos(asin(1 / 1.01)) - (PI - 2 * asin(1 / 1.01)),
      absolute: 0.01,
      options: FEW
    },
    'two blocks stick to each other and to the floor': {
      text: "u' = -sign(u - v); v' = sign(u - v) - 0.5*sign(v); u(0) = 2; v(0) = 0; x' = u + v; x(0) = 0; @measure final(u), final(x)",
      is: [0, 4],
      absolute: 0.01,
      options: FEW
    },
    'a run slides round a circle': {
      text: "g = 1 if x^2 + y^2 < 1 else -1; x' = g*x - y; y' = g*y + x; x(0) = 0.5; y(0) = 0",
      is: [cos(10), sin(10)],
      options: FEW
    },
    'a run slides on a stair': { text: "x' = 2.5 - floor(x); x(0) = 0", is: 3, options: FEW },
    'a stiff model slides': {
      text: "x' = y - 2*sign(x); y' = 1e6*(1 - y); x(0) = 1; y(0) = 1; at 5: x = -3; @time 0 to 5.5",
      is: [-1.5, 1],
      options: FEW
    },
    'only some runs of a larger model slide': {
      text: "x' = k*w - sign(x); w = sum(cos(i*y)^2 + sin(i*y)^2 for i in 1..4)/4; y' = 1; y(0) = 0; x(0) = -1; k = 0; @sweep k = [0.5, 3]; @measure final(x)",
      is: [0, 19.5],
      absolute: 0.01,
      options: FEW
    },
    'a mass lifts off its stop': {
      text: "f = t - 2; z' = v; v' = max(f, 0) if z <= 0 else f; z(0) = 0.1; v(0) = 0; when z < 0: z = 0, v = 0; @time 0 to 5",
      is: [4.5, 4.5]
    },
    'a tank runs dry': {
      text: "h' = -sqrt(h); h(0) = 1; @time 0 to 5; @measure final(h), integral(sqrt(h))",
      is: [0, 1],
      absolute: 0.01,
      options: FEW
    },
    'a run stops when its tank is empty': {
      text: "h' = -sqrt(h); h(0) = 1; when h <= 0: stop; @measure final(t)",
      is: 2,
      status: 'stopped',
      relative: 10
    },
    'a tank runs dry under a power, and is refilled': {
      text: "h' = step(t - 5) - h^n; n = 0.4; h(0) = 1; @time 0 to 80",
      is: 1,
      options: FEW
    },
    'two tanks come to one level': {
      text: "a' = -sqrt(a - b); b' = sqrt(a - b); a(0) = 3; b(0) = 1",
      is: [2, 2],
      options: FEW
    },
    'a guarded sin(t)/t': { text: "x' = sin(t)/t if t > 0 else 1; x(0) = 0; @time 0 to pi", is: 1.851937051982466 },
    'the same with a stiff method': {
      text: "x' = sin(t)/t if t > 0 else 1; x(0) = 0; @time 0 to pi",
      is: 1.851937051982466,
      options: { method: 'rodas5p' }
    },
    'a guarded logarithm of a state': {
      text: "s' = -1; s(0) = 1; x' = s*log(s) if s > 0 else 0; x(0) = 0; @measure final(x)",
      is: -0.25
    },
    'a switch on what is NaN is off': {
      text: "s' = 1; s(0) = -1; x' = log(s) > 0; x(0) = 0; @measure final(x)",
      is: 8
    },
    'an event is not found in the ripple of a settled state': {
      text: "x' = x*(1 - x); x(0) = 0.1; n' = 0; n(0) = 0; when x > 1: n = n + 1; when x >= 1: n = n + 1; at 0 every 50: n = n; @time 0 to 300; @measure final(n)",
      is: 0
    },
    'a slow crossing among short steps is on time': {
      text: "x' = 1e-3; x(0) = 0.999; y'' = -1e6*y; y(0) = 1; y'(0) = 0; when x > 1: stop; @measure final(t)",
      is: 1,
      status: 'stopped',
      relative: 1
    },
    'a switch is not thrown by ripple either': {
      text: "x' = x*(1 - x); x(0) = 0.1; y' = x > 1; y(0) = 0; at 0 every 50: y = y; @time 0 to 200; @measure final(y)",
      is: 0,
      options: FEW
    },
    'a narrow gate and an event on a phase that has grown large': {
      text: "p' = 1; p(0) = 1e6; x' = mod(p, 1) < 0.01; x(0) = 0; n' = 0; n(0) = 0; when sin(2*pi*p) > 0.99: n = n + 1; @measure final(x), final(n)",
      is: [0.1, 10],
      needsDouble: true
    },
    'more windows than can be located': {
      text: "x[i]' = i < s < i + 0.25 for i in 1..70; x[i](0) = 0 for i in 1..70; s' = 1; s(0) = 0; @time 0 to 200; @measure final(x[5]), final(x[66])",
      is: [0.25, 0.25],
      needsDouble: true,
      options: { rtol: 1e-8 }
    },
    'a controller that switches ever faster comes to rest': {
      text: "x'' = -2*sign(x) - sign(x'); x(0) = 1; x'(0) = 0; @time 0 to 4.6; @measure final(x)",
      is: 0,
      absolute: 0.01,
      needsDouble: true,
      options: { max_steps: 20000 }
    },
    'a cube root holds a state at 0': { text: "x' = -cbrt(x); x(0) = 1", is: 0, absolute: 0.01, options: FEW },
    'a trickle keeps a tank just wet': { text: "h' = 1e-3 - 1000*sqrt(h); h(0) = 1", is: 1e-12, options: FEW },
    'a floor': { text: "x' = t - 2; x(0) = 1; bound x >= 0; @time 0 to 4; @measure final(x), min(x)", is: [2, 0] },
    'a floor and a ceiling, swept': {
      text: "p' = 2*cos(t); p(0) = 0; c = 1; bound 0 <= p <= c; @sweep c = [0.5, 3]; @time 0 to 2*pi; @measure max(p), min(p), final(p)",
      is: [0.5, 0, 0.5, 2, 0, 2]
    },
    'an event cannot push past a bound, and one beyond it never fires': {
      text: "x' = -1; x(0) = 1; n' = 0; n(0) = 0; bound x >= 0; at 0.5: x = -4; when x < 0: n = 10; y' = x; y(0) = 0",
      is: [0, 0, 0.375]
    },
    'a large array is bounded by its name': {
      text: "x[i]' = t - i/10 for i in 1..80; x[i](0) = 1 for i in 1..80; bound x >= 0; @measure final(x[10]), final(x[80])",
      is: [41, 2]
    },
    'a bound under fixed steps': {
      text: "h' = -1 + 2*(t > 3); h(0) = 1; bound h >= 0; @time 0 to 4; @solver method = rk4, dt = 0.03",
      is: 1
    },
    'a bound in a model with an algebraic equation': {
      text: "2*x' = z; 0 = z - (t - 2); x(0) = 0.5; z(0) = 0; bound x >= 0; @time 0 to 4; @measure final(x)",
      is: 1
    }
  })
);

test.each([
  [DOUBLE, 'rodas5p'],
  [SINGLE, 'tsit5']
])('no ball falls through the floor with its last bounces: %#', async (target, method) => {
  const text =
    "h' = v; v' = -2; h(0) = 1; v(0) = 0; r = 0.5; when h < 0: v = -r*v; @sweep r = linspace(0, 0.92, 200); @time 0 to 30";
  expect(new Set((await target.solve(text, { method })).summary.status)).toEqual(new Set(['event_storm']));
});

test('the root of what truly turns negative still fails', async () => {
  const { summary, stats } = await DOUBLE.solve("x' = -1; x(0) = 1; y' = sqrt(x); y(0) = 0");
  expect(summary.status).toEqual(['nonfinite']);
  expectClose(stats.t_end, 1, 1e-6);
});

test('a saved trajectory never passes its bound', async () => {
  const { trajectories } = await DOUBLE.solve("x' = -x - 1; x(0) = 1; bound x >= 0; r = sqrt(x); @time 0 to 2");
  expectClose(
    trajectories.x,
    trajectories.t.map(t => Math.max(0, 2 * exp(-t) - 1)),
    1e-5
  );
  expect(Math.min(...trajectories.r)).toBe(0);
});

test.each([
  ['bound x > 0', 'compare with >= or <='],
  ['bound x', 'A bound is a comparison'],
  ['bound k >= 0', 'Only a state can be bounded'],
  ['bound x >= t', 'a number or a parameter'],
  ['bound x >= k; at 1: k = 0', 'that no event sets'],
  ['bound x >= 0; bound 0.5 <= x', 'x has two floors'],
  ['bound x <= k; @sweep k = [2, 0.5]', 'x(0) is above this bound. Change the start value or the bound (in run 1)'],
  ['0 = z - x; z(0) = 1; bound z >= 0', "an equation z' = ... of its own"]
])('%s is refused', (line, message) =>
  expect(DOUBLE.solve(`x' = -k*x; x(0) = 1; k = 1\n${line}`)).rejects.toThrow(message)
);

test('a Lyapunov exponent across a jump brings a warning', async () =>
  expect((await DOUBLE.solve("x' = 0.5 - x - sign(x); x(0) = 1; @measure lyapunov()")).warnings).toEqual([
    expect.stringContaining('smooth it')
  ]));

test('a bound in another unit brings a warning', async () => {
  const text = "h' = -h/T; h(0) = 1 {m}; T = 1 {s}; low = 5 {cm}; bound h >= low";
  expect((await DOUBLE.ask<Description>('describe', { text })).warnings).toEqual([expect.stringContaining('cm')]);
});

test('bound is still a name', async () => {
  const { summary } = await DOUBLE.solve("bound' = 1; bound(0) = 0; bound bound <= 2; @measure final(bound)");
  expect(summary['final(bound)']).toEqual([2]);
});
