import { expect, test, type Page } from '@playwright/test';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { clickAt, gap, tracesOf } from './helpers';

const MARKUP = '</script><img src=x onerror="window.wasRun = true"><!--<script>';
const TEXT = `# Kinetics ${MARKUP}
k = 0.5 {1/h} in [0.1, 2]
input feed = "feed.csv"
x' = -k*x + gain*feed
x(0) = 2 {mg}
gain = $gain
@time 0 to 4 {h}
@measure final(x)`;
const WRITE = `import sys, odesweep
model = odesweep.Model(sys.argv[1], variables={"gain": 0})
model.to_html("model.html", title=sys.argv[2])
model.solve(sweep={"k": "linspace(0.5, 1.5, 3)"}, save=False).to_html("result.html")`;

let folder: string;
test.beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'odesweep-pages-'));
  writeFileSync(join(folder, 'feed.csv'), 't,feed\n0,1\n4,1\n');
  const python = join(__dirname, '..', '.venv', process.platform === 'win32' ? 'Scripts' : 'bin', 'python');
  execFileSync(python, ['-c', WRITE, TEXT, MARKUP], { cwd: folder });
  rmSync(join(folder, 'feed.csv'));
});
test.afterAll(() => rmSync(folder, { recursive: true }));
test.use({ offline: true });

/** Returns what the page goes on to ask for, or to complain of. */
async function openOffline(page: Page, name: string): Promise<string[]> {
  const troubles: string[] = [];
  const url = pathToFileURL(join(folder, name)).href;
  page.on(
    'request',
    request => request.url() === url || /^(blob|data):/.test(request.url()) || troubles.push(request.url())
  );
  page.on('pageerror', error => troubles.push(error.message));
  page.on('console', message => message.type() === 'error' && troubles.push(message.text()));
  expect(statSync(join(folder, name)).size).toBeLessThan(5e6);
  await page.goto(url);
  return troubles;
}

const follows = (page: Page, exact: (x: number) => number, panel = 0) =>
  expect.poll(async () => gap((await tracesOf(page.locator('main'), panel))[0], exact)).toBeLessThan(1e-4);

async function looksRight(page: Page, name: string) {
  for (const [colorScheme, width, ink] of [
    ['dark', 390, '#e0e0e0'],
    ['light', 1300, '#333333']
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 850 });
    const inkOf = (node: unknown) => (node as { layout: { font: { color: string } } }).layout.font.color;
    await expect.poll(() => page.locator('.js-plotly-plot').first().evaluate(inkOf)).toBe(ink);
    await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
    if (!process.env.SCREENSHOTS) continue;
    await page.waitForTimeout(1500);
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`), fullPage: true });
  }
}

test("a model's page works offline from a file, and its words stay words", async ({ page }) => {
  const troubles = await openOffline(page, 'model.html');
  await follows(page, t => 2 * Math.exp(-t / 2));
  await expect(page.getByRole('heading', { level: 1 })).toHaveText(MARKUP);
  await expect(page.locator('pre')).toHaveText(TEXT);
  await expect(page.locator('math')).toContainText('gain');
  await expect(page.getByRole('button', { name: /DataFrame|Write to/ })).toHaveCount(0);

  for (const [name, value] of Object.entries({ k: '1', gain: '1' })) {
    await page.getByLabel(`Value of ${name}`, { exact: true }).fill(value);
    await page.keyboard.press('Tab');
  }
  await follows(page, t => 1 + Math.exp(-t));
  await looksRight(page, 'page-model');

  // A scan has runs enough for the workers that the engine's own worker starts.
  await page.setViewportSize({ width: 500, height: 850 });
  await page.getByRole('tab', { name: 'Scan' }).click();
  await follows(page, k => 1 / k + (2 - 1 / k) * Math.exp(-4 * k));
  expect(await page.evaluate(() => 'wasRun' in window)).toBe(false);
  expect(troubles).toEqual([]);
});

test("a result's page has its figures, and solves a run that is clicked", async ({ page }) => {
  const troubles = await openOffline(page, 'result.html');
  await expect(page).toHaveTitle('result');
  await follows(page, k => 2 * Math.exp(-4 * k));
  await clickAt(page, page.locator('main'), 1, 2 * Math.exp(-4));
  await follows(page, t => 2 * Math.exp(-t), 1);
  await page.getByText('Equations', { exact: true }).click();
  await expect(page.locator('.katex-html')).toBeVisible();
  await looksRight(page, 'page-result');
  expect(troubles).toEqual([]);
});
