import type { Range } from '../../../language';
import { unpack, type Panel } from '../../../views';
import { Dropdown, formatNumber, h } from '../../dom';
import type { Drawing, Setup } from '../../operations';
import type { Click } from '../../plot';
import { NumberField, Toggle } from '../controls/fields';
import type { Scan } from '../operations';
import { along, rangeOf, snapped } from '../state/ranges';
import { PinnedDrawings } from './pinned';
import { cellFor, logOf, valuesWithPins } from './python';
import { namesWithRole, type Stage, type View } from './view';

/** Points along each axis, pass by pass, for one parameter and for two. */
const PASSES = [
  [25, 401],
  [11, 41, 121]
];

let lists = 0;

/** The height of a panel's first curve at a place. Where it has none, that of its lowest point. */
function heightAt({ series }: Panel & { kind: 'curves' }, place: number): number {
  const [xs, ys] = [series[0].x, series[0].y].map(unpack);
  const next = xs.findIndex(x => x >= place);
  const after = next < 0 ? xs.length - 1 : Math.max(1, next);
  const share = (place - xs[after - 1]) / (xs[after] - xs[after - 1]);
  const height = ys[after - 1] + share * (ys[after] - ys[after - 1]);
  return Number.isFinite(height) ? height : Math.min(...ys.filter(Number.isFinite));
}

/** A measure against one or two parameters, coarse first and then finer. */
export class ScanView implements View {
  readonly id = 'scan';
  readonly label: string;
  readonly keys: string;
  readonly controls: HTMLElement[];
  readonly choices = ['scanAxes', 'scanRanges', 'measure', 'isLogMeasure'] as const;
  private readonly axes: { list: Dropdown; ends: NumberField[]; log: Toggle; extent: HTMLElement }[];
  private readonly measureBox: HTMLInputElement;
  private readonly logMeasure: Toggle;
  private readonly suggestions = h('datalist', { id: `odesweep-measures-${lists++}` });
  private readonly pinned: PinnedDrawings;
  /** The finest pass so far. Moving what is scanned moves only the mark on it. */
  private best?: { key: string; pass: number; isAudited: boolean; drawing: Drawing };
  private zoomed: { of: string; windows: ([number, number] | undefined)[] } = { of: '', windows: [] };

  constructor(private readonly stage: Stage) {
    const { host, state } = stage;
    const { trans } = host;
    this.label = trans.__('Scan');
    this.keys = trans.__('The arrow keys move the marked point, and the sliders with it; further with Shift.');
    this.pinned = new PinnedDrawings(stage);
    this.axes = [trans.__('Across'), trans.__('Up')].map((label, k) => {
      const list = new Dropdown(label, () => state.choose({ scanAxes: this.axes.map(axis => axis.list.value) }));
      const ends = [trans.__('%1 from', label), trans.__('%1 to', label)].map(
        (name, end) => new NumberField(name, value => this.setRange(k, end ? { high: value } : { low: value }))
      );
      const log = new Toggle(trans.__('log'), trans.__('Log scale %1', label.toLowerCase()), isLog => {
        const { low, high } = this.ranges[k];
        this.setRange(k, { isLog, low: isLog && low <= 0 ? high / 1000 : low });
      });
      const extent = h('span', { class: 'odesweep-axis' }, ends[0].node, trans.__('to'), ends[1].node, log.node);
      return { list, ends, log, extent };
    });
    this.measureBox = h('input', {
      type: 'text',
      list: this.suggestions.id,
      spellcheck: 'false',
      'aria-label': trans.__('Measure')
    });
    this.measureBox.onchange = () => state.choose({ measure: this.measureBox.value.trim() || undefined });
    this.logMeasure = new Toggle(trans.__('log'), trans.__('Log scale for the measure'), isLogMeasure =>
      state.choose({ isLogMeasure })
    );
    const measure = h('label', { class: 'odesweep-choice' }, h('span', {}, trans.__('Measure')), this.measureBox);
    this.controls = [
      h('div', { class: 'odesweep-line' }, measure, this.logMeasure.node, this.suggestions),
      ...this.axes.map(({ list, extent }) => h('div', { class: 'odesweep-line' }, list.node, extent))
    ];
  }

