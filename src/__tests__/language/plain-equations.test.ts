import fc from 'fast-check';
import { parseStatement } from '../../language/syntax/parse';
import { parsePlainEquation } from '../../language/syntax/plain-equation';

const OFFSET = 7;
const byGrammar = (source: string) => parseStatement(source, (from, to) => ({ from: OFFSET + from, to: OFFSET + to }));

const gap = fc.constantFrom('', '', ' ', '\t ');
const name = fc.constantFrom('x', 'dx', 'dt', 'k_1', '_', 'e', 'to', 'every', 'E2');
const number = fc.constantFrom('0', '2', '1.', '.5', '1e3', '2.5E-07', '1.e+2');
const joined = (...parts: (fc.Arbitrary<string> | string)[]) =>
  fc
    .tuple(...parts.flatMap(part => [typeof part === 'string' ? fc.constant(part) : part, gap]))
    .map(all => all.join(''));

const { term } = fc.letrec<{ term: string }>(tie => ({
  term: fc.oneof(
    { maxDepth: 5 },
    fc.oneof(name, number, joined(name, "'")),
    joined(tie('term'), fc.constantFrom('+', '-', '*', '/', '^', '**'), tie('term')),
    joined(tie('term'), '*', fc.constantFrom('dx', '-dx'), '/', 'dt'),
    joined('-', tie('term')),
    joined('(', tie('term'), ')'),
    joined(name, '[', tie('term'), fc.constantFrom(']', "]'", '](0)')),
    joined(name, '(', tie('term'), ',', tie('term'), ')')
  )
}));
const equation = joined(term, '=', term, fc.constantFrom('', '{ mV/ms }')).map(text => text.trim());

test('plain equations take the short cut, and come out as from the grammar', () =>
  fc.assert(
    fc.property(equation, source => expect(parsePlainEquation(source, OFFSET)).toEqual(byGrammar(source))),
    { seed: 1, numRuns: 1000 }
  ));

test('whatever else the short cut takes, it reads as the grammar does', () => {
  const extra = fc.constantFrom(
    ...'|2|x|.|e|(|)|[|{|}|=|<|+|*|,|\'|#|\n|²|é|$|"|:|1e999| if | in | and |not |const |input |at |bound '.split('|')
  );
  fc.assert(
    fc.property(equation, fc.nat(), fc.nat(1), extra, (text, at, cut, added) => {
      const place = at % (text.length + 1);
      const source = (text.slice(0, place) + added + text.slice(place + cut)).trim();
      const plain = parsePlainEquation(source, OFFSET);
      if (plain) expect(plain).toEqual(byGrammar(source));
    }),
    { seed: 1, numRuns: 4000 }
  );
});
