/** Checks each entry of the table of operators against the operator's own values, so a new one needs no new test. */
import fc from 'fast-check';
import { calculate, createBuilder } from '../../ir';
import { encloser } from '../../solver/numerics/intervals';
import {
  derivative,
  evaluator,
  Graph,
  isDataOperator,
  isMathFunction,
  numberAt,
  OPERATORS,
  Role,
  type Expr,
  type Operator
} from '../../symbolic';
import { combinations, expectClose, linspace } from '../support/numbers';

const g = new Graph(calculate);
const symbols = [0, 1, 2].map(i => g.symbol(`x${i}`, Role.state));
const valueAt = (root: Expr, point: number[]) => evaluator(g, symbol => point[symbols.indexOf(symbol)])(root) as number;

function applied(op: Operator): Expr {
  if (op === 'bernoulli') return g.apply(op, symbols[0], g.apply('exp', symbols[0]));
  if (op === 'select') return g.select(g.apply('lt', symbols[0], 0), symbols[1], symbols[2]);
  return g.apply(op, ...symbols.slice(0, OPERATORS[op].arity));
}

/** Away from every corner, jump and pole, and on both sides of where series take over. */
const POINTS = combinations([[-2.3, -0.63, -0.04, 0.07, 0.41, 1.27, 3.7], [-1.45, 0.83, 2.6], [0.3]]);
const ALL = (Object.keys(OPERATORS) as Operator[]).filter(op => !isDataOperator(op));

test.each(ALL.filter(op => op !== 'trigamma'))('the slopes of %s agree with finite differences', op => {
  const root = applied(op);
  const points = POINTS.filter(point => Number.isFinite(valueAt(root, point)));
  expect(points.length).toBeGreaterThan(5);
  symbols.forEach((symbol, i) => {
    const h = 1e-4;
    const difference = (point: number[]) => {
      const at = (steps: number) => valueAt(root, point.with(i, point[i] + steps * h));
      return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * h);
    };
    const slope = derivative(g, symbol)(root);
    expectClose(
      points.map(point => valueAt(slope, point)),
      points.map(difference),
      1e-8
    );
  });
});

test('a slope that the library lacks is NaN, not 0', () => {
  expect(valueAt(derivative(g, symbols[0])(applied('trigamma')), [1.5])).toBeNaN();
});

test.each(ALL.filter(op => isMathFunction(op) && OPERATORS[op].evaluate !== 'library'))(
  '%s has the same values outside a kernel as in the maths library',
  op =>
    expectClose(
      POINTS.map(point => calculate(op, point)!),
      POINTS.map(point => g.evaluate(op, point)!),
      1e-14
    )
);

describe('interval bounds', () => {
  const b = createBuilder('f64');
  // Binary fractions, so that rounding moves no end across a threshold. Quarters often meet one.
  const end = fc.oneof(
    fc.integer({ min: -8, max: 8 }).map(n => n / 4),
    fc.integer({ min: -7000, max: 7000 }).map(n => n / 1024)
  );
  const interval = fc
    .tuple(
      end,
      fc.oneof(
        fc.constant(0),
        end.map(x => x / 8),
        end
      )
    )
    .map(([x, width]) => [x, x + Math.abs(width)]);
  const boxes = fc.sample(fc.tuple(interval, interval, interval), { seed: 1, numRuns: 300 });
  const UNBOUNDED = ['bernoulli', 'gamma', 'lgamma', 'digamma', 'trigamma'];
  const cases: [string, Expr][] = [
    ...ALL.map((op): [string, Expr] => [op, applied(op)]),
    ...[-2, -1, 0.5, 2, 3].map((power): [string, Expr] => [`x^${power}`, g.apply('pow', symbols[0], power)])
  ];

  test.each(cases)('of %s hold all its values, and own up to its jumps', (name, root) => {
    let bounded = 0;
    for (const box of boxes) {
      const enclosure = encloser(node => {
        const ends = node.op === 'number' ? [node.value, node.value] : box[symbols.indexOf(node)];
        return ends && { low: b.real(ends[0]), high: b.real(ends[1]) };
      })(root);
      const [low, high] = [enclosure.low.constant!, enclosure.high.constant!];
      if (Number.isNaN(low) || Number.isNaN(high)) continue;
      bounded++;
      const grid = combinations(box.map(([from, to], i) => [...linspace(from, to, i ? 3 : 9).slice(0, -1), to]));
      const slack = (x: number) => (Number.isFinite(x) ? 1e-13 * (1 + Math.abs(x)) : 0);
      const outside = grid
        .map(point => valueAt(root, point))
        .filter(x => x < low - slack(low) || x > high + slack(high));
      expect({ box, outside }).toEqual({ box, outside: [] });
      if (enclosure.mayJump.constant) continue;
      // Without a jump, a value that has no slope anywhere must be constant.
      const isFlat = symbols.every(symbol => derivative(g, symbol)(root).value === 0);
      if (isFlat) expect({ box, high: high + 0 }).toEqual({ box, high: low + 0 });
    }
    expect(bounded > 30).toBe(!UNBOUNDED.includes(name));
  });
});

test.each(['add', 'sub', 'mul', 'div', 'neg', 'abs'] as const)('%s gives a column what it gives each number', op => {
  const node = g.apply(op, ...symbols.slice(0, OPERATORS[op].arity));
  const column = fc.float64Array({ minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(fc.oneof(column, fc.double()), fc.oneof(column, fc.double()), (...operands) => {
      const whole = evaluator(g, symbol => operands[symbols.indexOf(symbol)])(node);
      for (const i of [0, 1, 2])
        expect(numberAt(whole, i)).toBe(evaluator(g, symbol => numberAt(operands[symbols.indexOf(symbol)], i))(node));
    }),
    { seed: 1 }
  );
});
