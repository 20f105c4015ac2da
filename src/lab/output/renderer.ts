import type { IRenderMime } from '@jupyterlab/rendermime-interfaces';
import { Widget } from '@lumino/widgets';
import type { Request } from '../../batch';
import { describeFailures, describeRun, MIME_TYPE, restored, type Output } from '../../views';
import { formatNumber, h, messageOf } from '../dom';
import { Latest } from '../latest';
import type { JobRecord } from '../operations';
import { PlotGrid } from '../plot';
import type { Services } from '../services';
import { downloadButtons } from './downloads';
import { typeset } from './equations';
import { pagedTable } from './paged-table';
import { RefiningPlot } from './refining-plot';

/** Draws a stored result. Only an output that is trusted is ever compiled or solved, and then only on a click or a zoom. */
class ResultView extends Widget implements IRenderMime.IRenderer {
  private readonly plots = new PlotGrid(
    ({ run }) => run !== undefined && this.showRun(run),
    () => this.plot()
  );
  private readonly runPlots = new PlotGrid(undefined, () => this.plot());
  private readonly runCaption = h('div', { class: 'odesweep-note', 'aria-live': 'polite' });
  private readonly details = h('div');
  private readonly latest = new Latest(error => (this.runCaption.textContent = messageOf(error)));
  private request?: Request;
  private job: JobRecord = {};
  private isTrusted = false;

  constructor(private readonly services: Services) {
    super();
    this.addClass('odesweep-output');
    this.node.append(this.plots.node, this.runCaption, this.runPlots.node, this.details);
  }

  async renderModel(model: IRenderMime.IMimeModel): Promise<void> {
    const output = model.data[MIME_TYPE] as unknown as Output;
    this.isTrusted = model.trusted;
    // An output that does not say what `auto` chose is from when it always chose this.
    this.request =
      model.trusted && output.request ? { startsOn: { method: 'tsit5' }, ...restored(output.request) } : undefined;
    this.job = { tightened: output.tightened, precision: output.info?.precision };
    try {
      this.details.replaceChildren(
        ...(output.done < output.runs && output.progress ? this.progress(output) : this.footer(output))
      );
      await this.plots.show(output.panels);
    } catch (error) {
      this.details.replaceChildren(
        this.services.trans.__('This output is damaged, and cannot be drawn: %1', messageOf(error))
      );
    }
  }

  override dispose(): void {
    this.latest.stop();
    this.plots.dispose();
    this.runPlots.dispose();
    super.dispose();
  }

  private plot(): RefiningPlot {
    const { engine, trans } = this.services;
    return new RefiningPlot(
      async (panel, window, signal) => {
        if (this.request) return engine.ask('zoom', [this.request, this.job, panel, window], signal);
        this.runCaption.textContent = this.isTrusted
          ? trans.__("This model's data is not stored in the notebook, so zooming shows no more detail.")
          : trans.__('Trust this notebook to see more detail on zooming.');
      },
      error => (this.runCaption.textContent = messageOf(error))
    );
  }

  private progress({ done, runs, progress }: Output): Node[] {
    const bar = h('progress', {
      class: 'odesweep-progress',
      value: String(done),
      max: String(runs),
      'aria-label': this.services.trans.__('Solving')
    });
    return [h('div', { class: 'odesweep-row' }, bar, String(progress))];
  }

  private footer(output: Output): Node[] {
    const { trans } = this.services;
    const line = (text: string | undefined, kind: string, title?: string) =>
      text ? [h('div', { class: `odesweep-${kind}`, title }, String(text))] : [];
    const isClickable = this.request && output.runs > 1 && output.panels.length > 0;
    return [
      ...line(
        [...output.notes, isClickable ? trans.__('Click a run to see its trajectory.') : ''].join(' ').trim(),
        'note'
      ),
      ...this.equations(output.request?.text ?? output.text),
      pagedTable(this.services, output.table, ...this.downloads(output)),
      ...line(describeRun(output), 'note odesweep-info', String(output.info.reason)),
      ...line(describeFailures(output), 'warning'),
      ...line(output.audit, output.isAuditAlarming ? 'warning' : 'note')
    ];
  }

  private equations(text: string | undefined): Node[] {
    if (typeof text !== 'string') return [];
    const { trans, engine } = this.services;
    const body = h('div', { class: 'odesweep-equations' }, h('pre', {}, text));
    const fold = h('details', {}, h('summary', {}, trans.__('Equations')), body);
    fold.ontoggle = async () => {
      if (fold.open && this.isTrusted)
        typeset(this.services, body, (await engine.ask('analyse', [{ ...this.request, text }])).equations);
    };
    return [fold];
  }

  private downloads(output: Output): HTMLElement[] {
    const { request, isTrusted } = this;
    const note = h('span', { class: 'odesweep-note', 'aria-live': 'polite' });
    const say = (message: string) => void (note.textContent = message);
    return [...downloadButtons(this.services, { output, request, isTrusted, say }), note];
  }

  private showRun(run: number): void {
    const { trans, engine } = this.services;
    const { request } = this;
    if (!request) {
      this.runCaption.textContent = this.isTrusted
        ? trans.__("This sweep's data is not stored in the notebook. Use solution(%1) in Python.", run)
        : trans.__('Trust this notebook to solve a run again.');
      return;
    }
    this.latest.run(async signal => {
      const { panels, swept, warnings, note = [] } = await engine.ask('trajectory', [request, run, this.job], signal);
      if (signal.aborted) return;
      const values = swept
        .slice(0, 6)
        .map(([name, value]) => `${name} = ${typeof value === 'number' ? formatNumber(value) : value}`);
      this.runCaption.textContent = [trans.__('Run %1: %2.', run, values.join(', ')), ...warnings, note]
        .flat()
        .join(' ');
      await this.runPlots.show(panels);
    });
  }
}

export const rendererFactory = (services: Services): IRenderMime.IRendererFactory => ({
  safe: true,
  mimeTypes: [MIME_TYPE],
  // Ahead of plotly's own renderer, which has rank 2 and would show the fallback.
  defaultRank: 1,
  createRenderer: () => new ResultView(services)
});
