import { expect, test } from '@jupyterlab/galata';
import type { Page } from '@playwright/test';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cellsOf, command, open, runAll } from './helpers';

const example = (name: string) => readFileSync(join(__dirname, '..', 'examples', `${name}.ipynb`), 'utf8');

test('the tour solves a million runs in the browser, and asks nothing of the network', async ({
  page,
  tmpPath,
  baseURL
}) => {
  const foreign: string[] = [];
  page.on(
    'request',
    request => /^(blob|data):/.test(request.url()) || request.url().startsWith(baseURL!) || foreign.push(request.url())
  );
  await open(page, `${tmpPath}/tour.ipynb`, example('tour'));
  await runAll(page, 100_000);
  const outputs = (await cellsOf(page)).flatMap(({ outputs = [] }) => outputs);
  expect(outputs.filter(output => output.output_type === 'stream')).toEqual([]);
  const million = outputs.find(output => JSON.stringify(output).includes('"runs":1000000'));
  expect(JSON.stringify(million)).toContain('"where":"browser"');
  expect(JSON.stringify(million).length).toBeLessThan(1e6);
  expect(JSON.stringify(outputs)).toContain('1000000 rows');
  expect(foreign).toEqual([]);
});

const INKS = { Light: '#333333', Dark: '#e0e0e0' };

/** For each figure: whether plotly was given points, and the colour in which it has written. */
const figuresOf = (page: Page) =>
  page.locator('.jp-NotebookPanel .odesweep-plot').evaluateAll(nodes =>
    nodes.map(node => {
      const { data = [], layout } = (node.querySelector('.js-plotly-plot') ?? {}) as {
        data?: { y?: ArrayLike<number>; x?: ArrayLike<number> }[];
        layout?: { font: { color: string } };
      };
      return {
        hasPoints: data.some(({ x, y = x }) => Array.from(y ?? []).some(Number.isFinite)),
        ink: layout?.font.color
      };
    })
  );

// SCREENSHOTS=folder also saves each example, light and dark, for a person to look at.
for (const name of ['tour', 'neuron', 'epidemic', 'dosing', 'kinetics', 'cardiac']) {
  test(`${name} draws its figures, light and dark`, async ({ page, tmpPath }) => {
    await page.contents.uploadDirectory(join(__dirname, '..', 'examples'), tmpPath);
    await open(page, `${tmpPath}/${name}.ipynb`, example(name));
    await page.sidebar.close('left');
    await runAll(page, 100_000);
    await command(page, 'odesweep:show-explorer');
    await page.locator('.jp-CodeCell .cm-content').nth(1).click();
    const shoot = async (label: string) => {
      if (!process.env.SCREENSHOTS) return;
      await page.waitForTimeout(2000);
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${label}.png`) });
    };
    await shoot('light-950');
    await page.setViewportSize({ width: 1400, height: 2900 });
    for (const [theme, ink] of Object.entries(INKS)) {
      await page.theme.setTheme(`JupyterLab ${theme}`);
      const kinds = async () => [...new Set((await figuresOf(page)).map(figure => JSON.stringify(figure)))];
      await expect.poll(kinds).toEqual([JSON.stringify({ hasPoints: true, ink })]);
      await shoot(`${theme.toLowerCase()}-2900`);
    }
  });
}
