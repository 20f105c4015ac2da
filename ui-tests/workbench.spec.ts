import { expect, test } from '@jupyterlab/galata';
import type { Locator, Page } from '@playwright/test';
import { join } from 'node:path';
import { cellsOf, command, gap, notebookOf, open, outputOf, tracesOf, type Trace } from './helpers';

const DECAY = `%%ode decay
x' = -k*x; y' = k*x
x(0) = dose/2 {mg}; y(0) = 0 {mg}
dose = 2 in [0, 10]
k = 0.003 {1/h}
@time 0 to 1000 {h}
@measure left = final(x), max(y)
@plot log x`;

const SPRING = `%%ode spring
x' = v; v' = -k*x + F
x(0) = 1 in [-2, 2]; v(0) = 0 in [-2, 2]
F = 0 in [-1, 1]; k = 1
@time 0 to 10
@sweep k = linspace(1, 6, 3)
@measure top = max_magnitude(v)
@plot x; @plot x vs v; @plot top vs k`;

const NAMES = Array.from({ length: 80 }, (_, i) => `maximal_conductance_of_channel_${i}`);
const LARGE = `%%ode large
x' = -x*(${NAMES.join(' + ')})/80
x(0) = 1
${NAMES.map((name, i) => `${i % 20 ? '' : `\n# Family ${i / 20}\n`}${name} = 1 {nS}${i === 47 ? ' # sodium' : ''}`).join('\n')}`;

type Drawn = Trace & { line?: { dash: string; color: string }; mode: string };

const lines = async (within: Locator, dash = 'solid') =>
  ((await tracesOf(within)) as Drawn[]).filter(trace => trace.line?.dash === dash);
const follows = (within: Locator, exact: (x: number) => number, dash?: string, k = 0) =>
  expect.poll(async () => gap((await lines(within, dash))[k] ?? { x: [0], y: [NaN] }, exact)).toBeLessThan(1e-3);
const ring = async (within: Locator) =>
  (await tracesOf(within)).filter(({ x }) => x.length === 1).map(({ x, y }) => [x[0], y[0]])[0];
const ends = async (within: Locator) => (await lines(within)).map(({ x }) => [x[0], x.at(-1)!])[0];
const scales = (within: Locator) =>
  within
    .locator('.js-plotly-plot')
    .first()
    .evaluate(node =>
      ['xaxis', 'yaxis'].map(
        side => (node as unknown as { layout: Record<string, { type: string }> }).layout[side].type
      )
    );
const button = (within: Locator, name: string | RegExp) => within.getByRole('button', { name, exact: true });
const field = (within: Locator, name: string) =>
  within.getByRole('spinbutton', { name: `Value of ${name}`, exact: true });
const type = async (box: Locator, text: string | number) => {
  await box.fill(String(text));
  await box.press('Enter');
};
const pins = (within: Locator) => within.getByRole('list', { name: 'Pins' }).getByRole('listitem');
const activate = (page: Page, index: number) =>
  page.evaluate(k => {
    (
      window.jupyterapp.shell.currentWidget as unknown as { content: { activeCellIndex: number } }
    ).content.activeCellIndex = k;
  }, index);
const snap = (within: Locator, name: string) =>
  process.env.SCREENSHOTS && within.screenshot({ path: join(process.env.SCREENSHOTS, `explorer-${name}.png`) });

