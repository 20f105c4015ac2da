/** Every back end must compute what the reference interpreter does. */
import { decodeFrame, FrameReader } from '../../batch';
import { operandsOf, walk, type Node } from '../../ir';
import { STATEMENT_KINDS } from '../../ir/interpreter';
import { MEANINGS, signatureOf } from '../../ir/semantics';
import { describeWithGpu, hasGpu, spawnIn } from '../support/targets';
import { BACKENDS, type Backend } from './conformance/backends';
import type { Case, Trace } from './conformance/case';
import { CASES } from './conformance/cases';
import { differences, interpret } from './conformance/compare';
import type { Performance } from './conformance/process';

async function performIn(runtime: Backend['runtime']): Promise<Performance[]> {
  const names = BACKENDS.filter(own => own.runtime === runtime && (hasGpu || !own.needsGpu)).map(own => own.name);
  const child = spawnIn(runtime, 'build/conformance.mjs', ...names);
  const [frames, performances] = [new FrameReader(), [] as Performance[]];
  // A kernel that never ends fails its case and those after it.
  const timer = setTimeout(() => child.kill(), 100_000);
  for await (const bytes of child.stdout)
    for (const frame of frames.push(bytes)) performances.push(decodeFrame(frame) as Performance);
  clearTimeout(timer);
  return performances;
}

const performances = new Map<string, Promise<Performance[]>>();
const references = new Map<string, [Case, Trace]>();

for (const backend of BACKENDS) {
  (backend.needsGpu ? describeWithGpu : describe)(backend.name, () => {
    test.each(CASES)('%s', async (name, make) => {
      const { runtime, precision, isIeee } = backend;
      if (!performances.has(runtime)) performances.set(runtime, performIn(runtime));
      const key = `${name} ${precision} ${isIeee}`;
      if (!references.has(key)) {
        const made = make(backend);
        references.set(key, [made, await interpret(made)]);
      }
      const [made, wanted] = references.get(key)!;
      const found = (await performances.get(runtime)!).find(own => own.backend === backend.name && own.name === name);
      if (!found?.trace) throw new Error(found?.error ?? 'The process ended before it had performed this case');
      expect(differences(made, found.trace, wanted, backend)).toEqual([]);
    });
  });
}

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
