import { expect, galata, test } from '@jupyterlab/galata';
import type { Page } from '@playwright/test';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  cell,
  cellsOf,
  command,
  finished,
  kernelIsReady,
  kernelStatus,
  notebookOf,
  open,
  outputOf,
  runAll,
  tracesOf
} from './helpers';

const MILLION = notebookOf([
  'import odesweep',
  `%%ode decay
x' = -k*x
x(0) = 1; k = 1
@time 0 to 2
@sweep k = linspace(0.1, 2, 1000)
@sweep x(0) = linspace(1, 2, 1000)
@measure final(x), max(x), mean(x)
@solver backend = webgpu`,
  `import numpy as np
s = decay.summary
k, x0 = s["k"], s["x(0)"]
np.testing.assert_allclose(s[["final(x)", "max(x)", "mean(x)"]], np.c_[x0 * np.exp(-2 * k), x0, x0 * -np.expm1(-2 * k) / (2 * k)], rtol=2e-5)
print(len(s), *s["status"].unique(), decay.info["backend"], decay.info["where"])`
]);

/** Takes some seconds, in many chunks. */
const slow = (runs: number) => `%%ode slow
x' = v; v' = -w^2*x; x(0) = 1; v(0) = 0; w = 1
@time 0 to 10
@sweep w = linspace(1, 2, ${runs})
@solver method = rk4, dt = 1e-5
@measure final(x)`;

const CHECK_SLOW = `import numpy as np
np.testing.assert_allclose(slow.summary["final(x)"], np.cos(10 * slow.summary["w"]), atol=1e-8)
print(len(slow.summary), slow.info["where"])`;

// Galata's stand-ins for these cannot follow an interrupt or a second page.
test.use({ sessions: null, kernels: null });
test.afterEach(async ({ request }) => {
  for (const { id } of await (await request.get('/api/sessions')).json()) await request.delete(`/api/sessions/${id}`);
});

test('Restart and Run All brings a million rows from WebGPU', async ({ page, tmpPath }) => {
  await open(page, `${tmpPath}/million.ipynb`, MILLION);
  await command(page, 'notebook:restart-run-all');
  await page.locator('.jp-Dialog .jp-mod-accept').click();
  await finished(page, 100_000);
  await expect(outputOf(page, 2)).toContainText('1000000 ok webgpu browser');
  const [map] = await tracesOf(outputOf(page, 1));
  expect(Math.abs(map.z[5][7] / (map.y[5] * Math.exp(-2 * map.x[7])) - 1)).toBeLessThan(1e-5);
  await expect(outputOf(page, 1)).toContainText('Audit of 16 runs in f64');
});

test('the same notebook passes under nbconvert', () => {
  const path = join(mkdtempSync(join(tmpdir(), 'odesweep-')), 'million.ipynb');
  writeFileSync(path, JSON.stringify(MILLION));
  const bin = join(__dirname, '..', '.venv', process.platform === 'win32' ? 'Scripts' : 'bin');
  const executed = execFileSync(join(bin, 'jupyter-nbconvert'), ['--to=notebook', '--execute', '--stdout', path], {
    encoding: 'utf8',
    maxBuffer: 1 << 24,
    stdio: 'pipe'
  });
  expect(executed).toContain('1000000 ok webgpu kernel');
});

test('a solve shows its progress and fills its figure in, and an interrupt stops it', async ({ page, tmpPath }) => {
  await open(page, `${tmpPath}/slow.ipynb`, notebookOf(['import odesweep', slow(2e6).replace('1e-5', '2e-4')]));
  await command(page, 'notebook:run-all-cells');
  await expect(outputOf(page, 1).locator('progress')).toBeVisible();
  await expect(outputOf(page, 1).locator('.odesweep-output')).toContainText(/runs\/s, .* s left/);
  const drawn = async () => (await tracesOf(outputOf(page, 1)))[0].y.filter(y => y !== null).length;
  await expect.poll(drawn).toBeGreaterThan(await drawn());

  await command(page, 'notebook:interrupt-kernel');
  await expect(outputOf(page, 1)).toContainText('KeyboardInterrupt');
  await expect(outputOf(page, 1).locator('progress')).toHaveCount(0);
  await expect.poll(() => busyShare(page)).toBeLessThan(0.3);
});

