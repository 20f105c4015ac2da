import { unpack, type Panel } from '../../../views';
import { Dropdown, formatNumber, h } from '../../dom';
import type { Drawing, Setup } from '../../operations';
import type { Click } from '../../plot';
import { Toggle } from '../controls/fields';
import type { PhaseAxis } from '../operations';
import { along, snapped } from '../state/ranges';
import { LastDrawing, PinnedDrawings } from './pinned';
import { cellFor, logOf, valuesWithPins } from './python';
import { isPortrait, namesWithRole, type Stage, type View } from './view';

type Extent = [number, number];

/** The least and the greatest value that a figure's curves take along an axis. */
function extentOf(panels: readonly Panel[], side: 'x' | 'y', isLog: boolean): Extent | undefined {
  const series = panels.flatMap(panel => (panel.kind === 'curves' ? panel.series : []));
  const values = series
    .flatMap(each => unpack(each[side]))
    .filter(value => Number.isFinite(value) && (!isLog || value > 0));
  return values.length ? [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))] : undefined;
}

/** One thing against another. Two states get their field and nullclines, and one state its derivative's curve. */
export class PhaseView implements View {
  readonly id = 'phase';
  readonly label: string;
  readonly keys: string;
  readonly controls: HTMLElement[];
  readonly choices = ['phaseAxes', 'phaseLogs'] as const;
  private readonly lists: Dropdown[];
  private readonly logs: Toggle[];
  private readonly pinned: PinnedDrawings;
  private readonly last = new LastDrawing();
  private readonly pinExtents = new WeakMap<Drawing, (Extent | undefined)[]>();
  /** For each axis, what it is zoomed to. */
  private zoomed: { of: string; windows: (Extent | undefined)[] } = { of: '', windows: [] };
  private panels: Panel[] = [];

  constructor(private readonly stage: Stage) {
    const { host, state } = stage;
    const { trans } = host;
    this.label = trans.__('Phase');
    this.keys = trans.__('The arrow keys move the start, further with Shift.');
    this.pinned = new PinnedDrawings(stage);
    this.lists = [trans.__('Across'), trans.__('Up'), trans.__('Third')].map(
      label =>
        new Dropdown(label, () => state.choose({ phaseAxes: this.lists.map(list => list.value).filter(Boolean) }))
    );
    this.logs = [trans.__('Log scale across'), trans.__('Log scale up')].map(
      (label, k) =>
        new Toggle(trans.__('log'), label, isLog =>
          state.choose({ phaseLogs: this.axes.map((axis, i) => (i === k ? isLog : axis.isLog)) })
        )
    );
    this.controls = this.lists.map((list, k) => h('span', { class: 'odesweep-axis' }, list.node, this.logs[k]?.node));
  }

  render(): void {
    const { axes, offered } = this;
    const none: [string, string] = ['', this.stage.host.trans.__('none')];
    this.lists.forEach((list, k) => list.offer(k < 2 ? offered : [none, ...offered], axes[k]?.name ?? '', false));
    this.logs.forEach((toggle, k) => toggle.show(axes[k]?.isLog));
    this.controls[2].hidden = offered.length < 3;
  }

  async draw(setup: Setup, signal: AbortSignal): Promise<void> {
    const { stage, pinned, axes } = this;
    const { engine, trans } = stage.host;
    if (axes.length < 2) throw new Error(trans.__('A phase plane needs a state.'));
    const show = async () => {
      const framed = this.framed(axes);
      const drawing = await this.last.obtain(pinned.keyOf(framed, setup.values), setup, signal, () =>
        engine.ask('phasePlane', [setup, framed], signal)
      );
      if (signal.aborted) return;
      this.panels = drawing.panels;
      await stage.show(pinned.over(drawing, axes));
    };
    await show();
    if (await pinned.complete(axes, signal, each => engine.ask('phasePath', [each, axes], signal))) await show();
  }

  zoom(across?: Extent, up?: Extent): void {
    if (!across && !up && !this.zoomed.windows.some(Boolean)) return;
    this.zoomed = { of: JSON.stringify(this.axes), windows: [across, up] };
    this.stage.refresh();
  }

