/** What a solve gives native code to do. WebAssembly stands in for it, and notes the kernels. */
import { WasmDevice } from '../../backends/wasm/device';
import { Engine, type Request } from '../../batch';
import type { Device, Program } from '../../ir';

/** The compiler fails once it has made `most` kernels. */
function engineWithNative(most = Infinity) {
  const [wasm, programs] = [new WasmDevice(), new Set<Program>()];
  const open: Device['open'] = async (program, ...rest) => {
    if (!programs.has(program) && programs.size >= most) throw new Error('the disk is full');
    programs.add(program);
    return wasm.open(program, ...rest);
  };
  const native: Device = Object.assign(Object.create(wasm), { backend: 'native', open });
  return { programs, engine: new Engine({ openNative: async () => native }) };
}

const sweep = (runs: number, end: number, options: Request['options'] = {}): Request => ({
  text: `x' = v; v' = -w^2*sin(x); x(0) = 1; v(0) = 0; w = 1; @time 0 to ${end}; @sweep w = linspace(1, 2, ${runs})
    @save none; @solver method = tsit5, rtol = 1e-5`,
  options: { backend: 'native', ...options }
});

describe("the audit's references", () => {
  test('get a library where they would hold up the sweep, and find the same', async () => {
    const { engine, programs } = engineWithNative();
    const { audit } = await engine.solve(sweep(100, 300));
    expect(programs.size).toBe(2);
    expect(audit).toEqual((await engine.solve(sweep(100, 300, { backend: 'wasm' }))).audit);
  });

  test.each([
    ['the solve is small', sweep(10, 300)],
    ['they are little work', sweep(100, 1)],
    ['only its fixed steps are many', sweep(100, 1, { method: 'rk4', dt: 1e-3 })],
    ['time may run out', sweep(100, 300, { timeout: 1000 })]
  ])('wait for no compiler if %s', async (_, request) => {
    const { engine, programs } = engineWithNative();
    await engine.solve(request);
    expect(programs.size).toBe(1);
  });

  test('are solved on WebAssembly if their library cannot be made', async () => {
    const { audit, info } = await engineWithNative(1).engine.solve(sweep(100, 300));
    expect(info.backend).toBe('native');
    expect(audit).toEqual((await new Engine().solve(sweep(100, 300, { backend: 'wasm' }))).audit);
  });
});
