import { Engine } from '../../batch';
import { optionsFor } from '../../batch/execute/kernel-cache';
import { Plan } from '../../batch/plan/plan';
import { createBuilder, maths, ProgramTooLarge, sizeOf } from '../../ir';
import { buildKernel } from '../../solver';
import { evaluator, Graph, jacobian, Role } from '../../symbolic';
import { expectClose, range } from '../support/numbers';
import { onEveryTarget } from '../support/targets';

const nested = `${'sin('.repeat(100)}u${')'.repeat(100)}`;
const links = range(130).map(i => `a${i + 1} = f(a${i})`);

function statementsOf(text: string): number {
  const plan = Plan.of({ text });
  const options = optionsFor(plan, plan.problem, { precision: 'f64', methods: plan.methods, overrides: new Map() }, 1);
  return buildKernel(plan.problem, options).program.routines.reduce((sum, { body }) => sum + sizeOf(body), 0);
}

test.each(['sin(i*x)', 'cos(i*t)', 'exp(-(x - i)^2)'])('the kernel for a sum of %s does not grow with it', term => {
  const [short, long] = [600, 1200].map(n => statementsOf(`x' = sum(${term} for i in 1..${n}); x(0) = 1`));
  expect(long - short).toBeLessThan(600);
});

onEveryTarget(target => {
  test('long sums, differences and products have their values', async () => {
    // The sum is Dirichlet's kernel, and the product telescopes to (x + 601)/(x + 1).
    const difference = range(600).map(i => `${i % 2 ? '+' : '-'} (x + ${i})^2`);
    const product = range(600).map(i => `(1 + 1/(x + ${i + 1}))`);
    const { summary } = await target.solve(`x' = 1; x(0) = 0; a(0) = 0; b(0) = 0; c(0) = 0
      a' = sum(cos(i*x/600) for i in 1..600); b' = ${difference.join(' ')}; c' = ${product.join('*')}
      @time 0 to 1; @save none; @solver method = rk4, dt = 0.05`);
    const sines = range(600).reduce((sum, i) => sum + (600 / (i + 1)) * Math.sin((i + 1) / 600), 0);
    const found = ['a', 'b', 'c'].map(
      (name, i) => summary[`final(${name})`][0] / [sines, 180_000, 1 + 600 * Math.LN2][i]
    );
    expectClose(found, [1, 1, 1], target.tolerance);
  });
});

test('a long sum over many states is solved on adaptive steps', async () => {
  const { summary } = await new Engine().solve({
    text: `x[i]' = mean - 2*x[i] for i in 1..600; x[i](0) = i for i in 1..600
      mean = sum(j*x[j] for j in 1..600)/180300
      @time 0 to 1; @save none; @measure final(x[1])`
  });
  // The weighted mean falls as exp(-t), and each state's distance from it as exp(-2t).
  const mean = 1201 / 3;
  expectClose(summary.get('final(x[1])') as Float64Array, mean / Math.E + (1 - mean) / Math.E ** 2, 1e-5);
});

test('the slopes of a long sum take work in proportion to it', () => {
  const g = new Graph();
  const states = range(2000).map(i => g.symbol(`x${i}`, Role.state));
  const sum = states.map((state, i) => g.mul(state, i + 1)).reduce(g.sub);
  const apply = jest.spyOn(g, 'apply');
  const [row] = jacobian(g, [sum], states);
  expect(range(2000).map(i => row.get(i)!.value)).toEqual(range(2000).map(i => (i ? -i - 1 : 1)));
  expect(apply.mock.calls.length).toBeLessThan(20 * 2000);
});

test('so do those of a long product', () => {
  const g = new Graph();
  const states = range(2000).map(i => g.symbol(`x${i}`, Role.state));
  const [row] = jacobian(g, [states.reduce(g.mul)], states);
  expect(g.size).toBeLessThan(10 * 2000);
  const valueOf = evaluator(g, ({ name }) => (name === 'x7' ? 3 : name === 'x1500' ? 5 : 1), new Map());
  expect([0, 7, 1500, 1999].map(i => valueOf(row.get(i)!))).toEqual([15, 5, 3, 15]);
});

test.each([
  ['events', "x' = -x\nwhen x > i: x = 0 for i in 1..13000"],
  ['measures', `x' = -x\n@measure ${range(13_000).map(i => `max(x + ${i})`)}`],
  ['calls within calls', `x' = a130; a0 = x; f(u) = ${nested}; ${links.join(';')}`]
])('too many %s are refused before a kernel is built', (_, text) =>
  expect(() => Plan.of({ text })).toThrow(/^line \d.*250,000 operations/)
);

test.each([
  ['events', `x' = -x\n${'when x >= 1: x = 0\n'.repeat(13_000)}`],
  ['terms', `x' = ${'x - 1e-3 + '.repeat(130_000)}x`]
])('too many %s are refused before the text is parsed', (_, text) =>
  // Parsing would find this mistake first.
  expect(() => Plan.of({ text: `y = * 2\n${text}` })).toThrow(/^line \d+, column 1: .*250,000 operations/)
);

test('signs of numbers are not taken for terms', () =>
  expect(Plan.of({ text: `x' = max(${'-1e-3,'.repeat(130_000)} x); x(0) = 1` }).model.states.length).toBe(1));

test('functions that would pass the limit on instructions are counted, not written', () => {
  const text = `x' = a5900; x(0) = 1; a0 = x; ${range(5900)
    .map(i => `a${i + 1} = erf(a${i})^a${i}`)
    .join(';')}`;
  const erf = jest.spyOn(maths, 'erf');
  expect(() => statementsOf(text)).toThrow('4,000,000 instructions');
  expect(erf.mock.calls.filter(([x]) => x.constant === undefined).length).toBeLessThan(2000);
  erf.mockRestore();
});

test('an array of the largest size may have an event and functions in each element', () => {
  const text = `x[i]' = sin(x[i]) + exp(-x[i]) + tanh(i*x[i]) for i in 1..5000
    when x[i] > 1: x[i] = 0 for i in 1..5000`;
  expect(Plan.of({ text }).problem.events.length).toBe(5000);
});

test('a builder stops at its capacity', () => {
  const b = createBuilder('f64', 100);
  const write = (count: number) => b.routine('roots', () => range(count).reduce(x => x.sqrt(), b.table(0)));
  write(50);
  expect(() => write(50)).toThrow(ProgramTooLarge);
});

test('a bracket may close on a line that goes on with another statement', () =>
  expect(Plan.of({ text: "x' = -(x\n); x(0) = 1" }).model.states.length).toBe(1));

test('many mistakes are placed without going through the text for each', () => {
  const text = `${'\r\n'.repeat(10_000)}${'\r'.repeat(5)}${'𝑥 = (\n'.repeat(90)}`;
  const slice = jest.spyOn(String.prototype, 'slice');
  try {
    expect(() => Plan.of({ text })).toThrow(/^line 10006, column 5:[^]*line 10095, column 5:/);
    expect(slice.mock.results.filter(({ value }) => value.length > 10_000).length).toBeLessThan(5);
  } finally {
    slice.mockRestore();
  }
});