/** The share of a core that the browser's processes use over a second. */
async function busyShare(page: Parameters<typeof command>[0]): Promise<number> {
  const session = await page.context().browser()!.newBrowserCDPSession();
  const used = async () =>
    (await session.send('SystemInfo.getProcessInfo')).processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
  const before = await used();
  await page.waitForTimeout(1000);
  return (await used()) - before;
}

test("a restart of the kernel stops the browser's work", async ({ page, tmpPath }) => {
  await open(page, `${tmpPath}/slow.ipynb`, notebookOf(['import odesweep', slow(2e6)]));
  await command(page, 'notebook:run-all-cells');
  await expect.poll(() => busyShare(page)).toBeGreaterThan(0.8);
  await expect(outputOf(page, 1).locator('progress')).toBeVisible();
  await command(page, 'notebook:restart-kernel');
  await page.locator('.jp-Dialog .jp-mod-accept').click();
  await expect.poll(() => busyShare(page)).toBeLessThan(0.3);
});

test('the kernel takes over when the tab is reloaded', async ({ page, tmpPath }) => {
  const log = `open("log.txt", "w").write(f"{len(slow.summary)} {slow.info['where']}")`;
  await open(page, `${tmpPath}/slow.ipynb`, notebookOf(['import odesweep', slow(9000), `${CHECK_SLOW}\n${log}`]));
  await command(page, 'docmanager:save');
  await command(page, 'notebook:run-all-cells');
  await expect(outputOf(page, 1).locator('.odesweep-output progress')).toBeVisible();
  page.on('dialog', dialog => dialog.accept());
  await page.evaluate(() => location.reload());
  const written = async () => (await page.request.get(`/files/${tmpPath}/log.txt`)).text();
  await expect.poll(written, { timeout: 90_000 }).toBe('9000 browser+kernel');
});

test('of two tabs on one kernel only one solves, and Notebook 7 can be that one', async ({
  page,
  tmpPath,
  context
}) => {
  await open(page, `${tmpPath}/shared.ipynb`, notebookOf(['# The extension loads the magic.', slow(10), CHECK_SLOW]));
  const other = await context.newPage();
  await other.goto(`/notebooks/${tmpPath}/shared.ipynb`);
  await kernelIsReady(other);
  await runAll(other);
  await expect(outputOf(other, 2)).toContainText('10 browser');
  await expect(outputOf(other, 1).locator('.js-plotly-plot').first()).toBeVisible();
  // Beside the engine's own worker, which an editor starts, only a solve starts any.
  expect([page.workers().length <= 1, other.workers().length > 0]).toEqual([true, true]);
  expect((await cellsOf(page))[1].outputs).toEqual([]);
});

const WHERE = 'odesweep.Model("x\' = 1; x(0) = 0").solve().info["where"]';
const SOLVE_AND_WAIT = `import odesweep, time\nprint(${WHERE}, flush=True)\ntime.sleep(100)`;

/** To the page and to the server, once the cell at `index` has solved, and until it is interrupted. */
async function expectToStayBusy(page: Page, index: number) {
  await expect(outputOf(page, index)).toContainText('browser');
  const [{ kernel }] = await (await page.request.get('/api/sessions')).json();
  expect([await kernelStatus(page), kernel.execution_state]).toEqual(['busy', 'busy']);
  await command(page, 'notebook:interrupt-kernel');
  await kernelIsReady(page);
}

test('the browser solves for ipykernel 6 too', async ({ page, tmpPath }) => {
  const cells = ['import ipykernel, odesweep\nprint(ipykernel.__version__)', slow(300), CHECK_SLOW, SOLVE_AND_WAIT];
  const metadata = { kernelspec: { name: 'ipykernel6', display_name: 'ipykernel 6' } };
  await open(page, `${tmpPath}/older.ipynb`, { ...notebookOf(cells), metadata });
  await command(page, 'notebook:run-all-cells');
  await expect(outputOf(page, 0)).toHaveText(/^6\./);
  await expect(outputOf(page, 2)).toContainText('300 browser');
  await expectToStayBusy(page, 3);
});

