import { expect, test } from '@jupyterlab/galata';
import type { Page } from '@playwright/test';
import { join } from 'node:path';
import {
  cell,
  cellsOf,
  clickAt,
  command,
  gap,
  notebookOf,
  open,
  outputOf,
  runAll,
  tracesOf,
  type Lab
} from './helpers';

const MODEL = `%%ode spring
x' = v   # position
v' = -k*x + F
x(0) = 1 {m} in [-2, 2]; v(0) = 0 in [-3, 3]
k = 1 in log[0.1, 10]  # stiffness
F = 0 in [-1, 1]
@time 0 to 10
@measure max(v)`;

const explorer = (page: Page) => page.locator('#odesweep-explorer');
/** The lines and maps of a figure, without the ring that marks a point. */
const curves = async (page: Page, within = explorer(page), panel = 0) =>
  (await tracesOf(within, panel)).filter(trace => trace.x.length !== 1);
const setValue = async (page: Page, name: string, value: number) => {
  await explorer(page).getByLabel(`Value of ${name}`, { exact: true }).fill(String(value));
  await page.keyboard.press('Tab');
};
const follows = (page: Page, exact: (x: number) => number, trace = 0, tolerance = 1e-4) =>
  expect.poll(async () => gap((await curves(page))[trace] ?? { x: [0], y: [NaN] }, exact)).toBeLessThan(tolerance);
const snap = (page: Page, name: string) =>
  process.env.SCREENSHOTS && explorer(page).screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });

async function explore(page: Lab, path: string, ...cells: string[]) {
  await open(page, `${path}/a.ipynb`, notebookOf(cells.length ? cells : [MODEL]));
  await command(page, 'odesweep:show-explorer');
}

test('sliders solve again without the kernel, the newest wins, and curves can be pinned', async ({ page, tmpPath }) => {
  await explore(page, tmpPath);
  await follows(page, Math.cos);
  await expect(explorer(page).locator('.odesweep-name')).toHaveText(['k', 'F', 'x(0)m', 'v(0)']);
  await explorer(page).getByRole('button', { name: 'Pin' }).click();

  const slider = explorer(page).getByRole('slider', { name: 'k' });
  await slider.evaluate((node: HTMLInputElement) => {
    for (const value of [-1, 0.3, -0.5, 0.8, 1]) {
      node.value = String(value);
      node.dispatchEvent(new Event('input'));
    }
  });
  await expect(explorer(page).getByLabel('Value of k')).toHaveValue('10');
  await follows(page, t => Math.cos(Math.sqrt(10) * t));
  await follows(page, Math.cos, 1);
  await snap(page, 'time');
  await slider.press('Home');
  await follows(page, t => Math.cos(Math.sqrt(0.1) * t));
  expect((await cellsOf(page))[0].execution_count).toBeNull();

  await explorer(page).getByRole('button', { name: 'Reset', exact: true }).click();
  await follows(page, Math.cos);
  expect((await curves(page)).length).toBe(1);
});

test('Write to cell changes only the values, as one edit', async ({ page, tmpPath }) => {
  await explore(page, tmpPath);
  await setValue(page, 'k', 4);
  await setValue(page, 'x(0)', -0.5);
  await explorer(page).getByRole('button', { name: 'Write to cell' }).click();
  expect((await cellsOf(page))[0].source).toBe(MODEL.replace('k = 1', 'k = 4').replace('x(0) = 1', 'x(0) = -0.5'));
  await follows(page, t => -0.5 * Math.cos(2 * t));
  await cell(page, 0).locator('.cm-content').click();
  await page.keyboard.press('Control+z');
  expect((await cellsOf(page))[0].source).toBe(MODEL);
  await follows(page, Math.cos);
});

test('the phase plane has a field and nullclines, and a click sets the start', async ({ page, tmpPath }) => {
  await explore(page, tmpPath);
  await setValue(page, 'F', 0.5);
  await explorer(page).getByRole('tab', { name: 'Phase' }).click();
  await expect.poll(async () => (await curves(page)).length).toBe(4);
  const [, first, second, field] = await curves(page);
  const spread = (values: number[], about: number) =>
    Math.max(...values.filter(value => value !== null).map(value => Math.abs(value - about)));
  expect([spread(first.y, 0) < 1e-5, spread(second.x, 0.5) < 1e-5, field.x.length > 500]).toEqual([true, true, true]);

  await clickAt(page, explorer(page), -1, 1);
  await expect.poll(async () => (await curves(page))[0].x[0]).toBeCloseTo(-1, 1);
  expect(Number(await explorer(page).getByLabel('Value of v(0)').inputValue())).toBeCloseTo(1, 1);
  await snap(page, 'phase');
});

test('a bounded model stays on its floor, and has a phase plane too', async ({ page, tmpPath }) => {
  await explore(page, tmpPath, "%%ode tank\nh' = q - 1; q' = 0.5\nh(0) = 0.5; q(0) = 0\nbound h >= 0\n@time 0 to 4");
  await follows(page, t => (t < 2 ? Math.max(0, 0.5 - t + t ** 2 / 4) : (t - 2) ** 2 / 4));
  await explorer(page).getByRole('tab', { name: 'Phase' }).click();
  await expect.poll(async () => (await curves(page)).at(-1)?.x.length).toBeGreaterThan(500);
  await expect.poll(async () => (await curves(page)).length).toBeGreaterThan(2);
  await snap(page, 'bounded');
});