  render(): void {
    const { state, host } = this.stage;
    const { names, ranges } = this;
    const offered = [...state.settable.keys()];
    const none: [string, string] = ['', host.trans.__('nothing')];
    this.axes.forEach(({ list, ends, log, extent }, k) => {
      list.offer(k ? [none, ...offered.filter(name => name !== names[0])] : offered, names[k] ?? '', false);
      extent.hidden = !names[k];
      ends.forEach((field, end) => field.show(ranges[k]?.[end ? 'high' : 'low']));
      log.show(ranges[k]?.isLog);
    });
    this.suggestions.replaceChildren(...this.suggested.map(value => h('option', { value })));
    if (this.measureBox.defaultValue !== this.measure || document.activeElement !== this.measureBox)
      this.measureBox.value = this.measureBox.defaultValue = this.measure;
    this.logMeasure.show(this.isLogMeasure);
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const { stage, pinned, names } = this;
    const { engine, trans } = stage.host;
    if (!names.length || !this.measure)
      throw new Error(trans.__('A scan needs a parameter, and something to measure.'));
    const scans = PASSES[names.length - 1].map(count => this.scanOf(count));
    const [finest, last] = [scans.at(-1)!, scans.length - 1];
    const key = pinned.keyOf(
      finest,
      Object.fromEntries(Object.entries(setup.values).filter(([name]) => !names.includes(name)))
    );
    const show = () => stage.show(pinned.over(this.marked(this.best!.drawing), finest));
    if (this.best?.key !== key) this.best = undefined;
    if (this.best) await show();
    const isFinal = () => this.best?.pass === last && (this.best.isAudited || setup.isPassing);
    while (!isFinal()) {
      if (this.best && (stage.isOutdated() || stage.isInTheWay())) return;
      const pass = Math.min(last, (this.best?.pass ?? -1) + 1);
      const isAudited = pass === last && !setup.isPassing;
      const drawing = await engine.ask('scan', [{ ...setup, isPassing: !isAudited }, scans[pass]], signal);
      if (signal.aborted) return;
      this.best = { key, pass, isAudited, drawing };
      await show();
    }
    if (
      names.length === 1 &&
      (await pinned.complete(finest, signal, each => engine.ask('scan', [each, finest], signal)))
    )
      await show();
  }

  zoom(across?: [number, number], up?: [number, number]): void {
    if (!across && !up && !this.zoomed.windows.some(Boolean)) return;
    this.zoomed = { of: JSON.stringify([this.names, this.ranges]), windows: [across, up] };
    this.stage.refresh();
  }

  click({ x, y }: Click): void {
    const values = this.scanned.map((range, k) => [this.names[k], along(k ? y : x, range, 0)]);
    this.stage.state.set(Object.fromEntries(values));
  }

  nudge(right: number, up: number): string | undefined {
    const { state } = this.stage;
    const k = up && this.names.length > 1 ? 1 : 0;
    const name = this.names[k];
    if (!name) return undefined;
    const value = along(state.valueOf(name), this.scanned[k], right || up);
    state.set({ [name]: value });
    const [panel] = this.best?.drawing.panels ?? [];
    const height = panel?.kind === 'curves' ? `, ${panel.y.name} ≈ ${formatNumber(heightAt(panel, value), 4)}` : '';
    return `${name} = ${formatNumber(value)}${height}`;
  }

  code(): string {
    const { state } = this.stage;
    const { names, measure, isLogMeasure } = this;
    const scan = this.scanOf(PASSES[names.length - 1]?.at(-1) ?? 0);
    const plot = `${logOf(measure, isLogMeasure)} vs ${[...names].reverse().join(' vs ')}`;
    const keywords = {
      ...valuesWithPins(state, scan.sweep, names.length === 1),
      measure: scan.usesAlias ? undefined : measure,
      plot: measure.match(/[^<>=!]=[^=]/) ? undefined : plot,
      save: false
    };
    return cellFor('scan', state.known!.source.text, keywords, 'summary');
  }

