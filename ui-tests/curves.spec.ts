import { expect, test } from '@jupyterlab/galata';
import type { Locator, Page } from '@playwright/test';
import { join } from 'node:path';
import { clickAt, gap, notebookOf, open, outputOf, runAll, tracesOf } from './helpers';

const WAVE = 'y = sin(2*pi*1000*t)\n@time 0 to 1\n';
const FRAME = `import odesweep, pandas as pd
frame = pd.DataFrame({"time (h)": [4, 1, 2, 3], "conc": [0.02, 0.4, None, 0.05], "y": [0.9, 0.6, 0.8, 1]})`;
const DECAY = `%%ode
C' = -k*C; y = 1 - C; C(0) = 1; k = 1
@time 0 to 5 {h}
@sweep k = [0.5, 1, 2]
@data $frame: C = "conc"
@plot log C
@plot y vs C`;

test.use({ viewport: { width: 1400, height: 1800 } });

/** Drags across a hundredth of the first plot and more, checks the finer curve, and goes back by a double click. */
async function zoomIntoWave(page: Page, within: Locator) {
  const span = async () => {
    const [{ x }] = await tracesOf(within);
    return x.at(-1)! - x[0];
  };
  const [whole] = await tracesOf(within);
  expect(whole.y.filter(y => y > 0.99999)).toHaveLength(1000);
  const area = (await within.locator('.nsewdrag').first().boundingBox())!;
  const [x, y] = [area.x + area.width / 2, area.y + area.height / 2];
  await page.mouse.move(x, y);
  await page.mouse.down();
  await page.mouse.move(x + area.width / 12, y, { steps: 4 });
  await page.mouse.up();
  await expect.poll(span).toBeLessThan(0.1);
  const [zoomed] = await tracesOf(within);
  expect(zoomed.x.length).toBeGreaterThan(1000);
  expect(gap(zoomed, t => Math.sin(2000 * Math.PI * t))).toBeLessThan(1e-3);
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'curves-zoomed.png') });
  await page.mouse.dblclick(x, y, { delay: 30 });
  await expect.poll(span).toBe(1);
}

test('curves follow the solution and refine on zooming, with log axes and measurements', async ({ page, tmpPath }) => {
  await open(page, `${tmpPath}/curves.ipynb`, notebookOf([FRAME, `%%ode\n${WAVE}`, DECAY]));
  await runAll(page);
  await test.step('an output', () => zoomIntoWave(page, outputOf(page, 1)));

  await test.step('measurements, in a family and in a clicked run', async () => {
    const output = outputOf(page, 2);
    const measured = { name: 'C, measured', x: [4, 1, 3], y: [0.02, 0.4, 0.05].map(y => expect.closeTo(y, 6)) };
    expect((await tracesOf(output)).at(-1)).toMatchObject(measured);
    await expect(
      page.locator('.cm-line', { hasText: '@plot log C' }).locator('span', { hasText: 'log' })
    ).toBeVisible();
    await clickAt(page, output, 2.5, Math.exp(-5));
    await expect(output).toContainText('Run 2: k = 2.');
    const [curve, points] = await tracesOf(output, 2);
    expect(gap(curve, t => Math.exp(-2 * t))).toBeLessThan(1e-5);
    expect(points).toMatchObject(measured);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'curves-measured.png') });
  });

  await test.step('the preview', async () => {
    await open(page, `${tmpPath}/wave.odes`, `${WAVE}@plot y\n@plot log y^2 + 1 vs log t`);
    const preview = page.locator('.odesweep-preview');
    await expect(preview.locator('.ytitle')).toHaveText(['y', 'y^2 + 1']);
    await zoomIntoWave(page, preview);
  });
});
