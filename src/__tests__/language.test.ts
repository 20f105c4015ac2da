import fc from 'fast-check';
import { Engine, ModelError, type Request } from '../batch';
import { expectClose, range } from './support/numbers';

const engine = new Engine();
const describeText = (text: string, rest: Partial<Request> = {}) => engine.describe({ text, ...rest });
const valueOf = (formula: string) => describeText(`k = ${formula}`).parameters[0].value;
const finalOf = async (text: string, name = 'x', rest: Partial<Request> = {}) =>
  (await engine.solve({ text, ...rest, options: { time: [0, 1], ...rest.options } })).summary.get(
    `final(${name})`
  ) as Float64Array;

async function errorOf(text: string, rest: Partial<Request> = {}): Promise<ModelError> {
  const error = await engine.solve({ text, ...rest }).then(
    () => undefined,
    thrown => thrown
  );
  if (error instanceof ModelError) return error;
  throw error ?? new Error('It was accepted');
}

test.each([
  ['-2^2', -4],
  ['2**3**2', 512],
  ['2^-1', 0.5],
  ['8/4/2', 1],
  ['1 - 2 - 3', -4],
  ['0 < 2 < 1', 0],
  ['1 <= 1 != 2', 1],
  ['not 0 and 2 or 0', 1],
  ['1 if 0 else 2 if 1 else 3', 2],
  ['2pi', 2 * Math.PI],
  ['2(1 + 2)^2', 18],
  ['2e', 2 * Math.E],
  ['2e-1', 0.2],
  ['mod(-1, 3)', 2],
  ['sum(i*j for i in 1..3 for j in 1..i)', 25],
  ['sum(i for i in 1..0)', 0],
  ['max(i^2 for i in -3..2)', 9],
  ['−3 × 2² · 10⁻¹', -1.2000000000000002],
  ['1\u00a0+\u202f.5 + 1.', 2.5],
  ['clamp(5, 0, 2) + step(0) + ceil(0.1) + ln(e)', 5],
  ['gamma(5)', 24],
  ['(1 + # a comment\n 2) *\n 2', 6]
])('%j is %d', (formula, value) => expect(valueOf(formula)).toBe(value));

test.each([
  "x' = -2x",
  'dx/dt = -2x',
  'd(x, t) = -2x',
  'dx = -2x',
  'x′ = −2·x',
  "x'(t) = -2x(t)",
  "x' + 2x = 0",
  '3*dx/dt = -6x',
  "C*x' = -x; C = 0.5",
  "x' = y'; y' = -2y; y(0) = x(0)",
  "x' = -f(x); f(a) = g(a, 2); g(x, t) = x*t",
  "x' = -λ₁*x; λ₁ = 2",
  "x' = -e*gamma*x; e = 4; gamma = 0.5",
  "x' = -input*when*at*const*x; input = 1; when = 1; at = 1; const = 2",
  "x' = -constructor*__proto__*x; constructor = 1; __proto__ = 2"
])('%s is a decay', async text => expectClose(await finalOf(`${text}\r\nx(0) = 1`), Math.exp(-2), 1e-5));

test('higher orders and arrays', async () => {
  expectClose(await finalOf("m*x'' + k*x = 0; x(0) = 0; x'(0) = 2; m = 2; k = 8"), Math.sin(2), 1e-5);
  const ring =
    "const N = 3; x[i]' = x[mod(i + 1, N)] - x[i] for i in 0..N - 1; x[i](0) = 1 + (i == 0) for i in 0..N - 1\n@measure final(x[i]) for i in 0..1";
  expectClose(await finalOf(ring, 'x[0]'), 4 / 3 + (2 / 3) * Math.exp(-1.5) * Math.cos(Math.sqrt(3) / 2), 1e-5);
  expect(describeText("u[i, j]' = 0 for i in 1..2 for j in 1..2").states.map(state => state.name)).toEqual([
    'u[1,1]',
    'u[1,2]',
    'u[2,1]',
    'u[2,2]'
  ]);
});

test.each(['const', 'input', 'when', 'at', 'every', 'to'])('a state may be named %s', async name => {
  expectClose(await finalOf(`${name}' = 2; ${name}(0) = 1`, name), 3, 1e-12);
});

