import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { ModelError } from '../../batch';
import { describe as describeModel } from '../../batch/inspect/describe';
import { Plan } from '../../batch/plan/plan';
import { GALLERY } from '../../lab/document/gallery';
import { referencesOf } from '../../language';
import { fuzzing, mutationsOf } from '../support/mutations';

const documented = [...readFileSync('docs/language.md', 'utf8').matchAll(/```odes\n([^`]*)```/g)];
const SAMPLES = [
  ...GALLERY,
  readFileSync('tests/formats/model-v1.odes', 'utf8'),
  ...documented.map(([, text]) => text)
];
const WORDS = [
  ...'( ) [ ] { } \' = , ; : .. ^ - * / < == ~ # $v "a" ² − t x(0) constructor __proto__'.split(' '),
  ...'\n| if | else | for i in 1..3| in |when |at | every |const |input |bound |sum(|@sweep |@save '.split('|')
];

test('a damaged model gives a plan or a ModelError', () =>
  fc.assert(
    fc.property(mutationsOf(SAMPLES, WORDS), text => {
      // The survey of a sweep takes time in proportion to its runs.
      const request = { text, variables: { v: Float64Array.of(1, 2) }, part: { first: 0, count: 1 } };
      try {
        referencesOf(text);
        describeModel(request);
        Plan.of(request);
      } catch (error) {
        if (!(error instanceof ModelError)) throw error;
        expect(error.line ?? 1).toBeLessThanOrEqual(text.split(/[\r\n]/).length);
      }
    }),
    { ...fuzzing(600), endOnFailure: true }
  ));
