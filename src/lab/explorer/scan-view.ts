import type { Analysis } from '../../batch';
import { button, Dropdown, h } from '../dom';
import type { Setup } from '../operations';
import type { Click } from '../plot';
import { rangeOf } from './sliders';
import { namesWithRole, rounded, type Stage, type View } from './view';

/** Points along each axis, pass by pass, for one parameter and for two. */
const PASSES = [
  [25, 401],
  [11, 41, 121]
];

/** JSON's strings, numbers and flat objects are Python's too. */
const python = (value: string | Record<string, string | number>): string =>
  typeof value === 'string'
    ? JSON.stringify(value)
    : `{${Object.entries(value)
        .map(entry => entry.map(part => JSON.stringify(part)).join(': '))
        .join(', ')}}`;

/** A measure against one or two parameters, coarse first and then finer. */
export class ScanView implements View {
  readonly id = 'scan';
  readonly label: string;
  readonly controls: HTMLElement[];
  private readonly axes: Dropdown[];
  private readonly measure: HTMLInputElement;
  private readonly suggestions = h('datalist', { id: 'odesweep-measures' });
  private setup?: Setup;

  constructor(private readonly stage: Stage) {
    const { trans } = stage.services;
    this.label = trans.__('Scan');
    this.axes = [trans.__('Across'), trans.__('Up')].map(label => new Dropdown(label, stage.refresh));
    this.measure = h('input', {
      type: 'text',
      list: this.suggestions.id,
      spellcheck: 'false',
      'aria-label': trans.__('Measure')
    });
    this.measure.onchange = stage.refresh;
    this.controls = [
      ...this.axes.map(axis => axis.node),
      h('label', { class: 'odesweep-choice' }, h('span', {}, trans.__('Measure')), this.measure, this.suggestions),
      button(
        trans.__('Send to DataFrame'),
        trans.__('Add a cell that reproduces this scan'),
        () => this.setup && stage.addCell(this.code(this.setup))
      )
    ];
  }

  offer(analysis: Analysis, isNew: boolean): void {
    const names = this.stage.sliders.settable.map(info => info.name);
    const [first] = namesWithRole(analysis, 'state', 'observable');
    const measures = [
      ...new Set([...analysis.measures, ...['max', 'min', 'mean', 'final', 'period'].map(name => `${name}(${first})`)])
    ];
    this.axes[0].offer(names, analysis.swept[0], !isNew);
    this.axes[1].offer([['', this.stage.services.trans.__('nothing')], ...names], analysis.swept[1] ?? '', !isNew);
    this.suggestions.replaceChildren(...measures.map(value => h('option', { value })));
    if (isNew) this.measure.value = measures[0];
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const { stage } = this;
    this.setup = setup;
    const passes = PASSES[this.names.length - 1];
    for (const count of passes) {
      const pass = count === passes.at(-1) ? setup : { ...setup, isPassing: true };
      const drawing = await stage.services.engine.ask('scan', [pass, this.sweep(count), this.measure.value], signal);
      if (signal.aborted) return;
      await stage.show(drawing);
      if (stage.isOutdated()) return;
    }
  }

  click({ x, y }: Click): void {
    this.stage.sliders.set(Object.fromEntries(this.names.map((name, k) => [name, rounded(k ? y : x)])));
  }

  /** Moving what is scanned changes nothing in the scan. */
  adjust(changes: Record<string, number>): boolean {
    return Object.keys(changes).every(name => this.names.includes(name));
  }

  private get names(): string[] {
    return [...new Set(this.axes.map(axis => axis.value))].filter((name, k) => name || !k);
  }

  private sweep(count: number): Record<string, string> {
    const spacing = (name: string) => {
      const { low, high, isLog } = rangeOf(
        this.stage.sliders.settable.find(info => info.name === name) ?? { name, role: 'parameter' }
      );
      return [name, `${isLog ? 'geomspace' : 'linspace'}(${low}, ${high}, ${count})`];
    };
    return Object.fromEntries(this.names.map(spacing));
  }

  private code({ text, values }: Setup): string {
    const others = Object.fromEntries(Object.entries(values).filter(([name]) => !this.names.includes(name)));
    const keywords = [
      ...(Object.keys(others).length ? [`values=${python(others)}`] : []),
      `sweep=${python(this.sweep(PASSES[this.names.length - 1].at(-1)!))}`,
      ...(/^\s*@sample/m.test(text) ? ['sample=[]'] : []),
      ...(/^\s*@plot/m.test(text) ? ['plot=[]'] : []),
      `measure=${python(this.measure.value)}`,
      'save=False'
    ];
    const literal = text.trim().replace(/\\|"(?=")/g, '\\$&');
    return `import odesweep\n\nscan = odesweep.Model("""\n${literal}\n""").solve(\n${keywords.map(line => `    ${line},\n`).join('')})\nscan.summary`;
  }
}
