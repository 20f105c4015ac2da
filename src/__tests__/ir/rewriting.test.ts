/** Random programs seldom meet any one pattern that the builder rewrites, so here every operation meets them all. */
import { createBuilder, type Node, type Op, type Type } from '../../ir';
import { combinations } from '../support/numbers';
import { meaningOf, nameOf, PURE_SIGNATURES } from './conformance/operations';

/** Values for two variables of each type. */
const VALUES: Record<string, number[][]> = {
  real: [
    [3, -1.25],
    [-0.5, 7],
    [0, 2],
    [Infinity, -3],
    [NaN, 1],
    [1, NaN]
  ],
  int: [
    [3, -2],
    [0, 7],
    [-5, -5]
  ],
  bool: [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1]
  ]
};
const CONSTANTS: Record<string, number[]> = { real: [0, 1, -1, 2.5, Infinity], int: [0, 1, -1], bool: [0, 1] };
const WRAPPERS: Record<string, Op[]> = { real: ['neg', 'abs', 'keep'], int: [], bool: ['not'] };

test.each(PURE_SIGNATURES.map(signature => [nameOf(signature), signature] as const))(
  '%s keeps its meaning, whatever the form of its operands',
  (_, signature) => {
    const { op, takes, type } = signature;
    const b = createBuilder('f64');
    const wrong = new Set<string>();
    b.routine('main', () => {
      const variables = new Map<Node, number>();
      const formsOf = (own: Type): Node[] => {
        const pair = [0, 1].map(id => b.read({ id, type: own, depth: 0 }));
        pair.forEach((node, i) => variables.set(node, i));
        const wrapped = WRAPPERS[own].flatMap(wrapper => pair.map(node => b.operation(wrapper, own, [node])));
        return [...pair, ...wrapped, ...CONSTANTS[own].map(value => b.constant(own, value))];
      };
      const forms = new Map([...new Set(takes)].map(own => [own, formsOf(own)]));
      const valueOf = (node: Node, row: number): number | undefined => {
        if (node.constant !== undefined) return node.constant;
        if (variables.has(node)) return VALUES[node.type][row % VALUES[node.type].length][variables.get(node)!];
        const args = node.args.map(arg => valueOf(arg, row)!);
        return meaningOf({ ...node, takes: node.args.map(arg => arg.type) }, args, 'f64');
      };
      const show = (node: Node): string =>
        String(
          node.constant ?? (variables.has(node) ? 'xy'[variables.get(node)!] : `${node.op}(${node.args.map(show)})`)
        );
      for (const args of combinations(takes.map(own => forms.get(own)!))) {
        const [plain, built] = [{ id: -1, op, type, args }, b.operation(op, type, args)];
        for (let row = 0; row < 12; row++) {
          const [meant, got] = [valueOf(plain, row), valueOf(built, row)];
          if (meant !== undefined && got !== meant && !Object.is(got, meant))
            wrong.add(`${show(plain)} became ${show(built)}`);
        }
      }
    });
    expect([...wrong]).toEqual([]);
  }
);
