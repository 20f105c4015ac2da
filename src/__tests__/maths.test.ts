import fc from 'fast-check';
import { all, create } from 'mathjs';
import { expectClose, range } from './support/numbers';
import { NODE_SINGLE, onEveryTarget, type Target } from './support/targets';

const exact = create(all, { number: 'BigNumber', precision: 40 });
const COUNT = 300;

const uniform = (min: number, max: number) => fc.nat().map(n => min + (max - min) * ((n * 0.6180339887498949) % 1));
const logUniform = (decades: number) => uniform(-decades, decades).map(power => 10 ** power);
const signed = (sizes: fc.Arbitrary<number>) =>
  fc.tuple(sizes, fc.boolean()).map(([size, isNegative]) => (isNegative ? -size : size));

/** The formula in the kernel, not folded on the way: its arguments are states. */
async function inKernel(target: Target, formula: string, x: number[], y = x) {
  const text = `x' = 0; y' = 0; x(0) = 0; y(0) = 0\n@time 0 to 0\n@save none\n@measure f = final(${formula})`;
  return (await target.solve(text, { method: 'euler', dt: 1, sweep: { columns: { 'x(0)': x, 'y(0)': y } } })).summary.f;
}

onEveryTarget(
  target => {
    const isSingle = target.precision === 'f32';
    const round = isSingle ? Math.fround : (x: number) => x;
    const [decades, exponent] = isSingle ? [37, 85] : [307, 700];
    const big = (x: number) => exact.bignumber(x.toPrecision(45));

    const worstUlps = async (formula: string, points: fc.Arbitrary<number | number[]>, reference = formula) => {
      const pairs = fc.sample(points, { numRuns: COUNT, seed: 1 }).map(point => [point, 0].flat().map(round));
      const values = await inKernel(
        target,
        formula,
        ...([0, 1].map(k => pairs.map(pair => pair[k])) as [number[], number[]])
      );
      const code = exact.compile(reference);
      return Math.max(
        ...pairs.map(([x, y], i) => {
          const wanted = code.evaluate({ x: big(x), y: big(y) });
          const ulp = 2 ** Math.floor(Math.log2(Math.abs(wanted.toNumber()))) * target.epsilon;
          return wanted.minus(big(values[i])).abs().toNumber() / ulp;
        })
      );
    };
    const nearMultiplesOfHalfPi = fc.integer({ min: -2000, max: 2000 }).map(k => ((k || 1) * Math.PI) / 2);
    const angles = fc.oneof(uniform(-7, 7), signed(logUniform(isSingle ? 3.8 : 7)), nearMultiplesOfHalfPi);
    const powers = fc
      .tuple(fc.oneof(logUniform(3), uniform(0.7, 1.42)), uniform(-exponent, exponent))
      .map(([x, size]) => [x, size / Math.log(round(x))]);

    test.each([
      ['exp(x)', fc.oneof(uniform(-exponent, exponent), signed(logUniform(1)))],
      ['log(x)', fc.oneof(logUniform(decades), uniform(0.5, 2))],
      ['sin(x)', angles],
      ['cos(x)', angles],
      ['tanh(x)', fc.oneof(signed(logUniform(3)), uniform(-3, 3))],
      ['x^y', fc.oneof(powers, fc.tuple(logUniform(3), uniform(-8, 8)))]
    ])('%s is within 4 ulp', async (formula, points) =>
      expect(await worstUlps(formula, points)).toBeLessThanOrEqual(4)
    );

    test.each([
      ['expm1(x)', signed(logUniform(1.9)), 'exp(x) - 1'],
      ['exprel(x)', signed(logUniform(1.9)), '(exp(x) - 1)/x'],
      ['log1p(x)', fc.oneof(logUniform(12), uniform(-1, 0)).filter(x => x > -1), 'log(1 + x)'],
      ['log2(x)', logUniform(30)],
      ['log10(x)', logUniform(30)],
      ['cbrt(x)', signed(logUniform(30))],
      ['hypot(x, y)', fc.tuple(logUniform(30), logUniform(30)), 'sqrt(x^2 + y^2)'],
      ['tan(x)', uniform(-20, 20)],
      ['asin(x)', uniform(-1, 1)],
      ['acos(x)', uniform(-1, 1)],
      ['atan(x)', signed(logUniform(5))],
      ['atan2(x, y)', fc.tuple(signed(logUniform(2)), signed(logUniform(2)))],
      ['sinh(x)', signed(logUniform(1.9))],
      ['cosh(x)', signed(logUniform(1.9))],
      ['asinh(x)', signed(logUniform(12))],
      ['acosh(x)', logUniform(12).map(x => 1.001 + x)],
      ['atanh(x)', uniform(-0.999, 0.999)],
      ['x^3 + x^-2.5', logUniform(3)]
    ] as [string, fc.Arbitrary<number | number[]>, string?][])(
      '%s is within 8 ulp',
      async (formula, points, ...[reference]) => {
        expect(
          await worstUlps(formula, points, typeof reference === 'string' ? reference : formula)
        ).toBeLessThanOrEqual(8);
      }
    );

    test('erf, erfc, gamma and lgamma match tables', async () => {
      // From mpmath, to 17 digits.
      const table = {
        erf: [
          [0.25, 0.27632639016823693],
          [-0.75, -0.71115563365351513],
          [2.5, 0.99959304798255504]
        ],
        erfc: [
          [-1, 1.8427007929497149],
          [0.25, 0.72367360983176307],
          [0.5, 0.47950012218695346],
          [3, 2.2090496998585441e-5],
          [8, 1.1224297172982927e-29]
        ],
        gamma: [
          [0.5, 1.772453850905516],
          [5, 24],
          [-1.5, 2.3632718012073547],
          [20.25, 2.5604013332847647e17],
          [0.125, 7.5339415987976119],
          [-2, NaN]
        ],
        lgamma: [
          [0.25, 1.2880225246980775],
          [1, 0],
          [100.5, 361.43554046777762],
          [-2.5, -0.056243716497674051]
        ]
      };
      for (const [name, rows] of Object.entries(table)) {
        const values = await inKernel(
          target,
          `${name}(x)`,
          rows.map(([x]) => x)
        );
        expectClose(
          values,
          rows.map(([, value]) => value),
          40 * target.epsilon,
          name === 'lgamma' ? 40 * target.epsilon : 0
        );
      }
    });

    test.each([
      ['x^y', [-2, -2, -2, 0, 0, 0, 1], [3, 2, 0.5, 0, 2, -1, 1e30], [-8, 4, NaN, 1, 0, Infinity, 1]],
      ['exp(x) + y', [1e4, -1e4], [0, 0], [Infinity, 0]],
      ['log(x) + y', [0, -1, 1], [0, 0, 0], [-Infinity, NaN, 0]],
      ['tanh(x) + y', [500, -1e30], [0, 0], [1, -1]],
      ['mod(x, y)', [-1, 1, 6, 5.5], [3, -3, 3, 2], [2, -2, 0, 1.5]],
      ['floor(log10(x)) + round(y)', [1000, 1e6, 1], [2.5, -2.5, 0.4], [6, 3, 0]]
    ])('%s is right at its edges', async (formula, x, y, expected) =>
      expectClose(await inKernel(target, formula, x, y), expected, 2 * target.epsilon, 0)
    );

    const leaf = fc.constantFrom('x', 'y', 'x', '0.7', '2');
    const { formula } = fc.letrec<{ formula: string }>(tie => ({
      formula: fc.oneof(
        { maxDepth: 4, depthSize: 'medium' },
        leaf,
        fc.tuple(tie('formula'), fc.constantFrom('+', '-', '*'), tie('formula')).map(parts => `(${parts.join(' ')})`),
        fc.tuple(tie('formula'), tie('formula')).map(([a, b]) => `${a}/(2 + (${b})^2)`),
        fc
          .tuple(fc.constantFrom('sin', 'cos', 'tanh', 'atan', 'asinh', '-'), tie('formula'))
          .map(([name, a]) => `(${name}(${a}))`),
        fc
          .tuple(fc.constantFrom('exp', 'log', 'sqrt', 'cbrt', 'cosh', 'tan', 'log10'), tie('formula'))
          .map(([name, a]) => `${name}(0.8 + sin(${a})/2)`),
        fc.tuple(tie('formula'), tie('formula')).map(([a, b]) => `(2 + cos(${a}))^sin(${b})`)
      )
    }));

    test('random expressions, and their derivatives, agree with mathjs', async () => {
      const plain = create(all);
      const formulas = fc.sample(
        formula.filter(text => text.length > 20),
        { numRuns: 12, seed: 7 }
      );
      const measure = formulas.flatMap((text, k) => [`value${k} = final(${text})`, `slope${k} = dxdt_max(${text})`]);
      const at = { x: 0.625, y: -1.25 };
      // Over so short a run, the greatest derivative is the one at the start.
      const { summary } = await target.solve(`x' = 1; y' = 0.5; x(0) = ${at.x}; y(0) = ${at.y}`, {
        measure,
        method: 'euler',
        dt: 1e-13,
        time: [0, 1e-13],
        save: false
      });
      formulas.forEach((text, k) => {
        const slope =
          plain.derivative(text, 'x', { simplify: false }).evaluate(at) +
          0.5 * plain.derivative(text, 'y', { simplify: false }).evaluate(at);
        expectClose(
          [summary[`value${k}`][0], summary[`slope${k}`][0]],
          [plain.evaluate(text, at), slope],
          isSingle ? 1e-5 : 1e-10,
          isSingle ? 1e-5 : 1e-10
        );
      });
    });

    test.each([
      ['0.1*(x + 40)/(1 - exp(-(x + 40)/10))', -40, 1, 0.05],
      ['(0.1x + 4)/(1 - exp(-0.1x - 4))', -40, 1, 0.05],
      ['y*(25 - x)/(e^((25 - x)/y) - 1)', 25, 4, 1],
      ['(exp(2x) - 1)/x', 0, 2, 2],
      ['3/(2exp(x/y) - 2)*x', 0, 3, -0.75],
      ['x*(5 - y*exp(-x))/(1 - exp(-x))', 0, 3, 3.5],
      ['x^2/expm1(x) + 1', 0, 1, 1]
    ])('%s is right at and near its 0/0', async (law, zero, limit, slope) => {
      const offsets = [0, 2 ** -17, -(2 ** -14)];
      const values = await inKernel(
        target,
        law,
        offsets.map(offset => zero + offset),
        [2, 2, 2]
      );
      expectClose(
        values,
        offsets.map(offset => limit + slope * offset),
        isSingle ? 1e-6 : 1e-8,
        0
      );
    });

    test('rate laws that share an exponential keep their digits, on both sides of where they change formula', async () => {
      const voltages = [-40, -55, -40 + 2 ** -17, ...range(280).map(i => i / 2 - 100)];
      const { summary } = await target.solve(
        `a' = (v + 40)/(1 - exp(-(v + 40)/10)); b' = -3*(v + 55)/(exp((v + 55)/10) - 1); c' = exp(-(v + 65)/20); v' = 0
        a(0) = 0; b(0) = 0; c(0) = 0; v(0) = 0; @time 0 to 1; @save none`,
        { method: 'euler', dt: 1, sweep: { 'v(0)': voltages } }
      );
      const quotient = (u: number) => (u ? u / Math.expm1(u) : 1);
      const exact: Record<string, (v: number) => number> = {
        a: v => 10 * quotient(-(v + 40) / 10),
        b: v => -30 * quotient((v + 55) / 10),
        c: v => Math.exp(-(v + 65) / 20)
      };
      for (const [name, of] of Object.entries(exact))
        expectClose(summary[`final(${name})`], voltages.map(of), 16 * target.epsilon, 0);
    });

    test('a difference of squares is 0 where they are equal', async () => {
      const radii = [0.1, 0.3, 0.7, 1.1, 1e-3];
      const { summary } = await target.solve("x' = sqrt(r^2 - x^2); x(0) = r; r = 0.5; @time 0 to 1", {
        sweep: { r: radii.map(r => (isSingle ? Math.round(r * 1024) / 1024 : r)) }
      });
      expect(summary['final(x)']).toEqual(summary.r);
    });
  },
  [NODE_SINGLE]
);
