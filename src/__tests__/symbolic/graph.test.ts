import fc from 'fast-check';
import { calculate } from '../../ir';
import {
  evaluator,
  exponentialSharer,
  Graph,
  jacobian,
  postOrder,
  Role,
  tangent,
  type Expr,
  type Operator
} from '../../symbolic';

const UNARY = 'exp expm1 exprel sin cos atan sinh cosh tanh asinh erf erfc neg abs'.split(' ') as Operator[];
const POSITIVE = 'log log2 log10 log1p sqrt cbrt gamma lgamma digamma asin acos atanh tan'.split(' ') as Operator[];
const BINARY = 'add sub mul div pow hypot atan2 min max'.split(' ') as Operator[];

/** Each instruction adds a node over earlier ones, so later equations share parts with earlier ones. */
function randomModel(instructions: number[][]) {
  const g = new Graph(calculate);
  const symbols = [0, 1, 2, 3].map(i => g.symbol(`x${i}`, Role.state));
  const nodes: Expr[] = [...symbols];
  for (const [kind, i, j] of instructions) {
    const op = [...UNARY, ...POSITIVE, ...BINARY][kind % (UNARY.length + POSITIVE.length + BINARY.length)];
    // Between 0.2 and 0.8, where every function is defined and smooth.
    const [a, b] = [i, j].map((k, side) =>
      g.add(0.5 - 0.01 * side, g.mul(0.29, g.apply('sin', nodes[k % nodes.length])))
    );
    nodes.push(BINARY.includes(op) ? g.apply(op, a, b) : g.apply(op, a));
  }
  return { g, symbols, roots: nodes.slice(-4) };
}

test('Jacobians and their products agree with finite differences on random models', () => {
  const instructions = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat()), { minLength: 4, maxLength: 14 });
  fc.assert(
    fc.property(instructions, steps => {
      const { g, symbols, roots } = randomModel(steps);
      const point = [0.3, -1.1, 2.2, 0.9];
      const at = (shift: number[], h = 0) =>
        evaluator(g, symbol => point[symbols.indexOf(symbol)] + h * shift[symbols.indexOf(symbol)]) as (
          node: Expr
        ) => number;
      const difference = (root: Expr, shift: number[]) => (at(shift, 1e-5)(root) - at(shift, -1e-5)(root)) / 2e-5;
      const direction = [1, -2, 0.5, 3];
      const along = tangent(g, node => direction[symbols.indexOf(node)]);
      jacobian(g, roots, symbols).forEach((row, i) => {
        symbols.forEach((_, j) =>
          expect(at(point)(row.get(j) ?? g.number(0))).toBeCloseTo(
            difference(
              roots[i],
              symbols.map((__, k) => +(k === j))
            ),
            5
          )
        );
        expect(at(point)(along(roots[i]))).toBeCloseTo(difference(roots[i], direction), 4);
      });
    }),
    { seed: 3, numRuns: 200 }
  );
});

test('a Jacobian is as sparse as its model, and shares the exponentials of the right side', () => {
  const g = new Graph();
  const x = [0, 1, 2].map(i => g.symbol(`x${i}`, Role.state));
  const roots = [g.apply('exp', g.mul(x[0], x[1])), g.mul(2, x[2])];
  const rows = jacobian(g, roots, x);
  expect(rows.map(row => [...row.keys()].sort())).toEqual([[0, 1], [2]]);
  expect(postOrder([...roots, ...rows[0].values()]).filter(node => node.op === 'exp')).toEqual([roots[0]]);
});

test('exponents that differ by a shift or a whole multiple share one exponential, and keep values and slopes', () => {
  const law = fc.record({
    shift: fc.integer({ min: -20, max: 20 }),
    width: fc.constantFrom(10, -10, 20, 40, -80),
    isQuotient: fc.boolean()
  });
  const lawsOf = fc.uniqueArray(law, { minLength: 2, selector: ({ shift, width }) => `${shift} ${width}` });
  fc.assert(
    fc.property(lawsOf, fc.oneof(fc.integer({ min: -100, max: 100 }), fc.integer({ min: -9, max: 9 })), (laws, v) => {
      const g = new Graph(calculate);
      const symbol = g.symbol('v', Role.state);
      const roots = laws.map(({ shift, width, isQuotient }) => {
        const power = g.div(g.sub(shift, symbol), width);
        return isQuotient ? g.div(3, g.mul(2, g.apply('exprel', power))) : g.apply('exp', power);
      });
      const shared = roots.map(exponentialSharer(g, roots, { multiple: 8, shift: 30 }));
      expect(postOrder(shared).filter(({ op }) => op.startsWith('exp')).length).toBe(1);
      const at = evaluator(g, () => v) as (root: Expr) => number;
      const slopeOf = tangent(g, node => (node === symbol ? 1 : undefined));
      laws.forEach(({ shift, width, isQuotient }, k) => {
        const exact = (u: number) => (isQuotient ? (u ? (1.5 * u) / Math.expm1(u) : 1.5) : Math.exp(u));
        const u = (shift - v) / width;
        expect(at(shared[k]) / exact(u)).toBeCloseTo(1, 13);
        expect((at(slopeOf(shared[k])) * width * 2e-5) / (exact(u - 1e-5) - exact(u + 1e-5))).toBeCloseTo(1, 8);
      });
    }),
    { seed: 1 }
  );
});