  private get written() {
    return this.stage.state.analysis.plots.find(plot => plot.of === 'summary');
  }

  private get suggested(): string[] {
    const { analysis } = this.stage.state;
    const signals = namesWithRole(analysis, 'state', 'observable').slice(0, 3);
    const usual = signals.flatMap(name => ['max', 'min', 'mean', 'final', 'period'].map(kind => `${kind}(${name})`));
    return [...new Set([...analysis.measures, ...usual])];
  }

  private get measure(): string {
    return this.stage.state.choices.measure ?? this.written?.columns.join(', ') ?? this.suggested[0] ?? '';
  }

  private get isLogMeasure(): boolean {
    return this.stage.state.choices.isLogMeasure ?? !!this.written?.logarithmic.includes(this.written.columns[0]);
  }

  /** Across, and up if there is a second. */
  private get names(): string[] {
    const { choices, analysis, settable } = this.stage.state;
    const isOffered = (name: string) => settable.has(name);
    const candidates = [
      choices.scanAxes,
      [...(this.written?.versus ?? [])].reverse(),
      analysis.swept,
      [...settable.keys()].slice(0, 1)
    ];
    return (
      candidates.map(names => [...new Set(names?.filter(isOffered))].slice(0, 2)).find(names => names.length) ?? []
    );
  }

  /** What was typed, or else what the text sweeps, or else the slider's. */
  private get ranges(): Range[] {
    const { choices, settable } = this.stage.state;
    return this.names.map(name => {
      const info = settable.get(name)!;
      const range = info.swept ?? rangeOf(info);
      const isLog = range.isLog || (range.low > 0 && !!this.written?.logarithmic.includes(name));
      return new Map(choices.scanRanges).get(name) ?? { ...range, isLog };
    });
  }

  /** The part of each range that is zoomed to. */
  private get scanned(): Range[] {
    const { ranges } = this;
    const windows = this.zoomed.of === JSON.stringify([this.names, ranges]) ? this.zoomed.windows : [];
    return ranges.map((range, k) => {
      const [from, to] = windows[k] ?? [range.low, range.high];
      const seen = { ...range, low: Math.max(range.low, from), high: Math.min(range.high, to) };
      return windows[k] && seen.low < seen.high
        ? { ...seen, low: snapped(seen.low, seen), high: snapped(seen.high, seen) }
        : range;
    });
  }

  private setRange(k: number, change: Partial<Range>): void {
    const { state } = this.stage;
    const range = { ...this.ranges[k], ...change };
    if (!(range.low < range.high)) return this.render();
    const ranges = new Map(state.choices.scanRanges).set(this.names[k], {
      ...range,
      isLog: range.isLog && range.low > 0
    });
    state.choose({ scanRanges: [...ranges] });
  }

  private scanOf(count: number): Scan {
    const { measure, names } = this;
    const axes = this.scanned.map(({ low, high, isLog }, k) => [
      names[k],
      `${isLog ? 'geomspace' : 'linspace'}(${low}, ${high}, ${count})`
    ]);
    const words = measure.split(/[^\p{L}\p{N}_]+/u);
    const usesAlias = this.stage.state.analysis.aliases.some(alias => words.includes(alias));
    return { sweep: Object.fromEntries(axes), measure, usesAlias };
  }

  private marked(drawing: Drawing): Drawing {
    const [across, up] = this.names.map(name => this.stage.state.valueOf(name));
    const [{ low, high }] = this.scanned;
    const isLog = this.isLogMeasure;
    const panels = drawing.panels.map((panel): Panel => {
      if (panel.kind === 'heatmap') return { ...panel, z: { ...panel.z, isLog }, mark: [across, up] };
      if (panel.kind !== 'curves') return panel;
      const isWithin = across >= low && across <= high;
      return { ...panel, y: { ...panel.y, isLog }, mark: isWithin ? [across, heightAt(panel, across)] : undefined };
    });
    return { ...drawing, panels };
  }
}
