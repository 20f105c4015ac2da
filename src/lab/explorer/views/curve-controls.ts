import type { Panel } from '../../../views';
import { CurvePicker } from '../controls/curve-picker';
import { Toggle } from '../controls/fields';
import { linspace, logOf, type Keywords } from './python';
import { isOverTime, namesWithRole, type Stage } from './view';

const MAX_FIRST = 6;
const SAMPLES = 1001;

export const isAgainstTime = ({ kind, x }: Panel): boolean => kind === 'curves' && x.name === 't';

export const curveNames = (panel: Panel): string[] =>
  panel.kind === 'curves' ? panel.series.flatMap(({ name, style }) => (style ? [] : name || panel.y.name)) : [];

/** The choice of curves against time, and of their scales. The Time and the Live view share it. */
export class CurveControls {
  readonly nodes: HTMLElement[];
  private readonly picker: CurvePicker;
  private readonly logTime: Toggle;
  private readonly logValue: Toggle;
  private panels: Panel[] = [];

  constructor(
    private readonly stage: Stage,
    private readonly hasLogTime: boolean
  ) {
    const { host, state } = stage;
    const { trans } = host;
    this.picker = new CurvePicker(host, curves => state.choose({ curves }));
    this.logTime = new Toggle(trans.__('log t'), trans.__('Log scale for time'), isLogTime =>
      state.choose({ isLogTime })
    );
    this.logValue = new Toggle(trans.__('log y'), trans.__('Log scale for the curves'), isLogValue =>
      state.choose({ isLogValue })
    );
    this.nodes = [this.picker.node, ...(hasLogTime ? [this.logTime.node] : []), this.logValue.node];
  }

  /** Undefined for what the text plots. */
  get wanted(): string[] | undefined {
    const { analysis } = this.stage.state;
    const { chosen } = this;
    if (chosen?.length) return chosen;
    if (chosen) throw new Error(this.stage.host.trans.__('Choose a curve to draw.'));
    const hasOnlyPortraits =
      analysis.plots.some(plot => plot.of === 'trajectories') && !analysis.plots.some(isOverTime);
    return hasOnlyPortraits
      ? this.offered.slice(0, Math.min(MAX_FIRST, namesWithRole(analysis, 'state').length || 1))
      : undefined;
  }

  /** Undefined for each of the text's plots as it is written. */
  get isLogTime(): boolean | undefined {
    return this.stage.state.choices.isLogTime ?? (this.inheritedLogs.includes('t') || undefined);
  }

  get offered(): string[] {
    return namesWithRole(this.stage.state.analysis, 'state', 'observable');
  }

  render(): void {
    const { isLogTime, isLogValue } = this.stage.state.choices;
    this.picker.show(this.offered, this.chosen ?? [...new Set(this.panels.flatMap(curveNames))]);
    this.logTime.show(isLogTime ?? this.panels.some(panel => panel.x.isLog));
    this.logValue.show(isLogValue ?? this.panels.some(panel => panel.y.isLog));
  }

  /** Those panels that are against time, on the chosen scales. */
  arrange(panels: readonly Panel[]): Panel[] {
    const { choices } = this.stage.state;
    const logs = this.inheritedLogs;
    this.panels = panels.filter(isAgainstTime).map(panel => ({
      ...panel,
      x: { ...panel.x, isLog: this.hasLogTime && (this.isLogTime ?? panel.x.isLog) },
      y: {
        ...panel.y,
        isLog: choices.isLogValue ?? (panel.y.isLog || curveNames(panel).some(name => logs.includes(name)))
      }
    }));
    this.render();
    if (!this.panels.length) throw new Error(this.stage.host.trans.__('Choose a curve that changes in time.'));
    return this.panels;
  }

  /** What makes a solve save and plot these panels, over all of its span or a part. */
  keywords(panels: readonly Panel[], window?: [number, number]): Keywords {
    const plot = panels.map(panel => {
      const curves = curveNames(panel).map(name => logOf(name, panel.y.isLog));
      return curves.join(', ') + (panel.x.isLog ? ' vs log t' : '');
    });
    const save = [...new Set(panels.flatMap(curveNames))].filter(name => this.offered.includes(name));
    return { save: save.length ? save : true, at: window && linspace(...window, SAMPLES), plot };
  }

  /** Chosen curves keep the scales that the text gives them. */
  private get inheritedLogs(): string[] {
    return this.chosen ? this.stage.state.analysis.plots.filter(isOverTime).flatMap(plot => plot.logarithmic) : [];
  }

  /** Without plain names that the text has lost. */
  private get chosen(): string[] | undefined {
    const { choices, analysis } = this.stage.state;
    const isLost = (curve: string) =>
      /^[\p{L}\p{N}_]+'*(\[\d+\])?$/u.test(curve) &&
      !/'$|^t$/.test(curve) &&
      !analysis.names.some(({ name }) => name === curve || name.startsWith(`${curve}[`));
    const kept = choices.curves?.filter(curve => !isLost(curve));
    return kept?.length || !choices.curves?.length ? kept : undefined;
  }
}
