import { expect, test } from '@jupyterlab/galata';
import type { Locator } from '@playwright/test';
import { command, gap, notebookOf, open, tracesOf } from './helpers';

const MODEL = `input u = "débit 1.csv"\nx' = u; x(0) = 0\n@time 0 to 2`;
const rateOf = (rate: string) => `\ufefftime;u\r\n0;${rate}\r\n2;${rate}\r\n`;
const rises = (within: Locator, rate: number) =>
  expect.poll(async () => gap((await tracesOf(within))[0], t => rate * t)).toBeLessThan(1e-5);

test('the preview and the explorer read a table beside their document, and again when it changes', async ({
  page,
  tmpPath
}) => {
  const save = (name: string, content: string) =>
    page.evaluate(
      ([path, content]) =>
        window.jupyterapp.serviceManager.contents.save(path, { type: 'file', format: 'text', content }),
      [`${tmpPath}/${name}`, content]
    );
  const [preview, explorer] = [page.locator('.odesweep-preview'), page.locator('#odesweep-explorer')];
  await save('odesweep.py', 'raise SystemError("a file beside the model was imported")');
  await open(page, `${tmpPath}/a.odes`, MODEL);
  await command(page, 'odesweep:show-explorer');
  await expect(preview).toContainText('débit 1.csv');

  await save('débit 1.csv', rateOf('1,5'));
  for (const within of [preview, explorer]) await rises(within, 1.5);
  await save('débit 1.csv', rateOf('0,25'));
  for (const within of [preview, explorer]) await rises(within, 0.25);

  await open(page, `${tmpPath}/a.ipynb`, notebookOf([`%%ode\n${MODEL.replace('= u', '= 2*u')}`]));
  await rises(explorer, 0.5);
});