test('names get their roles, values and ranges', () => {
  const model = describeText(
    "x' = -x/tau; x(0) = f(k) {mV} in [0, 9]; f(a) = 2a; tau = 1/k; k = 8/2 in log[1e-3, 10]; const g = 9.81; E = g*x; y' = 1; y(0) = E + t"
  );
  expect(model).toMatchObject({
    states: [
      { name: 'x', value: 8, range: { low: 0, high: 9, isLog: false } },
      { name: 'y', value: 78.48 }
    ],
    parameters: [{ name: 'k', value: 4, range: { isLog: true } }],
    derived: [{ name: 'tau', value: 0.25 }],
    constants: [{ name: 'g', value: 9.81 }],
    observables: ['E'],
    units: [['x', 'mV']]
  });
});

test('setting a derived value replaces its formula, and setting a const resizes its arrays', async () => {
  const text = "const N = 1; x' = -x*sum(1/tau for i in 1..N); x(0) = 1; tau = 1/k; k = 1";
  for (const values of [{ k: 2 }, { tau: 0.5, k: 7 }, { N: 2 }] as Record<string, number>[])
    expectClose(await finalOf(text, 'x', { options: { values } }), Math.exp(-2), 1e-5);
});

test('values may come from dictionaries and variables, and a changed variable is seen', async () => {
  expectClose(
    await finalOf('dx = -k*c*x', 'x', { states: { x: 1 }, parameters: { k: 1 }, constants: { c: 2 } }),
    Math.exp(-2),
    1e-5
  );
  for (const k of [1, 2])
    expectClose(
      await finalOf("x' = -$k*$all[1]*x; x(0) = 1", 'x', { variables: { k, all: [0, 1] } }),
      Math.exp(-k),
      1e-5
    );
});

test.each([
  ["x(0) = 1\nx' = -rtae*x\nrate = 1", 2, 7, 'Did you mean rate?'],
  ["x' = 1/2x", 1, 8, '/(2*x) or /2*x'],
  ["x' = e^2x", 1, 8, '^(2*x)'],
  ["x' = a b", 1, 8, 'a*b'],
  ["x' = k(x + 1); k = 1", 1, 6, 'k*(...)'],
  ["x' = (x + 1)(x - 1)", 1, 13, 'write *('],
  ["x' = (1 + x\ny' = 2", 1, 6, 'never closed'],
  ["x' = x % 2", 1, 8, 'mod(a, b)'],
  ["%%ode pasted\nx' = 1; x(0) = 0", 1, 1, 'notebook cell'],
  ["x' = 1 if x > 0", 1, 16, 'else'],
  ["x' = 1\nx' = 2", 2, 1, 'two equations'],
  ["x' = a; a = b; b = a", 1, 9, 'a → b → a'],
  ["x' = 1; y' = 1; x(0) = y(0); y(0) = x", 1, 17, 'x(0) → y(0) → x(0)'],
  ["x' = f(x); f(a) = f(a)", 1, 19, 'recursive'],
  ["x' = sine(x)", 1, 6, 'Did you mean sin?'],
  ["x' = pow(x)", 1, 6, 'pow(x, y)'],
  ['t = 1', 1, 1, 'is time'],
  ["y(0) = 1; x' = 1", 1, 1, 'no equation'],
  ["x' = 1; x(1) = 2", 1, 9, 'x(0)'],
  ["N = 3; x[i]' = 0 for i in 1..N", 1, 30, 'const N'],
  ["x[i]' = x[i + 1] for i in 1..2", 1, 9, 'no x[3]'],
  ["x' = 1; k = 1 in [2, 1]", 1, 18, 'lower to a higher'],
  ["x' = 1; when x == 1: stop", 1, 14, 'Compare with >'],
  ["x' = 1; y = 2x; at 1: y = 0", 1, 23, 'states and parameters'],
  ["x' = u; input u", 1, 15, 'has no samples'],
  ["x' = $k", 1, 6, 'Define k in Python'],
  ["x' = 1\n@swep k = 1", 2, 1, 'Did you mean @sweep?'],
  ["x' = 1\n@time 0 10", 2, 9, '@time 0 to 40'],
  ["x' = 1; const g = 1\n@sweep g = [1, 2]", 2, 8, 'const'],
  ["x' = 1; a = 1; b = 1\n@sweep a = [1, 2], b = [1]", 2, 24, 'b has 1 values and a has 2'],
  ["x' = 1; a = 1\n@sweep a = []", 2, 12, 'axis a is empty'],
  ["x' = 1; a = 1\n@sweep a = [0/0]", 2, 12, 'axis a has a missing value'],
  ["x' = 1\n@sweep x = [1]", 2, 8, 'x(0)'],
  ["x' = 1\n@measure maen(x)", 2, 10, 'Did you mean mean?'],
  ["x' = 1\n@measure x", 2, 10, 'final(x)'],
  ["x' = 1\n@measure max(mean(x))", 2, 14, 'inside another'],
  ["x' = 1\n@settle 11", 2, 9, 'longer than the run'],
  ["x' = 1\n@save x at 11", 2, 12, 'outside the run'],
  ["x' = 1\n@solver rtoll = 1", 2, 9, 'Did you mean rtol?'],
  ["x' = 1\n@solver method = rk4", 2, 18, 'Add dt'],
  ["x' = 1\n@solver backend = webgpu, precision = f64", 2, 19, 'f32 only'],
  ["𝑥' = 1 + 𝑦", 1, 10, 'not defined']
])('%j is refused at line %d, column %d', async (text, line, column, words) => {
  const error = await errorOf(text);
  expect([error.line, error.column, error.message]).toEqual([line, column, expect.stringContaining(words)]);
});