test('the sidebar keeps a day of work on several models, all from the keyboard', async ({ page, tmpPath }) => {
  const errors: Error[] = [];
  page.on('pageerror', error => errors.push(error));
  await open(page, `${tmpPath}/a.ipynb`, notebookOf([DECAY, '%%ode\n', LARGE]));
  await command(page, 'odesweep:show-explorer');
  const side = page.getByRole('region', { name: 'ODE Explorer' });
  const measures = side.getByRole('list', { name: 'Measures' }).getByRole('listitem');

  await test.step('it starts from @plot, and measures and start values follow the sliders', async () => {
    await follows(side, t => Math.exp(-0.003 * t));
    expect([await scales(side), (await lines(side)).length]).toEqual([['linear', 'log'], 1]);
    await expect(measures).toHaveText([/^left 0\.0497\d+ mg$/, /^max\(y\) 0\.9502\d mg$/]);
    await button(side, 'Pin').press('Enter');
    await side.getByRole('slider', { name: 'dose' }).press('PageUp');
    await expect(field(side, 'x(0)')).toHaveValue('1.5');
    await expect(measures.first()).toHaveText(/^left 0\.0746/);
    await type(field(side, 'x(0)'), 4);
    await type(field(side, 'dose'), 6);
    await follows(side, t => 4 * Math.exp(-0.003 * t));
    await expect(field(side, 'x(0)')).toHaveValue('4');
    await button(side, "Give x(0) the text's value").press('Enter');
    await expect(field(side, 'x(0)')).toHaveValue('3');
    await field(side, 'k').press('ArrowUp');
    await expect(field(side, 'k')).toHaveValue('0.0031');
    await side.getByRole('slider', { name: 'k' }).press('ArrowRight');
    await expect(field(side, 'k')).toHaveValue('0.00316');
    await type(field(side, 'k'), 0.003);
  });

  await test.step('pins say what differs, and follow the curves and the span', async () => {
    await button(side, 'Pin').press('Enter');
    await type(field(side, 'k'), 0.001);
    await expect(pins(side)).toHaveText(['dose = 2, k = 0.003', 'dose = 6, k = 0.003']);
    await button(side, 'Curves: x').press('Enter');
    await side.getByRole('checkbox', { name: 'y', exact: true }).press('Space');
    await type(side.getByRole('textbox', { name: /formula/ }), 'x + y');
    await page.keyboard.press('Escape');
    await expect(button(side, 'Curves: x, y, x + y')).toBeFocused();
    await side.getByRole('checkbox', { name: 'Log scale for the curves' }).press('Space');
    await type(side.getByRole('spinbutton', { name: 'End time' }), 500);
    await expect.poll(async () => (await lines(side, 'dot')).map(({ x }) => x.at(-1))).toEqual(Array(6).fill(500));
    await follows(side, () => 3, 'solid', 2);
    await follows(side, t => 3 - 3 * Math.exp(-0.003 * t), 'dot', 4);
    expect(new Set((await lines(side, 'dot')).map(({ line }) => line!.color)).size).toBe(2);
    await snap(side, 'pins');
  });

  await test.step('a newly typed model of one state has a scan and a phase line', async () => {
    await activate(page, 1);
    await side.getByRole('tab', { name: 'Time' }).press('ArrowRight');
    await page.keyboard.press('ArrowRight');
    await expect(side.getByRole('status')).not.toBeEmpty();
    await page.notebook.getCellLocator(1).then(cell => cell!.locator('.cm-content').press('Control+End'));
    await page.keyboard.insertText("n' = r*n*(1 - n); n(0) = 0.5; r = 1\n@time 0 to 4");
    await follows(side, r => 1 / (1 + Math.exp(-4 * r)));
    await side.getByRole('tab', { name: 'Scan' }).press('ArrowLeft');
    await follows(side, n => n * (1 - n), 'dash');
    await follows(side, n => n * (1 - n));
    expect((await tracesOf(side)).find(({ name }) => name === 'n′ = 0')!.x[0]).toBeCloseTo(1, 4);
    await snap(side, 'one-state');
  });

  await test.step('eighty sliders have whole names, groups and a filter', async () => {
    await activate(page, 2);
    await expect(side.getByRole('slider')).toHaveCount(81);
    expect(
      await side.locator('.odesweep-name').evaluateAll(all => all.some(name => name.scrollWidth > name.clientWidth))
    ).toBe(false);
    await side.getByRole('group', { name: 'Family 2' }).locator('summary').press('Enter');
    await expect(side.getByRole('slider')).toHaveCount(61);
    await snap(side, 'large');
    await side.getByRole('searchbox', { name: 'Filter parameters' }).fill('sodium');
    await expect(side.getByRole('slider')).toHaveAccessibleName(NAMES[47]);
    await expect(side.getByRole('slider')).toHaveAttribute('aria-valuetext', '1 nS');
  });

  await test.step('the first model is as it was left, and its pins come and go', async () => {
    await activate(page, 0);
    await expect(field(side, 'k')).toHaveValue('0.001');
    await follows(side, t => 3 * Math.exp(-0.001 * t));
    expect([await scales(side), await ends(side)]).toEqual([
      ['linear', 'linear'],
      [0, 500]
    ]);
    await button(side, 'Write to cell').press('Enter');
    await expect(button(side, 'Revert all')).toBeDisabled();
    await button(side, 'Restore dose = 6, k = 0.003').press('Delete');
    await expect(pins(side)).toHaveCount(1);
    await page.keyboard.press('Enter');
    await button(side, 'Restore dose = 2, k = 0.003').press('Enter');
    await follows(side, t => Math.exp(-0.003 * t));
    await expect(pins(side)).toHaveText(['dose = 2', 'dose = 6']);
  });

  await test.step('zooming solves the stretch in sight, and a cell reproduces it', async () => {
    await side.getByRole('application', { name: 'Time figure' }).press('ArrowUp');
    await expect.poll(() => ends(side)).toEqual([125, 375]);
    await button(side, 'Send to DataFrame').press('Enter');
    await command(page, 'notebook:run-cell');
    await expect(outputOf(page, 1)).toContainText('2002 rows');
    await expect(outputOf(page, 1).locator('tbody tr').last()).toHaveText(/375\.0+\s*0\.97395/);
  });
  expect(errors).toEqual([]);
});

