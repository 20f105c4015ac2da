import { expect, type IJupyterLabPageFixture } from '@jupyterlab/galata';
import type { Locator, Page } from '@playwright/test';

export type Lab = IJupyterLabPageFixture;

export interface Trace {
  type: string;
  name?: string;
  x: number[];
  y: number[];
  z: number[][];
}

export function notebookOf(cells: (string | object)[]) {
  const code = (source: string | object) => ({
    cell_type: 'code',
    metadata: {},
    execution_count: null,
    outputs: [],
    ...(typeof source === 'string' ? { source } : source)
  });
  return {
    nbformat: 4,
    nbformat_minor: 4,
    metadata: { kernelspec: { name: 'python3', display_name: 'Python 3', language: 'python' } },
    cells: cells.map(code)
  };
}

export const command = (page: Page, id: string, args: Record<string, string> = {}) =>
  page.evaluate(([name, values]) => void window.jupyterapp.commands.execute(name, values), [id, args] as const);

export async function open(page: Lab, path: string, content: string | object) {
  await page.contents.uploadContent(typeof content === 'string' ? content : JSON.stringify(content), 'text', path);
  await command(page, 'docmanager:open', { path });
  if (path.endsWith('.ipynb')) await kernelIsReady(page);
}

export const kernelStatus = (page: Page) =>
  page.evaluate(
    () =>
      (window.jupyterapp?.shell.currentWidget as unknown as { sessionContext?: { kernelDisplayStatus: string } })
        ?.sessionContext?.kernelDisplayStatus
  );

export async function kernelIsReady(page: Page) {
  await expect.poll(() => kernelStatus(page)).toBe('idle');
}

export const cell = (page: Page, index: number) =>
  page.locator('.jp-NotebookPanel:not(.lm-mod-hidden) .jp-Cell').nth(index);
export const outputOf = (page: Page, index: number) => cell(page, index).locator('.jp-OutputArea');

/** The notebook as its model has it, whatever is scrolled into view. */
export const cellsOf = (page: Page) =>
  page.evaluate(() => {
    const { context } = window.jupyterapp.shell.currentWidget as unknown as {
      context: { model: { toJSON(): unknown } };
    };
    return (
      context.model.toJSON() as {
        cells: { source: string; execution_count: number | null; outputs: Record<string, never>[] }[];
      }
    ).cells;
  });

export async function runAll(page: Page, timeout = 60_000) {
  await command(page, 'notebook:run-all-cells');
  await finished(page, timeout);
}

export async function finished(page: Page, timeout = 60_000) {
  const isOver = async () => {
    const cells = (await cellsOf(page)).filter(({ outputs, source }) => outputs && source);
    const error = cells.flatMap(({ outputs }) => outputs).find(output => output.output_type === 'error');
    return error ? `${error.ename}: ${error.evalue}` : cells.every(({ execution_count }) => execution_count !== null);
  };
  await expect.poll(isOver, { timeout }).not.toBe(false);
  expect(await isOver()).toBe(true);
}

/** What plotly has drawn. */
export const tracesOf = async (within: Locator, index = 0): Promise<Trace[]> =>
  within
    .locator('.js-plotly-plot')
    .nth(index)
    .evaluate(node => JSON.parse(JSON.stringify((node as unknown as { data: Trace[] }).data)));

/** Clicks a figure at a place given in its axes' units. */
export async function clickAt(page: Page, within: Locator, x: number, y: number) {
  const plot = within.locator('.js-plotly-plot').first();
  await plot.scrollIntoViewIfNeeded();
  const point = await plot.evaluate(
    (node, values) => {
      const { xaxis, yaxis } = (
        node as unknown as { _fullLayout: Record<string, { _offset: number; d2p(value: number): number }> }
      )._fullLayout;
      const box = node.getBoundingClientRect();
      return [box.left + xaxis._offset + xaxis.d2p(values[0]), box.top + yaxis._offset + yaxis.d2p(values[1])];
    },
    [x, y]
  );
  await page.mouse.move(point[0] - 1, point[1]);
  await page.mouse.click(point[0], point[1], { delay: 120 });
}

/** The largest gap between a curve and a formula. */
export const gap = ({ x, y }: Trace, exact: (x: number) => number) =>
  Math.max(...x.map((at, i) => Math.abs(y[i] - exact(at))));