test('an error shows its line with a caret, and all errors come at once, each of them once', async () => {
  expect((await errorOf("x(0) = 1\nx' = -rtae*x\nrate = 1")).message).toContain("\n    x' = -rtae*x\n          ^^^^");
  const { diagnostics } = await errorOf("x' = p + q\ny' = 1 + * 2\nz' = y\nw[i]' = r for i in 1..9\n@solver speed = 1");
  expect(diagnostics.map(({ message }) => message.split(' ')[0])).toEqual(['p', 'q', 'Unexpected', 'r', 'Unknown']);
});

test('a keyword is named in its error, which has no line', async () => {
  const error = await errorOf("x' = -k*x; k = 1", { options: { sweep: { kk: [1] } } });
  expect([error.line, error.column, error.message]).toEqual([
    null,
    null,
    'sweep: kk is not a parameter. Did you mean k?'
  ]);
});

describe('units', () => {
  const NEURON = 'V(0) = -65 {mV}; C = 1 {uF/cm^2}; g = 0.3 {mS/cm²}; E = -54 {mV}\n@time 0 to 1 {ms}\n';
  test.each([
    ["V' = -g*(V - E)/C", ''],
    ["C*V' = -g*(V + 54)", ''],
    ["V' = -0.1*V + exp((V + 40)/5)*g*E/C", ''],
    ["V' = -g*V/C; c = 1 {mM}; d = 1 {mmol/L}; s = c + d", ''],
    ["V' = -g*(V - E)", 'dimensions differ'],
    ["V' = -k*V; k = 2 {1/s}", 'multiply by 0.001'],
    ["V' = -g*V/C; w = V + g", 'dimensions differ'],
    ["V' = -g*V/C; w = exp(V)", 'pure number']
  ])('%s', (equation, warning) =>
    expect(describeText(NEURON + equation).warnings).toEqual(warning ? [expect.stringContaining(warning)] : [])
  );

  test('label the measures', async () => {
    const measure =
      'max(V), dxdt_max(V), d2xdt2_min(V), integral(V), time_of_max(V), peak_count(V), mean(g*V), swing = max(V) - min(V)';
    const { layout } = await engine.start({ text: `${NEURON}V' = -g*V/C`, options: { measure } });
    expect(layout.tables.summary.columns.map(column => column.unit)).toEqual([
      'mV',
      'mV/ms',
      'mV/ms^2',
      'mV*ms',
      'ms',
      undefined,
      'mS*mV/cm^2',
      'mV',
      undefined
    ]);
  });
});

test('a missing start value is 0, with a warning', () =>
  expect(describeText("x' = 1")).toMatchObject({
    states: [{ value: 0 }],
    warnings: [expect.stringContaining('x(0)')]
  }));

