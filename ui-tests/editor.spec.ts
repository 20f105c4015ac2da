import { expect, test } from '@jupyterlab/galata';
import { join } from 'node:path';
import { cell, cellsOf, command, gap, kernelIsReady, notebookOf, open, outputOf, runAll, tracesOf } from './helpers';

test('an ODE cell is highlighted, checked, completed and explained, and other cells are not', async ({
  page,
  tmpPath
}) => {
  const model = "x' = -rtae*x # decay\nrate = 2 {1/s} in [0, 5]\ny' = 1\nx(0) = $start\n@time 0 to 1";
  await open(page, `${tmpPath}/a.ipynb`, notebookOf([`%%ode\n${model}`, model]));
  const [ode, python] = [cell(page, 0), cell(page, 1)];
  await expect(ode.locator('.cm-lintRange-error')).toHaveText('rtae');
  await expect(ode.locator('.cm-line span', { hasText: /^\{1\/s\}$/ })).toHaveCount(1);
  await expect(python.locator('.cm-lintRange, span:text-is("{1/s}")')).toHaveCount(0);
  await ode.locator('.cm-lintRange-error').hover();
  await expect(page.locator('.cm-tooltip-lint')).toContainText('Did you mean rate?');

  await ode.locator('.cm-lintRange-error').dblclick();
  await page.keyboard.type('rate');
  await expect(ode.locator('.cm-lintRange-error')).toHaveCount(0);
  await expect(ode.locator('.cm-lintRange-warning')).toHaveText("y'");
  await ode
    .locator('.cm-line')
    .nth(2)
    .hover({ position: { x: 18, y: 8 } });
  await expect(page.locator('.odesweep-hover')).toHaveText('rate: parameter, 2 1/s, from 0 to 5');

  await page.keyboard.press('Control+End');
  const offered = page.locator('.jp-Completer:not(.lm-mod-hidden) .jp-Completer-item');
  for (const [typed, first] of [
    ['\n@measure pe', 'peak_count'],
    ['\n@solver method = ro', 'rodas5p'],
    [', dt_', 'dt_max']
  ]) {
    await page.keyboard.type(typed);
    await page.keyboard.press('Tab');
    await expect(offered.filter({ hasText: first })).toHaveCount(1);
    if (process.env.SCREENSHOTS && first === 'peak_count')
      await page.screenshot({ path: join(process.env.SCREENSHOTS, 'completion.png') });
    await offered.filter({ hasText: first }).click();
  }
  expect((await cellsOf(page))[0].source).toContain('@measure peak_count\n@solver method = rodas5p, dt_max');

  // The kernel would offer %time, %%timeit and more.
  await page.keyboard.type('\ntimer = 1; tilt = 2 + ti');
  await page.keyboard.press('Tab');
  await expect(offered.filter({ hasText: 'timer' })).toHaveCount(1);
  await expect(offered.filter({ hasText: '%' })).toHaveCount(0);
  await page.keyboard.press('Escape');

  await python.locator('.cm-content').click();
  await page.keyboard.press('Control+End');
  await page.keyboard.type('\nti');
  await page.keyboard.press('Tab');
  await expect(offered.filter({ hasText: '%%timeit' })).toHaveCount(1);
  await page.keyboard.press('Escape');
  await python.locator('.cm-content').click();
  await page.keyboard.press('Control+Home');
  await page.keyboard.type('%%ode\n');
  await expect(python.locator('.cm-lintRange-error').first()).toHaveText('rtae');
});

test('a command from the palette inserts a cell that runs', async ({ page, tmpPath }) => {
  await open(page, `${tmpPath}/a.ipynb`, notebookOf(['']));
  await page.keyboard.press('Control+Shift+C');
  await page.keyboard.type('Insert ODE');
  await page.getByRole('menuitem', { name: 'Insert ODE Cell' }).click();
  await runAll(page);
  expect(gap((await tracesOf(outputOf(page, 1)))[0], t => Math.exp(-t / 2))).toBeLessThan(1e-5);
});

