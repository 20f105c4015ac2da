import { testKnown } from '../support/known';
import { DOUBLE, onEveryTarget } from '../support/targets';

const { PI, sqrt } = Math;
const ramps = (
  count: number,
  clock = 't'
) => `x(0) = 0; s' = 1; s(0) = 0; @time 0 to ${50 * count + 20}; @measure final(x)
  x' = sum((tanh((${clock} - 50*i)/0.01) - tanh((${clock} - 50*i - 0.5)/0.01))/2 for i in 1..${count})`;

onEveryTarget(target =>
  testKnown(target, {
    'seventeen narrow pulses': { text: ramps(17), is: 8.5 },
    'narrow pulses on a clock that is a state': { text: ramps(3, 's'), is: 1.5 },
    'a Gaussian for each element of a large array': {
      text: "x[i]' = exp(-((t - 7*i)/0.01)^2) for i in 1..66; x[i](0) = 0 for i in 1..66; @time 0 to 500; @measure final(x[3]), final(x[57])",
      is: [0.01 * sqrt(PI), 0.01 * sqrt(PI)]
    },
    'a narrow barrier that turns a particle back': {
      text: "x'' = 2e4*(x - 50)*exp(-1e4*(x - 50)^2); x(0) = 0; x'(0) = 1; @time 0 to 200; @measure final(x')",
      is: -1,
      needsDouble: true
    },
    'a Lorentzian of high order': {
      text: "x' = 1/(1 + ((t - 700)/0.01)^4); x(0) = 1; @time 0 to 1000",
      is: 1 + (0.01 * PI) / sqrt(2)
    },
    'a high power of a sine': {
      // Wallis's integral over each of ten periods.
      text: "x' = sin(t)^400; x(0) = 0; @time 0 to 10*pi",
      is: Array.from({ length: 200 }, (_, k) => (2 * k + 1) / (2 * k + 2)).reduce((a, b) => a * b, 10 * PI)
    },
    'narrow bumps on a phase state': {
      // 2*pi*exp(-k)*I0(k), by its series for large k.
      text: "p' = 1; p(0) = 3; x' = exp(2000*(cos(p) - 1)); x(0) = 0; @time 0 to 6*pi; @measure final(x)",
      is: 3 * sqrt((2 * PI) / 2000) * (1 + 1 / 16000)
    },
    'an alpha synapse after a quiet spell': {
      text: "s = t - 900; v' = -v/10 + (s*exp(-s/0.01)/1e-4 if s > 0 else 0); v(0) = 0; @time 0 to 9000; @measure integral(v)",
      is: 10
    },
    'a gamma-shaped dose each day': {
      text: "s = mod(t, 24); q' = 10*(10*s)^3*exp(-10*s)/6; q(0) = 0; @time 0 to 240",
      is: 10
    },
    'a dose on a clock that an event resets': {
      text: "s' = 1; s(0) = 1000; q' = 1e4*s*exp(-100*s); q(0) = 1; at 100, 300: s = 0; @time 0 to 1000; @measure final(q)",
      is: 3
    },
    'a pulse of algebraic shape after a quiet spell': {
      text: "s = 1000*(t - 500); q' = 1000*42*s/(1 + s)^8 if s > 0 else 0; q(0) = 1; @time 0 to 2000",
      is: 2
    },
    'saturated elimination stops at 0': {
      text: "c' = -10*c/(1e-3 + c); c(0) = 1000; @time 0 to 200",
      is: 0,
      absolute: 0.01
    },
    'so does elimination with no pole': {
      text: "c' = -10*tanh(c/1e-3); c(0) = 1000; @time 0 to 200",
      is: 0,
      absolute: 0.01
    },
    'saturated elimination meets a small supply': {
      text: "c' = 1 - 10*c/(1e-3 + c); c(0) = 1000; @time 0 to 200",
      is: 1e-3 / 9
    },
    'so does elimination by a Hill function': {
      text: "c' = 1 - 10*c^2/(1e-6 + c^2); c(0) = 1000; @time 0 to 200",
      is: 1e-3 / 3
    },
    'a diode conducts in every cycle': {
      text: "v' = 1e-8*(exp((5*sin(100*pi*t) - v)/0.026) - 1) - v; v(0) = 0; @time 0 to 1; @settle 0.2; @measure peak_count(v)",
      is: 40
    },
    'a titration': {
      text: "n' = 0.001; 0 = H + n - 1e-14/H - 0.01; n(0) = 0; H(0) = 0.01; @time 0 to 20; @measure final(H)",
      is: 1e-12,
      needsDouble: true
    },
    'a titration written as a polynomial': {
      text: "n' = 0.001; 0 = H^2 + (n - 0.01)*H - 1e-14; n(0) = 0; H(0) = 0.01; @time 0 to 20; @measure final(H)",
      is: 1e-12,
      needsDouble: true
    },
    'a titration in two unknowns': {
      text: "n' = 0.001; 0 = H + n - OH - 0.01; 0 = H*OH - 1e-14; n(0) = 0; H(0) = 0.01; OH(0) = 1e-12; @time 0 to 20; @measure final(H)",
      is: 1e-12,
      needsDouble: true
    },
    'a denominator whose zero is harmless': {
      text: "x' = 1; x(0) = -0.7; y' = (x^2 - 1)/(x - 1); y(0) = 0; @time 0 to 3; @measure final(y)",
      is: 5.4,
      needsDouble: true
    }
  })
);

test('more curved pulses than can be watched bring a warning with the cure', async () => {
  const { warnings } = await DOUBLE.solve("x' = sum(tanh(sin(t) - i) for i in 1..129); x(0) = 0; @time 0 to 1");
  expect(warnings).toEqual([expect.stringContaining('dt_max')]);
});

test('a faint pole is not passed', async () =>
  expect((await DOUBLE.solve("x' = 1e-12/(t - 1)^2; x(0) = 1; @time 0 to 2.3")).summary.status).not.toEqual(['ok']));