test('the main area has linked views, shares them with the sidebar, and survives a reload', async ({
  page,
  tmpPath
}) => {
  await open(page, `${tmpPath}/a.ipynb`, notebookOf(['1 + 1', SPRING]));
  await page.sidebar.close('left');
  await activate(page, 1);
  await command(page, 'odesweep:show-explorer');
  const [side, main] = ['', '-main'].map(suffix => page.locator(`#odesweep-explorer${suffix}`));
  const [time, phase, scan, live] = ['Time', 'Phase', 'Scan', 'Live'].map(name =>
    main.getByRole('region', { name, exact: true })
  );
  await button(side, 'Open in the main area').press('Enter');

  await test.step('the views come from @plot, and the keys move the ring and the start', async () => {
    await follows(scan, Math.sqrt);
    expect([await ends(scan), await ring(phase)]).toEqual([
      [1, 6],
      [expect.closeTo(0, 9), expect.closeTo(1, 9)]
    ]);
    const [left, right] = [(await phase.boundingBox())!, (await scan.boundingBox())!];
    expect([left.y, left.x + left.width < right.x]).toEqual([right.y, true]);
    for (let k = 0; k < 6; k++) await scan.getByRole('application').press('Shift+ArrowRight');
    await expect.poll(() => ring(scan)).toEqual([4, expect.closeTo(2, 3)]);
    await expect(main.locator('[aria-live]')).toHaveText('k = 4, top ≈ 2');
    await expect(field(side, 'k')).toHaveValue('4');
    for (const view of [time, side]) await follows(view, t => Math.cos(2 * t));
    await button(side, 'Pin').click();
    await phase.getByRole('application').press('Shift+ArrowDown');
    const start = Number(await field(main, 'x(0)').inputValue());
    expect(start).toBeCloseTo(0.6, 1);
    await follows(time, t => start * Math.cos(2 * t));
    await type(field(main, 'x(0)'), 0.5);
  });

  await test.step('a pin is drawn in every view', async () => {
    await expect(pins(main)).toHaveText(['x(0) = 1']);
    await follows(scan, k => Math.sqrt(k) / 2);
    await follows(scan, Math.sqrt, 'dot');
    await follows(time, t => Math.cos(2 * t), 'dot');
    await expect.poll(async () => Math.max(...((await lines(phase, 'dot'))[0]?.x ?? []))).toBeCloseTo(2, 2);
    await button(main, 'Live').click();
    await expect.poll(async () => (await lines(live, 'dot'))[0]?.x.at(-1)).toBeGreaterThan(1);
    await follows(live, t => Math.cos(2 * t), 'dot');
    await follows(live, t => Math.cos(2 * t) / 2);
    await button(live, 'Pause').click();
    for (const view of [time, phase, scan, live]) await expect(button(view, 'Send to DataFrame')).toBeInViewport();
    await snap(main, 'wide');
  });

  await test.step('a drag across a figure refines it', async () => {
    const box = (await scan.locator('.nsewdrag').boundingBox())!;
    await page.mouse.move(box.x + 0.4 * box.width, box.y + box.height / 2);
    await page.mouse.down();
    await page.mouse.move(box.x + 0.6 * box.width, box.y + box.height / 2, { steps: 3 });
    await page.mouse.up();
    await expect.poll(() => ends(scan)).toEqual([expect.closeTo(3, 0), expect.closeTo(4, 0)]);
  });

  await test.step("Live's cell repeats what the sliders did in flight", async () => {
    await type(field(main, 'F'), 1);
    const [, paused] = await ends(live);
    await button(live, 'Resume').click();
    await expect.poll(async () => (await ends(live))[1]).toBeGreaterThan(paused + 1);
    await button(live, 'Pause').click();
    await button(live, 'Send to DataFrame').click();
    await command(page, 'notebook:run-cell');
    await expect(outputOf(page, 2)).toContainText('1001 rows');
    const changedAt = Number(/^at (.*): F = 1$/m.exec((await cellsOf(page))[2].source)![1]);
    const [t, x] = (await outputOf(page, 2).locator('tbody tr').last().locator('td').allTextContents())
      .slice(-2)
      .map(Number);
    expect(changedAt).toBeCloseTo(paused, 0);
    expect(x).toBeCloseTo(Math.cos(2 * t) / 2 + (1 - Math.cos(2 * (t - changedAt))) / 4, 3);
  });

  await test.step('a reload brings back the tab with its model, values and pins', async () => {
    await command(page, 'docmanager:save');
    await command(page, 'odesweep:open-explorer');
    await page.waitForTimeout(1500);
    await page.reload({ waitForIsReady: false });
    await expect(field(main, 'k')).toHaveValue('4');
    await expect(pins(main)).toHaveText(['F = 0, x(0) = 1']);
    await expect(button(main, 'Live')).toHaveAttribute('aria-pressed', 'true');
  });
});
