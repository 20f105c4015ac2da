import type { SolveOptions } from '../../batch';
import { analyse } from '../../batch/inspect/analyse';
import { Plan } from '../../batch/plan/plan';

const expectWarning = (text: string, words: string, options: SolveOptions = {}) =>
  expect(Plan.of({ text, options }).warnings).toEqual(words ? [expect.stringContaining(words)] : []);

describe('a pulse', () => {
  test.each([
    ["a' = pulse(2, 18, 12)", 'wider than its period'],
    ["a' = pulse(2, 12, 12) + pulse(0, 3*0.1, 0.3) + pulse(0, 0, 1)", ''],
    ["a' = pulse(2, 70, 60)", ''],
    ["a' = pulse(0, w, 12); w = 20\n@sweep w = [1, 12]", ''],
    ["a' = pulse(0, w, 12); w = 1\n@sweep w = [1, 12, 13]", 'as in run 2'],
    ["a' = pulse(0, w, 12); w = 1\n@sweep w = linspace(0, 12.0001, 1e7)", 'as in run 9999'],
    ["dose(w) = pulse(0, w, 2); a' = dose(1) + dose(3)", 'wider than its period'],
    ["a' = pulse(0, w, p); w = 1; p = 2; at 5: w = 3", 'wider than its period'],
    ["a' = pulse(0, w, p); w = 1; p = 2; at 5: w = 3, p = 4", ''],
    ["a' = 1\n@measure mean(pulse(0, 3, 2))", 'wider than its period'],
    ["a' = 1; unused = pulse(0, 3, 2)\n@save a", ''],
    ["a' = pulse(5, -1)", 'negative width'],
    ["a' = pulse(5, 1, 0)", 'period of this pulse'],
    ["a' = pulse(5, 1, -2)", 'period of this pulse']
  ])('%j', (lines, words) => expectWarning(`a(0) = 0\n@time 0 to 50\n${lines}`, words));

  test('is judged by the values that are set', () => {
    const text = "a' = pulse(0, w, 2); a(0) = 0; w = 1";
    expectWarning(text, 'wider than its period', { values: { w: 3 } });
    expectWarning(text, '');
  });
});

describe('a condition that is true at the start', () => {
  const BALL = "h' = v; v' = -1; h(0) = 0; when h <= 0: v = -v/2 + 1\n";
  const WAVE = "x' = v; v' = -x; n' = 0; x(0) = 1; v(0) = 0; n(0) = 0\n";
  const TANK = "c' = -c; c(0) = 0\n";
  test.each([
    [`${TANK}when t >= 0: c = 50`, 'true at the start'],
    [`${TANK}when t > 0: c = 50`, ''],
    [`${TANK}when t > 1: c = 50\n@time 2 to 3`, 'true at the start'],
    [`${TANK}when c < 1: c = 10`, 'true at the start'],
    [`${TANK}when c < 1: c = 10  # Refill, but not at the start`, ''],
    [`${TANK}when c < 1 and t > 0: c = 10`, ''],
    [`${TANK}when c < 1: c = 10; at 0: c = 10`, ''],
    [`${TANK}when c < 1: c = 10; at 1 every 1: c = 10`, 'true at the start'],
    [`${TANK}when c < 1: stop\n@sweep c(0) = [2, 0.5]`, 'as in run 1'],
    [`${TANK}when c < 1: stop\n@sweep c(0) = [2, 3]`, ''],
    [`${TANK}on = 1; when c < 1: on = 1`, ''],
    [`${TANK}on = 0; when c < 1: on = 1`, 'true at the start'],
    [`${TANK}n = 0; when c < 1: n = n + 1`, 'true at the start'],
    [`${BALL}v(0) = 1`, ''],
    [`${BALL}v(0) = 0`, 'true at the start'],
    [`${BALL}v(0) = 1\n@time 0 to -1`, 'true at the start'],
    [`${WAVE}when x > 0: n = n + 1`, ''],
    [`${WAVE}when x > 0: v = v + 1`, 'true at the start'],
    ["x' = 1; 0 = z - x - 5; x(0) = 0; z(0) = 0; when z < 1: stop", '']
  ])('%j', (text, words) => expectWarning(text, words));
});

describe('a time in another unit', () => {
  const MODEL = "a' = 0; a(0) = 1 {mg}; day = 1 {d}; hour = 1 {h}; gram = 1 {g}\n";
  test.each([
    'at 0 every X: a = 0',
    'at 1, X: a = 0',
    'at [1, X]: a = 0',
    'at 0 every 1 to 2*X: a = 0',
    'when not t < X: a = 0',
    'u = pulse(X, 1)',
    'u = pulse(0, X)',
    'u = pulse(0, 0.5, X)',
    'u = step(t - X)',
    'u = floor(t/X)',
    'u = sin(2*pi*t/X)',
    'u = 2^(-t/X)',
    "b' = 1 - b/X; b(0) = 0",
    '@settle X',
    '@window X',
    '@save a every X',
    '@save a at 0, X',
    '@solver dt = X/8',
    '@solver dt_max = X'
  ])('%s', line => {
    const textWith = (time: string) => `${MODEL}@time 0 to 48 {h}\n${line.replace('X', time)}`;
    expectWarning(textWith('day'), 'Units are not converted');
    for (const time of ['hour', '(24*day)']) expectWarning(textWith(time), '');
  });

  test.each([
    ['@time 0 to day {h}', 'multiply by 24'],
    ['@time 0 to 7*week {d}\nweek = 1 {week}', ''],
    ['@time 0 to 9 {h}\nat gram: a = 0', 'dimensions differ'],
    ['at hour every day: a = 0', 'Another time in the model has the unit h'],
    ['@measure crossings(a, gram)', 'multiply by 1000'],
    ['@measure duty(a, 1000*gram), period(a, 2)', ''],
    ["@time 0 to 1 {h}\nx'' = 0; x(0) = 0 {m}; x'(0) = speed; speed = 1 {m/s}", 'multiply by 3600']
  ])('%j', (lines, words) => expectWarning(MODEL + lines, words));

  test("in an input's argument", () => {
    const ramp = [0, 1];
    expectWarning(`${MODEL}input u; w = u(day)\n@time 0 to 1 {h}`, 'this argument of u', {
      inputs: { u: [ramp, ramp] }
    });
  });
});

test('the editor shows them where they are written', () => {
  const text = "a' = pulse(2, 3, 1); a(0) = 0; T = 1 {d}\nwhen a < 1: stop\n@time 0 to 9 {h}\n@window T";
  const places = analyse({ text }).diagnostics.map(({ span }) => text.slice(span.from, span.to));
  expect(places).toEqual(['pulse(2, 3, 1)', 'when a < 1: stop', 'T']);
});
