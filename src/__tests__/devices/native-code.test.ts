/** What can be told of native code without running it. The conformance test runs it. */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { withCostlyArmsSkipped } from '../../backends/native/codegen/costly-arms';
import { emitNative } from '../../backends/native/codegen/emit';
import { flagsFor } from '../../backends/native/compiler';
import { INSTRUCTION_SETS, type Target } from '../../backends/native/targets';
import { hotLoopOf } from '../../backends/simd/interleaving';
import { WasmDevice } from '../../backends/wasm/device';
import { SWEEPS } from '../../batch/devices/standard-sweeps';
import { ChunkSolver } from '../../batch/execute/chunk-solver';
import { Plan } from '../../batch/plan/plan';
import { createBuilder, maths, placesIn, sizeOf, type Precision } from '../../ir';
import { TOOLS } from '../support/targets';

const TEXT = `voltage' = -conductance*sin(voltage) + (exp(recovery) if voltage < 0 else drive); voltage(0) = 1
  recovery' = floor(t) - sqrt(abs(recovery)); recovery(0) = 0; conductance = 2 # a remark
  drive = 2*t
  when voltage > 3: voltage = 0
  @measure summit = max(voltage); @save voltage every 0.5`;

const programOf = (precision: Precision, text = TEXT) =>
  new ChunkSolver(Plan.of({ text }), new WasmDevice(), precision, 1).kernel(0).program;
const sourceFor = (target: Target, precision: Precision = 'f64') =>
  emitNative(programOf(precision), target, { vectors: 2, group: 2 }).source;

function compile(target: Target, precision: Precision, ...more: string[]): Buffer {
  const cwd = mkdtempSync(join(tmpdir(), 'odesweep-'));
  try {
    writeFileSync(join(cwd, 'kernel.ll'), sourceFor(target, precision));
    const env = { ZIG_GLOBAL_CACHE_DIR: cwd, ZIG_LOCAL_CACHE_DIR: cwd };
    execFileSync(JSON.parse(TOOLS.native).zig, ['cc', ...flagsFor(target), ...more, 'kernel.ll', '-o', 'made'], {
      cwd,
      env
    });
    return readFileSync(join(cwd, 'made'));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const MAGIC = { linux: '7f454c46', darwin: 'cffaedfe', windows: '4d5a' };

test.each([
  ['neon', 'linux', 'f32'],
  ['neon', 'darwin', 'f64'],
  ['avx2', 'darwin', 'f32'],
  ['avx2', 'windows', 'f64'],
  ['avx512', 'windows', 'f32']
] as const)('a library for %s on %s links with nothing from the system, in %s', (name, system, precision) => {
  const library = compile({ set: INSTRUCTION_SETS[name], system }, precision);
  expect(library.toString('hex', 0, 4)).toMatch(new RegExp(`^${MAGIC[system]}`));
  expect(library.includes('storeAll1')).toBe(true);
});

test('AVX-512 code has whole vectors, mask registers, and an aligned stack', () => {
  const assembly = compile({ set: INSTRUCTION_SETS.avx512, system: 'linux' }, 'f64', '-S').toString();
  expect(assembly).toMatch(/vfmadd\d+pd.*zmm/);
  expect(assembly).toMatch(/zmm\d+ \{%?k\d\}/);
  expect(assembly).toMatch(/vmovapd.*rsp.*zmm|vmovapd.*zmm.*rsp/);
  expect(assembly).not.toMatch(/vmovup[sd](.*rsp.*zmm|.*zmm.*rsp)/);
});

test('plain steps on a cheap model keep nothing but its states in registers', () => {
  expect(placesIn(hotLoopOf(programOf('f64', SWEEPS['Lorenz, rk4'](2)))).written.size).toBe(3);
});

test("no word of a model's text reaches the source", () => {
  const source = sourceFor({ set: INSTRUCTION_SETS.avx2, system: 'linux' });
  for (const word of ['voltage', 'recovery', 'conductance', 'drive', 'summit', 'remark'])
    expect(source).not.toContain(word);
});

test('what only one side of an `if` needs is put in a branch, unless it is little', () => {
  const b = createBuilder('f64');
  const [x, y] = [b.field(b.real(0)), b.field(b.real(0))];
  b.routine('both', () => {
    const shared = maths.exp(x.get());
    y.set(x.get().lt(0).select(maths.tanh(shared), shared.mul(3)));
  });
  b.routine('alone', () => y.set(maths.tanh(x.get())));
  const [both, alone] = b.finish().routines.map(({ body }) => body);
  const branches = withCostlyArmsSkipped(both).flatMap(own => (own.kind === 'if' ? [sizeOf(own.body)] : []));
  // Less the read and the assignment.
  expect(branches).toEqual([sizeOf(alone) - 2]);
});