test('columns are named by their text, and bookkeeping gives way to the model', async () => {
  const text =
    "status' = 1; run' = 1; status(0) = 0; run(0) = 0\n@measure mean, peaks[1], extrema(run),  max(run) - 1, top = extrema(2run)";
  const { summary, trajectories } = await engine.solve({ text });
  expect([...summary.keys()]).toEqual([
    'mean(status)',
    'mean(run)',
    'peaks_1(status)',
    'peaks_1(run)',
    'max(run)',
    'min(run)',
    'max(run) - 1',
    'top_max',
    'top_min',
    'status_'
  ]);
  expect([...trajectories.keys()]).toEqual(['run_', 't', 'status', 'run']);
});

describe('limits', () => {
  const nested = (depth: number) => `x' = ${'-sin(1 + '.repeat(depth)}x${')'.repeat(depth)}`;
  test.each([
    ['nesting', nested(201), '200'],
    ['signs', `x' = ${'-'.repeat(5000)}x`, '200'],
    ['states', "x[i]' = 0 for i in 1..5001", '5,000'],
    ['text', `x' = 1\n#${' '.repeat(6e6)}`, '5 MB'],
    ['a range', "x' = sum(i for i in 1..1e12)", 'limit'],
    [
      'functions',
      `x' = f40(x); f0(a) = a\n${range(40)
        .map(k => `f${k + 1}(a) = f${k}(sin(a)) + f${k}(cos(a))`)
        .join('\n')}`,
      'limit'
    ]
  ])('%s past its limit is refused', async (_, text, words) => expect((await errorOf(text)).message).toContain(words));

  test('what is within them is solved', async () => {
    expect((await finalOf(nested(200)))[0]).toBeLessThan(0);
    expectClose(
      await finalOf(
        `x' = ${range(30_000)
          .map(() => 'k*x')
          .join(' + ')}; x(0) = 1; k = -1/30000`
      ),
      Math.exp(-1),
      1e-5
    );
    const chain = range(8000)
      .map(k => `a${k} = a${k + 1} + 1/8000`)
      .join('\n');
    expectClose(await finalOf(`x' = a0; x(0) = 0\n${chain}\na8000 = t\n@save none`), 1.5, 1e-5);
    expectClose(
      await finalOf("x[i]' = -i/5000*x[i] for i in 1..5000; x[i](0) = 1 for i in 1..5000\n@save none", 'x[5000]'),
      Math.exp(-1),
      1e-5
    );
  });
});

describe('any text gives a model or a ModelError', () => {
  const PIECES =
    "x y k t d f dx dt x' x'' x(0) x[i] f(a) = = = + - * / ^ ** ( ) [ ] , ; : \n \n 1 2.5 1e 0 .. < == and not if else for in when at every to const input stop sum max pulse $v {mV} \"a\" # ~ ² − @time @sweep @measure @save @solver @sample @plot @window linspace".split(
      ' '
    );
  const VALID =
    "x' = -k*f(x) {1/s}\nx(0) = 1 in [0, 2]\nk = 2\nf(a) = a^2\nz[i] = x*i for i in 1..3\nwhen x < 0.5: x = 1\nat 1 every 2: k = 1\n@sweep k = linspace(1, 2, 3)\n@measure max(x), p = peaks(x, 2)\n@save z every 1\n@plot x";
  const edits = fc.array(fc.tuple(fc.nat(VALID.length), fc.nat(6), fc.constantFrom('', ...PIECES)), { maxLength: 3 });
  test.each([
    ['pieces of the language', fc.array(fc.constantFrom(...PIECES), { maxLength: 14 }).map(pieces => pieces.join(' '))],
    [
      'a model with slips',
      edits.map(all => all.reduce((text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut), VALID))
    ],
    ['any characters', fc.string({ unit: 'binary' })]
  ])('%s', async (_, texts) => {
    await fc.assert(
      fc.asyncProperty(texts, async text => {
        const outcome = await engine.start({ text }).catch(error => error);
        if (!(outcome instanceof Error)) return;
        expect(outcome).toBeInstanceOf(ModelError);
        expect((outcome as ModelError).line ?? 1).toBeLessThanOrEqual(text.split(/[\r\n]/).length);
      }),
      { seed: 11, numRuns: Number(process.env.FUZZ_RUNS ?? 1500) }
    );
  });
});
