import { expect, test } from '@jupyterlab/galata';
import type { Locator, Page } from '@playwright/test';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cell, cellsOf, clickAt, gap, notebookOf, open, outputOf, runAll, tracesOf } from './helpers';

const DECAY = "%%ode\nx' = -k*x\nx(0) = 1 {mV}; k = 1\n@time 0 to 2 {ms}\n";
const MIME_TYPE = 'application/vnd.odesweep.result.v1+json';
const stored = () => JSON.parse(readFileSync(join(__dirname, '..', 'tests', 'formats', 'output-v1.json'), 'utf8'));
const showing = (data: object) => ({
  source: 'result',
  outputs: [{ output_type: 'display_data', metadata: {}, data }]
});

async function downloaded(page: Page, button: Locator): Promise<Buffer> {
  const [download] = await Promise.all([page.waitForEvent('download'), button.click()]);
  return readFileSync(await download.path());
}

test.use({ viewport: { width: 1400, height: 3400 } });

test('each kind of result gets its figure, with the right numbers', async ({ page, tmpPath }) => {
  const circle = "%%ode\nx' = y; y' = -x; z' = 1; x(0) = a; y(0) = 0; z(0) = 0; a = 1\n@time 0 to 20\n";
  await open(
    page,
    `${tmpPath}/kinds.ipynb`,
    notebookOf([
      'import odesweep',
      DECAY,
      `${DECAY}@sweep k = geomspace(0.1, 3, 200)\n@measure mean(x)`,
      `${DECAY}@sample 1024 sobol: k ~ uniform(0, 2)\n@save x every 0.1\n@measure final(x)`,
      `${circle}@plot y vs x\n@plot z vs y vs x`,
      `${circle}@sweep a = linspace(1, 2, 150)\n@measure peak_values(x, 3)`
    ])
  );
  await runAll(page);

  expect(gap((await tracesOf(outputOf(page, 1)))[0], t => Math.exp(-t))).toBeLessThan(1e-5);
  await expect(outputOf(page, 1).locator('.xtitle, .ytitle')).toHaveText(['t (ms)', 'x (mV)']);
  expect(gap((await tracesOf(outputOf(page, 2)))[0], k => -Math.expm1(-2 * k) / (2 * k))).toBeLessThan(1e-5);

  const bands = await tracesOf(outputOf(page, 3), 0);
  expect([gap(bands[0], t => Math.exp(-1.9 * t)), gap(bands[4], t => Math.exp(-t))].every(error => error < 3e-3)).toBe(
    true
  );
  expect((await tracesOf(outputOf(page, 3), 1))[0].y.reduce((a, b) => a + b)).toBe(1024);
  expect(gap((await tracesOf(outputOf(page, 3), 2))[0], k => Math.exp(-2 * k))).toBeLessThan(1e-5);

  const [orbit] = await tracesOf(outputOf(page, 4), 0);
  expect(Math.max(...orbit.x.map((x, i) => Math.abs(Math.hypot(x, orbit.y[i]) - 1)))).toBeLessThan(1e-4);
  const helix = async () => (await tracesOf(outputOf(page, 4), 1))[2];
  const before = await helix();
  expect([before.y[0] < 0, before.y.at(-1)! > 0]).toEqual([true, true]);
  await outputOf(page, 4).locator('[data-kind=space]').press('ArrowRight');
  await expect.poll(async () => (await helix()).x[0]).not.toBe(before.x[0]);

  const peaks = await tracesOf(outputOf(page, 5));
  expect(peaks.map(trace => gap(trace, a => a) < 1e-4)).toEqual([true, true, true]);
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'kinds.png') });
});

