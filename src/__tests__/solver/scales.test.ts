import { testKnown } from '../support/known';
import { expectClose } from '../support/numbers';
import { DOUBLE, onEveryTarget } from '../support/targets';

const { exp, log, sqrt } = Math;

onEveryTarget(target =>
  testKnown(target, {
    'the charge on a picofarad, long after it has settled': {
      text: "q' = (5 - q/C)/R; q(0) = 0; C = 1e-12; R = 1e3; @time 0 to 1e-5; @measure max(q), first_crossing(q, 2.5*C)",
      is: [5e-12, 1e-9 * log(2)]
    },
    'a sweep from femtofarads to farads': {
      text: "q' = 1 - q/C; q(0) = 0; C = 1; @time 0 to C; @sweep C = [1e-15, 1e-8, 1]",
      is: [1e-15, 1e-8, 1].map(c => c * (1 - exp(-1)))
    },
    'a tiny oscillator that is driven from rest, beside a large state': {
      text: "x'' = 1e-14 - x; x(0) = 0; x'(0) = 0; y' = 1; y(0) = 1e6; @time 0 to 30; @measure final(x), period(x)",
      is: [1e-14 * (1 - Math.cos(30)), 2 * Math.PI]
    },
    'the end of a long chain in molar units': {
      text: "a' = -a; a(0) = 1; x[1]' = 1e-13*a - x[1]; x[i]' = x[i-1] - x[i] for i in 2..8; x[i](0) = 0 for i in 1..8; @time 0 to 20; @measure max(x[8])",
      is: (1e-13 * 8 ** 8 * exp(-8)) / 40320
    },
    'a scarce receptor beside a plentiful ligand': {
      text: "L' = -r; R' = -r; C' = r; r = 1e5*L*R - 1e-3*C; L(0) = 1e-4; R(0) = 1e-16; C(0) = 0; @time 0 to 100; @measure max(C)",
      is: 1e-16 / 1.0001
    },
    'a tiny root of an algebraic equation': {
      text: "a' = 1e-24; a(0) = 1e-24; 0 = z^2 - a; z(0) = 1; @time 0 to 3; @measure min(z), max(z)",
      is: [1e-12, 2e-12],
      needsDouble: true
    },
    'a tumour after treatment': {
      text: "N' = (0.1 - 1.1*(t < 200))*N; N(0) = 1e9; @time 0 to 2200",
      is: 1e9,
      relative: 10,
      needsDouble: true
    },
    'a second wave, through two states': {
      // E + I grows at the rate b - 1, and E - I fades.
      text: "E' = b*I - E; I' = b*E - I; b = 0.5 if t < 80 else 1.5; E(0) = 2; I(0) = 0; @time 0 to 160",
      is: [1, 1]
    },
    'a second wave with a trickle of imports': {
      text: "I' = (t > 60)*2*I - I + 1e-20; I(0) = 1; @time 0 to 100",
      is: (exp(-60) + 2e-20) * exp(40)
    },
    'a mutant that a rare event seeds': {
      text: "N' = 0; N(0) = 1; R' = 1e-15*N + R; R(0) = 0; @time 0 to 35; @measure final(R)",
      is: 1e-15 * (exp(35) - 1)
    },
    'an oscillation that dies down and comes back': {
      text: "x' = (t - 10)*x - y; y' = x + (t - 10)*y; x(0) = 1; y(0) = 0; @time 0 to 20",
      is: [Math.cos(20), Math.sin(20)]
    },
    'a long decay of the second order': { text: "x' = -1e9*x^2; x(0) = 1e-3; @time 0 to 1e4", is: 1e-13 },
    "the tail of a drug's level": {
      text: "a' = -10*a; c' = 10*a - c; a(0) = 100; c(0) = 0; @time 0 to 50; @measure final(c)",
      is: (1000 / 9) * exp(-50)
    },
    'a state that is emptied, and rises again as a high power': {
      text: "x' = 8*max(t - 5, 0)^7 - x*(t < 2); x(0) = 1; at 2: x = 0; @time 0 to 6",
      is: 1
    },
    'a state that is rounding error alone': {
      text: "x'' = -x; x(0) = 1; x'(0) = 0; e' = (x + 0.1)*3 - 3*x - 0.3; e(0) = 1e-30;   @time 0 to 50; @measure final(x), final(e)",
      is: [Math.cos(50), 0],
      absolute: 1,
      options: { max_steps: 5000 }
    },
    'a node of a mode of the heat equation': {
      text: "u[i]' = (u[i-1] if i > 1 else 0) - 2*u[i] + (u[i+1] if i < 7 else 0) for i in 1..7; u[i](0) = sin(i*pi/4) for i in 1..7; @time 0 to 5; @measure final(u[2])",
      is: exp(-5 * (2 - sqrt(2))),
      options: { max_steps: 1000 }
    },
    'a pendulum that comes to rest after a turn': {
      text: "x'' = -sin(x) - 0.5*x'; x(0) = 4; x'(0) = 0; @time 0 to 1000; @measure final(x)",
      is: 2 * Math.PI,
      options: { max_steps: 3000 }
    }
  })
);

test.each(['rodas5p', 'radau5', 'kvaerno5', 'dop853'])('%s scales its tolerance too', async method => {
  const text =
    "N' = (1 - 2*(t < 40))*N; N(0) = 1; q' = 1e-15 - 50*q; q(0) = 0; @time 0 to 80; @measure final(N), max(q)";
  const { summary } = await DOUBLE.solve(text, { method });
  expectClose([summary['final(N)'][0], summary['max(q)'][0]], [1, 2e-17], 3e-4, 0);
});

test('a number for atol is absolute, for the states that have one', async () => {
  const steps = async (line: string) =>
    (await DOUBLE.solve(`x' = -x; x(0) = 1e-12; @time 0 to 5; ${line}`)).stats.steps[0];
  const [scaled, absolute] = [await steps(''), await steps('@solver atol = 1e-9')];
  expect(absolute).toBeLessThan(scaled / 2);
  expect(await steps('@solver atol(x) = 1e-9')).toBe(absolute);
  expect(await steps('@solver atol = 1e-9, atol(x) = auto')).toBe(scaled);
  expect(await steps('auto = 1e-9; @solver atol = auto')).toBe(absolute);
});

test('a stepper follows a tiny state', async () => {
  const request = DOUBLE.request("q' = 1e-12 - q; q(0) = 0");
  const { snapshot } = await DOUBLE.ask<{ snapshot: unknown }>('step', request, {});
  const { state } = await DOUBLE.ask<{ state: number[] }>('step', request, { snapshot, advance: { t: 3 } });
  expectClose(state, 1e-12 * (1 - exp(-3)), 1e-5, 0);
});

test('a state that stays tiny is resolved among many that are large', async () => {
  const large = Array.from({ length: 8 }, (_, i) => `y${i}' = -y${i}/${i + 10}; y${i}(0) = 1`).join('; ');
  const { summary } = await DOUBLE.solve(`${large}; x' = 1e-14*cos(20*t); x(0) = 0; @time 0 to 5`);
  expectClose(summary['final(x)'], 5e-16 * Math.sin(100), 1e-5, 0);
});