test('a kernel stays busy after a solve, and is found after a reload and a restart', async ({ page, tmpPath }) => {
  const solve = `import odesweep\nprint(${WHERE}, get_ipython().execution_count)`;
  const path = `${tmpPath}/a.ipynb`;
  await open(page, path, notebookOf([solve, SOLVE_AND_WAIT]));
  await command(page, 'notebook:run-all-cells');
  await expectToStayBusy(page, 1);
  const first = await outputOf(page, 0).innerText();
  expect(first).toMatch(/^browser/);
  await command(page, 'docmanager:save');
  page.on('dialog', dialog => dialog.accept());
  await page.reload({ waitForIsReady: false });
  await page.evaluate(() => window.jupyterapp.restored.then(() => undefined));
  await command(page, 'docmanager:open', { path });
  await kernelIsReady(page);
  await command(page, 'notebook:run-all-cells');
  await expect(outputOf(page, 0)).toHaveText(`browser ${Number(first.split(' ')[1]) + 2}`);
  await expectToStayBusy(page, 1);
  await command(page, 'notebook:restart-run-all');
  await page.locator('.jp-Dialog .jp-mod-accept').click();
  await expect(outputOf(page, 0)).toHaveText(first);
});

test('an ODE cell runs without an import, also after a restart, or says what the kernel lacks', async ({
  page,
  tmpPath
}) => {
  const report = 'import os; print(result.info["where"], "shell" in dir(), os.getpid())';
  await open(page, `${tmpPath}/a.ipynb`, notebookOf(['pass', "%%ode result\nx' = -x; x(0) = 1", report]));
  await runAll(page);
  const first = await outputOf(page, 2).innerText();
  expect(first).toMatch(/^browser False/);
  await command(page, 'notebook:restart-run-all');
  await page.locator('.jp-Dialog .jp-mod-accept').click();
  await expect(outputOf(page, 2)).toHaveText(new RegExp(`^browser False (?!${parseInt(first.split(' ')[2])})`));
  await expect.poll(async () => (await cellsOf(page)).map(each => each.execution_count)).toEqual([1, 2, 3]);

  const runAfter = async (code: string) => {
    await cell(page, 0).locator('.cm-content').fill(`import sys; ${code}`);
    await command(page, 'notebook:run-all-cells');
  };
  await runAfter("del get_ipython().magics_manager.magics['cell']['ode']; sys.modules['odesweep._magic'] = None");
  await expect(outputOf(page, 1)).toContainText(/odesweep is not installed in this kernel \(.*python.*%pip install/);
  await runAfter("del sys.modules['odesweep._magic']");
  await expect(outputOf(page, 1).locator('.js-line')).toBeVisible();

  await cell(page, 1).locator('.cm-content').fill("\n%%ode\nk = 1\nx' = -kk*x");
  await command(page, 'odesweep:show-explorer');
  await expect(page.locator('#odesweep-explorer')).toContainText('line 4: kk is not defined');
});

test('a slow link keeps its tab, and is spared a large result', async ({ page, tmpPath }) => {
  // Each way, 2.4 MB take longer than this shortened silence.
  const cells = [
    `import numpy as np, odesweep
odesweep._transport.browser.SILENCE_SECONDS = 2
model = odesweep.Model("x' = -k*x; x(0) = 1; k = 1\\n@time 0 to 1\\n@solver audit = 0")
model.solve()`,
    `result = model.solve(at=np.linspace(0, 1, 300_000), where="browser")
np.testing.assert_allclose(result.trajectories["x"], np.exp(-np.linspace(0, 1, 300_000)), rtol=1e-5)
print(result.info["where"])`,
    'print(model.solve(sweep={"k": "linspace(0, 1, 300000)"}).info["reason"])'
  ];
  const network = await page.context().newCDPSession(page.mainFrame());
  const limitTo = (rate: number) =>
    network.send('Network.emulateNetworkConditions', {
      offline: false,
      latency: 0,
      downloadThroughput: rate,
      uploadThroughput: rate
    });
  await network.send('Network.enable');
  // Only a websocket that opens under a limit can be slowed.
  await limitTo(1e9);
  await open(page, `${tmpPath}/a.ipynb`, notebookOf(cells));
  await command(page, 'notebook:run-cell');
  await expect(outputOf(page, 0).locator('.js-plotly-plot')).toBeAttached();
  await limitTo(6e5);
  await runAll(page);
  await expect(outputOf(page, 1)).toHaveText('browser');
  await expect(outputOf(page, 2)).toContainText('beside the kernel, since the browser would take');
});

test('two notebooks solve at once', async ({ page, tmpPath }) => {
  for (const name of ['first', 'second']) {
    await open(
      page,
      `${tmpPath}/${name}.ipynb`,
      notebookOf(['import odesweep', slow(name === 'first' ? 5000 : 300), CHECK_SLOW])
    );
    await expect(page.getByRole('tab', { name: `${name}.ipynb` })).toHaveAttribute('aria-selected', 'true');
    await command(page, 'notebook:run-all-cells');
  }
  await expect(page.getByText('300 browser')).toBeAttached();
  await page.getByRole('tab', { name: 'first.ipynb' }).click();
  await expect(page.getByText('5000 browser')).toBeAttached({ timeout: 60_000 });
});

test('a mistake is shown at its place, and a job goes on after its cell', async ({ page, tmpPath }) => {
  const submit = `job = odesweep.Model(${JSON.stringify(slow(500).replace('%%ode slow', ''))}).submit()`;
  await open(
    page,
    `${tmpPath}/a.ipynb`,
    notebookOf(['import odesweep', submit, `slow = await job\n${CHECK_SLOW}`, "%%ode\nx' = -rtae*x\nrate = 1"])
  );
  await command(page, 'notebook:run-all-cells');
  await expect(outputOf(page, 2)).toContainText('500 browser');
  await expect(outputOf(page, 3)).toContainText(
    /^ModelError: line 2, column 7: rtae is not defined. Did you mean rate\?/
  );
  await expect(cell(page, 3)).not.toContainText('Traceback');
});

test.describe('with settings', () => {
  test.use({
    mockSettings: { ...galata.DEFAULT_SETTINGS, 'odesweep:plugin': { precision: 'f32', workers: 1, memory: 1 } }
  });

  test('they are defaults, which a cell overrides', async ({ page, tmpPath }) => {
    const model = 'm = odesweep.Model("x\' = -x; x(0) = 1")';
    const report =
      'print(m.solve().info["precision"], m.solve(precision="f64").info["precision"], m.solve().info["device"], m.solve(where="kernel").info["where"])';
    await open(page, `${tmpPath}/a.ipynb`, notebookOf([`import odesweep\n${model}\n${report}`, 'm.solve(every=1e-5)']));
    await command(page, 'notebook:run-all-cells');
    await expect(outputOf(page, 0)).toContainText(/f32 f64 CPU, 1 thread.* kernel/);
    await expect(outputOf(page, 1)).toContainText('the limit is 1.00 MB');
  });
});

test('other extensions reach the engine through its token, and the device can be benchmarked', async ({ page }) => {
  const final = await page.evaluate(async () => {
    type Engine = { solve(request: object): Promise<{ summary: Map<string, number[]> }> };
    const { _plugins } = (
      window.jupyterapp as unknown as { pluginRegistry: { _plugins: Map<string, { provides: never }> } }
    ).pluginRegistry;
    const engine = await window.jupyterapp.resolveRequiredService<Engine>(_plugins.get('odesweep:engine')!.provides);
    return (await engine.solve({ text: "x' = -x; x(0) = 1", options: { time: [0, 1] } })).summary.get('final(x)')![0];
  });
  expect(final).toBeCloseTo(Math.exp(-1), 5);
  await command(page, 'odesweep:benchmark');
  await expect(page.locator('.odesweep-benchmark')).toContainText(
    /Van der Pol, dopri5 +\| webgpu f32 \| .*software adapter/,
    { timeout: 90_000 }
  );
  await page.context().grantPermissions(['clipboard-read']);
  await page.locator('.jp-Dialog').getByRole('button', { name: 'Copy' }).click();
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toMatch(/^\| Sweep /);
});