test('a heatmap marks failed runs, a click shows a run, and the table pages and downloads', async ({
  page,
  tmpPath
}) => {
  const text =
    "%%ode\nx' = a*x^2\nx(0) = 1; a = 1\n@time 0 to 1\n@sweep a = linspace(0, 2, 21)\n@sweep x(0) = linspace(0.13, 1.03, 10)\n@measure -final(x)\n@save x every 0.5\n@plot -final(x)";
  await open(page, `${tmpPath}/map.ipynb`, notebookOf(['import odesweep', text]));
  await runAll(page);
  const output = outputOf(page, 1);
  const [map, failed] = await tracesOf(output);
  expect(failed.z.flat().map(Boolean)).toEqual(map.y.flatMap(start => map.x.map(a => a * start > 1)));
  await expect(output).toContainText(/Did not finish: \d+ step_too_small/);

  await clickAt(page, output, 0.5, 0.63);
  await expect(output.locator('.hovertext .line')).toHaveText(['a = 0.5', 'x(0) = 0.63', '-final(x) = -0.919708']);
  await expect(output).toContainText('Run 55: a = 0.5, x(0) = 0.63.');
  expect(gap((await tracesOf(output, 1))[0], t => 0.63 / (1 - 0.315 * t))).toBeLessThan(1e-5);

  await output.getByRole('button', { name: 'Next' }).click();
  await expect(output.locator('tbody tr').first().locator('td')).toHaveText(['5', '0', '0.63', '-0.63', 'ok']);
  await output.getByText('Equations').click();
  await expect(output.locator('mjx-container')).toBeVisible();
  const file = async (name: string) =>
    String(await downloaded(page, output.getByRole('button', { name: `Download ${name}` })));
  const [header, ...rows] = (await file('trajectories')).split('\n');
  const [, t, x] = rows
    .filter(row => row.startsWith('55,'))[2]
    .split(',')
    .map(Number);
  expect([header, t, x]).toEqual(['run,t,x', 1, expect.closeTo(0.63 / (1 - 0.315), 5)]);
  expect(await file('figure')).toMatch(/<svg.*>failed<\/text>/s);
  const lines = (await file('summary')).trim().split('\n');
  expect([lines.length, lines[0], lines[210]]).toEqual([
    211,
    "run,a,x(0),'-final(x),status",
    '209,2,1.03,,step_too_small'
  ]);

  const [{ data }] = (await cellsOf(page))[1].outputs.filter(each => each.data);
  expect(Object.keys(data).sort()).toEqual([
    MIME_TYPE,
    'application/vnd.plotly.v1+json',
    'image/png',
    'text/html',
    'text/plain'
  ]);
  if (!process.env.SCREENSHOTS) return;
  await cell(page, 1).screenshot({ path: join(process.env.SCREENSHOTS, 'heatmap.png') });
  await page.theme.setDarkTheme();
  await page.setViewportSize({ width: 800, height: 1400 });
  await expect.poll(async () => (await output.locator('.main-svg').first().boundingBox())!.width).toBeLessThan(500);
  await cell(page, 1).screenshot({ path: join(process.env.SCREENSHOTS, 'heatmap-dark-narrow.png') });
});

test('a stored output of version 1 draws with no kernel; untrusted, it runs nothing and its text stays text', async ({
  page,
  tmpPath
}) => {
  const markup = '<a href="x">b</a><img src=x>';
  const output = stored();
  Object.assign(output.panels[0].y, { name: markup, unit: markup });
  Object.assign(output.table.columns[1], { name: markup });
  const notebook = {
    ...notebookOf([showing({ [MIME_TYPE]: output }), showing({ [MIME_TYPE]: { version: 1 } })]),
    metadata: {}
  };
  await page.contents.uploadContent(JSON.stringify(notebook), 'text', `${tmpPath}/foreign.ipynb`);
  await page.evaluate(
    path =>
      void window.jupyterapp.commands.execute('docmanager:open', {
        path,
        kernelPreference: { shouldStart: false, canStart: false }
      }),
    `${tmpPath}/foreign.ipynb`
  );

  const view = outputOf(page, 0);
  expect(gap((await tracesOf(view))[0], k => Math.exp(-2 * k))).toBeLessThan(1e-5);
  await expect(view.locator('.ytitle')).toHaveText(`${markup} (${markup})`);
  await expect(view.locator('.infolayer a, table a, img')).toHaveCount(0);
  await view.getByText('Equations').click();
  await clickAt(page, view, 1, Math.exp(-2));
  await expect(view).toContainText('Trust this notebook');
  await expect(view.locator('pre')).toContainText("x' = -k*x");
  await view.getByRole('button', { name: 'Download trajectories' }).click();
  await expect(view).toContainText('Trust this notebook to solve it again');
  const svg = String(await downloaded(page, view.getByRole('button', { name: 'Download figure' })));
  expect([svg.includes('&#60;a href'), /<(a|img)\b/.test(svg)]).toEqual([true, false]);
  expect(page.workers()).toEqual([]);
  await expect(outputOf(page, 1)).toContainText('This output is damaged');
});

test('fifty outputs all stay drawn, and follow the theme', async ({ page, tmpPath }) => {
  await page.setViewportSize({ width: 1400, height: 950 });
  await open(
    page,
    `${tmpPath}/many.ipynb`,
    notebookOf(Array.from({ length: 50 }, () => showing({ [MIME_TYPE]: stored() })))
  );
  for (const index of [...Array(50).keys(), 0]) {
    await page.evaluate(
      at =>
        (
          window.jupyterapp.shell.currentWidget as unknown as { content: { scrollToItem(index: number): void } }
        ).content.scrollToItem(at),
      index
    );
    await expect(page.locator(`[data-windowed-list-index="${index}"] .js-line`)).toBeVisible();
  }
  await page.theme.setDarkTheme();
  await expect(outputOf(page, 0).locator('.xtitle')).toHaveCSS('fill', 'rgb(224, 224, 224)');

  await test.step('the mode bar saves in the colours of paper', async () => {
    const saved = (format: string) => downloaded(page, outputOf(page, 0).getByLabel(`Download as ${format}`).first());
    expect(String(await saved('SVG'))).toMatch(/class="xtitle"[^>]*fill: rgb\(51, 51, 51\)/);
    const png = [...(await saved('PNG'))];
    const corner = await page.evaluate(async bytes => {
      const context = new OffscreenCanvas(1, 1).getContext('2d')!;
      context.drawImage(await createImageBitmap(new Blob([Uint8Array.from(bytes)])), 0, 0);
      return [...context.getImageData(0, 0, 1, 1).data];
    }, png);
    expect(corner).toEqual([255, 255, 255, 255]);
  });
});