test('a scan is drawn coarse and then fine, a click moves the sliders, and a cell reproduces it', async ({
  page,
  tmpPath
}) => {
  await explore(page, tmpPath);
  await follows(page, Math.cos);
  await explorer(page).getByRole('tab', { name: 'Scan' }).click();
  await expect.poll(async () => (await curves(page))[0].x.length).toBe(401);
  await explorer(page)
    .locator('.js-plotly-plot')
    .evaluate(node => {
      const plot = node as unknown as {
        on(event: string, listener: () => void): void;
        data: { x: number[] }[];
        dataset: DOMStringMap;
      };
      plot.on('plotly_afterplot', () => (plot.dataset.sizes = `${plot.dataset.sizes ?? ''} ${plot.data[0].x.length}`));
    });
  await explorer(page).getByLabel('Measure', { exact: true }).fill('max_magnitude(v)');
  await page.keyboard.press('Enter');
  await expect(explorer(page).locator('.js-plotly-plot')).toHaveAttribute('data-sizes', /25 401$/);
  await follows(page, Math.sqrt);

  await explorer(page).getByRole('combobox', { name: 'Up' }).selectOption('x(0)');
  await expect.poll(async () => (await curves(page))[0].z?.length).toBe(121);
  const [map] = await curves(page);
  expect(map.z[10][100]).toBeCloseTo(Math.abs(map.y[10]) * Math.sqrt(map.x[100]), 3);
  await clickAt(page, explorer(page), 3, -1);
  expect(Number(await explorer(page).getByLabel('Value of k').inputValue())).toBeCloseTo(3, 0);
  expect(Number(await explorer(page).getByLabel('Value of x(0)').inputValue())).toBeCloseTo(-1, 1);
  await snap(page, 'scan');

  await explorer(page).getByRole('button', { name: 'Send to DataFrame' }).click();
  await command(page, 'notebook:run-cell');
  await expect(outputOf(page, 1)).toContainText('14641 rows');
  await expect(outputOf(page, 1).locator('tbody tr').last()).toContainText('6.3245');
});

test('live mode keeps going, and a slider changes the run in flight', async ({ page, tmpPath }) => {
  await explore(page, tmpPath, "%%ode\nx' = speed\nx(0) = 0\nspeed = 1 in [-1, 1]\n@time 0 to 2");
  await explorer(page).getByRole('tab', { name: 'Live' }).click();
  const last = async () => (await curves(page))[0];
  await expect.poll(async () => (await last()).x[0]).toBeGreaterThan(0.2);
  expect(gap(await last(), t => t)).toBeLessThan(1e-5);
  await setValue(page, 'speed', -1);
  await expect.poll(async () => (await last()).y.at(-1)! < Math.max(...(await last()).y) - 0.2).toBe(true);
  await explorer(page).getByRole('button', { name: 'Pause' }).click();
  const { x, y } = await last();
  expect(x.slice(1).every((t, i) => t > x[i] && Math.abs(Math.abs(y[i + 1] - y[i]) - (t - x[i])) < 1e-5)).toBe(true);
  await snap(page, 'live');

  await explorer(page).getByRole('button', { name: 'Restart' }).click();
  await follows(page, t => -t);
});

test('it follows the active cell, takes $names and @data from the last run, and filters a large model', async ({
  page,
  tmpPath
}) => {
  const large = "%%ode\nx' = -k[7]*x*$scale\nx(0) = 1\nk[i] = 0.5 for i in 1..100\n@data $seen";
  const names = 'import odesweep, pandas\nscale = 2\nseen = pandas.DataFrame({"t": [1, 2], "x": [0.4, 0.1]})';
  await explore(page, tmpPath, names, large, MODEL);
  await runAll(page);
  await cell(page, 1).locator('.cm-content').click();
  await follows(page, t => Math.exp(-t));
  await explorer(page).getByLabel('Filter parameters').fill('[7]');
  await expect(explorer(page).getByRole('slider')).toHaveCount(1);
  await setValue(page, 'k[7]', 1);
  await follows(page, t => Math.exp(-2 * t));
  expect((await curves(page))[1]).toMatchObject({
    mode: 'markers',
    x: [1, 2],
    y: [expect.closeTo(0.4), expect.closeTo(0.1)]
  });
  await cell(page, 2).locator('.cm-content').click();
  await expect(explorer(page).locator('h2')).toHaveText('%%ode spring');
  await follows(page, Math.cos);
});

test("a model that cannot be solved does not keep another's figure", async ({ page, tmpPath }) => {
  await explore(page, tmpPath, MODEL, "%%ode\nx' = -$rate*x\nx(0) = 1");
  const figure = explorer(page).locator('.js-plotly-plot').first();
  await follows(page, Math.cos);
  await cell(page, 1).locator('.cm-content').click();
  await expect(explorer(page).getByRole('status')).toContainText('rate');
  await expect(figure).toBeHidden();
  await cell(page, 0).locator('.cm-content').click();
  await expect(figure).toBeVisible();
});

test('the audit waits for a slider to be released', async ({ page, tmpPath }) => {
  await explore(page, tmpPath, "%%ode\nx' = w*v; v' = -w*x; x(0) = 1; v(0) = 0\nw = 0.01 in [0, 100]\n@time 0 to 10");
  await follows(page, t => Math.cos(0.01 * t));
  const [slider, message] = [explorer(page).getByRole('slider', { name: 'w' }), explorer(page).getByRole('status')];
  await slider.evaluate((node: HTMLInputElement) => {
    node.value = '100';
    node.dispatchEvent(new Event('input'));
  });
  await follows(page, t => Math.cos(100 * t), 0, 1e-2);
  await expect(message).toBeHidden();
  await slider.dispatchEvent('change');
  await expect(message).toContainText('solved again with rtol');
  await snap(page, 'explorer-audit');
  await page.theme.setDarkTheme();
  await snap(page, 'explorer-audit-dark');
});