  click({ x, y }: Click): void {
    const starts = this.movable().map(({ name, range, k }) => [name, snapped(k ? y : x, range)]);
    if (starts.length) this.stage.state.set(Object.fromEntries(starts));
  }

  nudge(right: number, up: number): string | undefined {
    const { state } = this.stage;
    const axis = this.movable().find(({ k }) => (k ? up : right));
    if (!axis) return undefined;
    const value = along(state.valueOf(axis.name), axis.range, right || up);
    state.set({ [axis.name]: value });
    return `${axis.name} = ${formatNumber(value)}`;
  }

  code(): string {
    const { state } = this.stage;
    const { axes } = this;
    const plain = namesWithRole(state.analysis, 'state', 'observable');
    const save = [...new Set(axes.map(axis => axis.name))].filter(name => plain.includes(name));
    const plot = axes.map(({ name, isLog }) => logOf(name, isLog)).reverse();
    const settle = state.known!.source.text.includes('@settle') ? 0 : undefined;
    const keywords = { ...valuesWithPins(state), settle, save: save.length ? save : true, plot: plot.join(' vs ') };
    return cellFor('run', state.known!.source.text, keywords, 'trajectories');
  }

  /** The axes of the text's first phase portrait, from x on. */
  private get written(): { names: string[]; logarithmic: string[] } | undefined {
    const plot = this.stage.state.analysis.plots.find(isPortrait);
    return plot && { names: [plot.columns[0], ...plot.versus].reverse(), logarithmic: plot.logarithmic };
  }

  private get offered(): string[] {
    const { analysis } = this.stage.state;
    const states = namesWithRole(analysis, 'state');
    const rate = states.length === 1 ? [`${states[0]}'`] : [];
    return [...new Set([...states, ...rate, ...namesWithRole(analysis, 'observable'), ...(this.written?.names ?? [])])];
  }

  /** A state against itself is drawn as its derivative against it. */
  private get axes(): PhaseAxis[] {
    const { choices, analysis } = this.stage.state;
    const { offered, written } = this;
    const states = namesWithRole(analysis, 'state');
    const chosen = choices.phaseAxes?.every(name => offered.includes(name)) ? choices.phaseAxes : undefined;
    const names = chosen ?? written?.names ?? offered.slice(0, 2);
    return names.map((name, k) => ({
      name: k === 1 && name === names[0] && states.includes(name) ? `${name}'` : name,
      isState: states.includes(k === 1 && name === names[0] ? `${name}'` : name),
      isLog: choices.phaseLogs?.[k] ?? !!written?.logarithmic.includes(name)
    }));
  }

  /** The field covers the start values' ranges and the pins' paths too, or else just what is zoomed to. */
  private framed(axes: PhaseAxis[]): PhaseAxis[] {
    const { state } = this.stage;
    const windows = this.zoomed.of === JSON.stringify(axes) ? this.zoomed.windows : [];
    const pins = this.pinned.ready(axes).map(([, drawing]) => {
      if (!this.pinExtents.has(drawing))
        this.pinExtents.set(
          drawing,
          (['x', 'y'] as const).map((side, k) => extentOf(drawing.panels, side, axes[k].isLog))
        );
      return this.pinExtents.get(drawing)!;
    });
    return axes.map((axis, k) => {
      const range = state.settable.get(`${axis.name}(0)`)?.range;
      return {
        ...axis,
        range: range && [range.low, range.high],
        covers: pins.flatMap(each => each[k] ?? []),
        window: windows[k]
      };
    });
  }

  /** The start values that the figure's axes stand for, each with the range that is in sight. */
  private movable() {
    const { axes } = this;
    return (axes.length === 2 ? axes : []).flatMap(({ name, isState, isLog }, k) => {
      const [low, high] = this.framed(axes)[k].window ?? extentOf(this.panels, k ? 'y' : 'x', isLog) ?? [0, 0];
      return isState && low < high ? [{ name: `${name}(0)`, range: { low, high, isLog }, k }] : [];
    });
  }
}
