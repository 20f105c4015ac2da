import { expect, test } from '@jupyterlab/galata';
import { GALLERY } from '../../src/lab/document/gallery';
import { command, notebookOf, open } from '../../ui-tests/helpers';

interface Figure extends HTMLElement {
  data: { y: number[] }[];
  layout: object;
  once(event: string, listener: () => void): void;
}

test('slider to redrawn plot', async ({ page, tmpPath }) => {
  await open(
    page,
    `${tmpPath}/a.ipynb`,
    notebookOf([`%%ode\n${GALLERY.find(text => text.includes('Hodgkin-Huxley'))}`])
  );
  await command(page, 'odesweep:show-explorer');
  const plot = page.locator('#odesweep-explorer .js-plotly-plot').first();
  await expect(plot.locator('.js-line')).toBeVisible();
  const times = await plot.evaluate(async (figure: Figure) => {
    const { Plotly } = window as unknown as { Plotly: { react(node: Figure, data: object, layout: object): void } };
    const slider = document.querySelector<HTMLInputElement>('#odesweep-explorer input[aria-label=I]')!;
    const median = async (change: (turn: number) => void) => {
      const seen = [];
      for (let turn = 0; turn < 60; turn++) {
        await new Promise(resolve => setTimeout(resolve, 40));
        const started = performance.now();
        await new Promise<void>(resolve => (figure.once('plotly_afterplot', resolve), change(turn)));
        seen.push(performance.now() - started);
      }
      return seen.slice(20).sort((a, b) => a - b)[20];
    };
    const drag = (turn: number) => {
      slider.value = String(10 + turn / 10);
      slider.dispatchEvent(new Event('input'));
    };
    await median(drag);
    let longTasks = 0;
    const observer = new PerformanceObserver(list => (longTasks += list.getEntries().length));
    observer.observe({ type: 'longtask' });
    const dragged = await median(drag);
    observer.disconnect();
    const redraw = () =>
      Plotly.react(
        figure,
        figure.data.map(trace => ({ ...trace, y: trace.y.map(y => y + 0.1) })),
        { ...figure.layout }
      );
    return { slider: dragged, longTasks, plotly: await median(redraw) };
  });
  console.log(JSON.stringify(times));
});
