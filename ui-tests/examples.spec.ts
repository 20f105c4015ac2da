import { expect, test } from '@jupyterlab/galata';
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

// SCREENSHOTS=folder saves each example, light and dark, for a person to look at.
for (const name of process.env.SCREENSHOTS ? ['tour', 'neuron', 'epidemic', 'dosing', 'kinetics', 'cardiac'] : []) {
  test(`screenshots of ${name}`, async ({ page, tmpPath }) => {
    await page.contents.uploadDirectory(join(__dirname, '..', 'examples'), tmpPath);
    await open(page, `${tmpPath}/${name}.ipynb`, example(name));
    await page.sidebar.close('left');
    await runAll(page, 100_000);
    await command(page, 'odesweep:show-explorer');
    await page.locator('.jp-CodeCell .cm-content').nth(1).click();
    for (const [theme, height] of [
      ['Light', 950],
      ['Light', 2900],
      ['Dark', 2900]
    ] as const) {
      await page.setViewportSize({ width: 1400, height });
      await page.theme.setTheme(`JupyterLab ${theme}`);
      await page.waitForTimeout(2000);
      await page.screenshot({ path: join(process.env.SCREENSHOTS!, `${name}-${theme.toLowerCase()}-${height}.png`) });
    }
  });
}
