import fc from 'fast-check';
import { createBuilder, sizeOf, walk, type Block, type Builder, type Real } from '../../ir';
import { differences, interpret } from './conformance/compare';
import { argumentsFor, meaningOf, nameOf, PURE_SIGNATURES } from './conformance/operations';
import { choices, randomCase, rebuilt } from './conformance/random';

describe.each(['f64', 'f32'] as const)('in %s', precision => {
  test.each(
    PURE_SIGNATURES.filter(({ op }) => op !== 'asFraction').map(signature => [nameOf(signature), signature] as const)
  )('%s of constants folds to what it means', (_, signature) => {
    const { op, takes, type } = signature;
    const b = createBuilder(precision);
    const wrong = argumentsFor(signature, { precision, isIeee: true }).filter(args => {
      const { constant } = b.operation(
        op,
        type,
        args.map((arg, i) => b.constant(takes[i], arg))
      );
      const meant = meaningOf(signature, args, precision);
      return constant !== meant && !Object.is(constant, meant);
    });
    expect(wrong).toEqual([]);
  });

  test.each([
    ['any numbers', false],
    ['small whole numbers', true]
  ])('a random program on %s computes the same once it is built', (_, isExact) =>
    fc.assert(
      fc.asyncProperty(choices(), async made => {
        const plain = randomCase(made, precision, isExact);
        const built = { ...plain, program: rebuilt(plain.program) };
        // As in a shader, the sign of a zero may change.
        expect(
          differences(plain, await interpret(built), await interpret(plain), { precision, isIeee: false })
        ).toEqual([]);
      }),
      { seed: precision === 'f64' ? 1 : 2, numRuns: 60 }
    )
  );
});

function written(write: (b: Builder, x: Real, keep: (value: Real) => void) => void): Block {
  const b = createBuilder('f64');
  const field = b.field(b.real(0));
  b.routine('main', () => write(b, field.get(), value => field.set(value)));
  return b.finish().routines[0].body;
}

function outline(block: Block): string {
  const words: string[] = [];
  walk(block, statement => words.push(statement.kind === 'define' ? statement.node.op : statement.kind));
  return words.join(' ');
}

test('equal operations are shared, and invariants leave their loops', () => {
  const body = written((b, x, keep) => b.repeat(3, i => keep(x.sqrt().mul(x.sqrt()).add(i.toInt().toReal()))));
  expect(outline(body)).toBe('read sqrt mul repeat toInt toReal add assign');
});

test('work that reaches neither a field nor the output is dropped', () => {
  const body = written((b, x) => {
    const sum = b.variable(x);
    b.while(
      () => sum.get().lt(10),
      () => sum.update(value => value.add(1))
    );
  });
  expect(sizeOf(body)).toBe(0);
});

test('a value cannot leave its block', () => {
  const leak = (b: Builder, x: Real, keep: (value: Real) => void) => {
    let root!: Real;
    b.if(x.gt(0), () => (root = x.sqrt()));
    keep(root);
  };
  expect(() => written(leak)).toThrow("A 'sqrt' is used outside its block");
});
