/** Every back end must compute what the reference interpreter does. */
import { BACKENDS } from '../../backends/list';
import { decodeFrame, FrameReader } from '../../batch';
import { operandsOf, walk, type Node } from '../../ir';
import { STATEMENT_KINDS } from '../../ir/interpreter';
import { MEANINGS, signatureOf } from '../../ir/semantics';
import { describeWithGpu, hasGpu, spawnIn } from '../support/targets';
import { CANDIDATES, type Candidate } from './conformance/candidates';
import type { Case, Trace } from './conformance/case';
import { CASES } from './conformance/cases';
import { differences, interpret } from './conformance/compare';
import type { Performance } from './conformance/process';

/** The first case of a runtime waits for all of them, and native code must be compiled. */
const PATIENCE_MS = 240_000;
jest.setTimeout(PATIENCE_MS + 20_000);

async function performIn(runtime: Candidate['runtime']): Promise<Performance[]> {
  const names = CANDIDATES.filter(own => own.runtime === runtime && (hasGpu || !own.needsGpu)).map(own => own.name);
  const child = spawnIn(runtime, 'build/conformance.mjs', ...names);
  const [frames, performances] = [new FrameReader(), [] as Performance[]];
  // A kernel that never ends fails its case and those after it.
  const timer = setTimeout(() => child.kill(), PATIENCE_MS);
  for await (const bytes of child.stdout)
    for (const frame of frames.push(bytes)) performances.push(decodeFrame(frame) as Performance);
  clearTimeout(timer);
  return performances;
}

const performances = new Map<string, Promise<Performance[]>>();
const references = new Map<string, [Case, Trace]>();

for (const candidate of CANDIDATES) {
  (candidate.needsGpu ? describeWithGpu : describe)(candidate.name, () => {
    test.each(CASES)('%s', async (name, make) => {
      const { runtime, precision, isIeee } = candidate;
      if (!performances.has(runtime)) performances.set(runtime, performIn(runtime));
      const key = `${name} ${precision} ${isIeee}`;
      if (!references.has(key)) {
        const made = make(candidate);
        references.set(key, [made, await interpret(made)]);
      }
      const [made, wanted] = references.get(key)!;
      const found = (await performances.get(runtime)!).find(
        own => own.candidate === candidate.name && own.name === name
      );
      if (!found?.trace) throw new Error(found?.error ?? 'The process ended before it had performed this case');
      expect(differences(made, found.trace, wanted, candidate)).toEqual([]);
    });
  });
}

test.each(Object.entries(BACKENDS))('%s is a candidate in each of its precisions', (backend, { precisions }) =>
  expect(new Set(CANDIDATES.filter(own => own.backend === backend).map(own => own.precision))).toEqual(
    new Set(precisions)
  )
);

test('every kind of statement has a case, and so has every operation for each type that it takes', () => {
  const met = new Set<string>();
  const meet = (node: Node) => met.add(`${node.op}${signatureOf(node)}`);
  for (const [, make] of CASES) {
    for (const { body } of make({ precision: 'f32', isIeee: false }).program.routines) {
      walk(body, statement => {
        met.add(statement.kind);
        operandsOf(statement).forEach(meet);
      });
    }
  }
  const operations = Object.entries(MEANINGS).flatMap(([op, { signatures }]) => signatures.map(text => op + text));
  expect([...STATEMENT_KINDS, ...operations].filter(name => !met.has(name))).toEqual([]);
});