test('an .odes file from the launcher previews as it is typed, without a kernel', async ({ page }) => {
  await page.locator('.jp-LauncherCard', { hasText: 'ODE Model' }).click();
  const file = page.locator('.odesweep-document');
  await file.locator('.cm-content').fill("x' = -speed*x\nx(0) = 3 {mV}\nspeed = 0.5\nhalf = x/2");
  await expect(file.locator('tbody tr')).toHaveText(['xstate3mV', 'speedparameter0.5', 'halfobservable']);
  await expect(file.locator('mjx-container mjx-mfrac')).toHaveCount(1);
  expect(gap((await tracesOf(file))[0], t => 3 * Math.exp(-t / 2))).toBeLessThan(1e-5);

  await page.keyboard.type(' + spe');
  await expect(file.locator('.cm-lintRange-error')).toHaveText('spe');
  await page.keyboard.press('Tab');
  await expect(page.locator('.jp-Completer-item')).toContainText('speed');
  await page.keyboard.press('Enter');
  await expect(file.locator('.cm-content')).toContainText('x/2 + speed');
  expect(await (await page.request.get('/api/kernels')).json()).toEqual([]);

  await file.getByText('Send to notebook').click();
  await expect(cell(page, 1)).toContainText('%%ode result');
  await kernelIsReady(page);
  await runAll(page);
  expect(gap((await tracesOf(outputOf(page, 1)))[0], t => 3 * Math.exp(-t / 2))).toBeLessThan(1e-5);
});

test('every model of the gallery is typeset and drawn, and the file and the explorer come back after a reload', async ({
  page,
  tmpPath
}) => {
  await open(page, `${tmpPath}/model.odes`, '\n');
  await command(page, 'odesweep:show-explorer');
  const file = page.locator('.odesweep-document');
  const options = file.getByRole('combobox').locator('option');
  await expect(options).toHaveCount(13);
  const titles = (await options.allTextContents()).slice(1);
  for (const title of [...titles, 'Hodgkin-Huxley axon']) {
    const before = await file.locator('.odesweep-equations').getAttribute('data-latex');
    await file.getByRole('combobox').selectOption(title);
    await expect(file.locator('.odesweep-equations')).not.toHaveAttribute('data-latex', before ?? '');
    await expect(file.locator('mjx-container')).toBeVisible();
    await expect(file.locator('mjx-merror, .cm-lintRange')).toHaveCount(0);
    await expect(file.locator('.odesweep-warning')).toHaveText(
      /Lorenz|Rössler|Duffing/.test(title) ? [/as in chaos/] : []
    );
  }
  await expect.poll(async () => Math.max(...(await tracesOf(file))[0].y)).toBeGreaterThan(35);
  await expect(page.getByRole('slider', { name: 'g_Na' })).toBeVisible();
  await command(page, 'docmanager:save');
  await page.waitForTimeout(1500);
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, 'document.png') });
  await page.reload({ waitForIsReady: false });
  await expect(file.locator('.cm-content')).toContainText('Hodgkin and Huxley');
  await expect(page.getByRole('slider', { name: 'g_Na' })).toBeVisible();
});

test('Import Model writes an .odes file beside the original, or says why not', async ({ page, tmpPath }) => {
  await page.contents.uploadContent(
    'par k=0.25\ninit x=2\ndx/dt=-k*x\n@ total=4\ndone\n',
    'text',
    `${tmpPath}/decay.ode`
  );
  await page.contents.uploadContent("wiener w\nx'=w\ndone\n", 'text', `${tmpPath}/noisy.ode`);
  await page.filebrowser.refresh();
  await page.menu.clickMenuItem('File>Import Model…');
  await page.locator('.jp-Dialog').getByText('decay.ode').click();
  await page.locator('.jp-Dialog .jp-mod-accept').click();
  await expect(page.getByRole('tab', { name: 'decay.odes' })).toBeVisible();
  expect(gap((await tracesOf(page.locator('.odesweep-document')))[0], t => 2 * Math.exp(-t / 4))).toBeLessThan(1e-5);
  await command(page, 'odesweep:import', { path: `${tmpPath}/noisy.ode` });
  await expect(page.locator('.jp-Dialog')).toContainText(/wiener|noise/i);
});
