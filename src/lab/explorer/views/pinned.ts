import type { Panel, Series } from '../../../views';
import { messageOf } from '../../dom';
import type { Drawing, Setup } from '../../operations';
import type { Pin } from '../state/pins';
import type { Stage } from './view';

const MAX_IN_LEGEND = 4;

/** Curves are matched by name, since a pin's may fall into other panels than the current ones. */
const curvesOf = (panel: Panel): [key: string, series: Series][] =>
  panel.kind === 'curves' || panel.kind === 'space'
    ? panel.series.flatMap(series => (series.style ? [] : [[`${panel.x.name} ${series.name || panel.y.name}`, series]]))
    : [];

/** A figure with the same curves of other figures behind its own. */
export function overlaid(panels: readonly Panel[], pins: readonly { panels: Panel[]; name: string; colour: number }[]) {
  // The list of pins is their legend too, so a small panel need not give up room for one.
  const hasRoom = panels.length === 1 && pins.length <= MAX_IN_LEGEND;
  return panels.map(panel => {
    if (!pins.length || (panel.kind !== 'curves' && panel.kind !== 'space')) return panel;
    const keys = new Set(curvesOf(panel).map(([key]) => key));
    const pinned = pins.flatMap(({ panels: others, name, colour }) => {
      const alike = others.filter(other => other.kind === panel.kind);
      const twin = alike.find(other => other.y.name === panel.y.name && other.x.name === panel.x.name);
      const curves = (twin ? [twin] : alike).flatMap(curvesOf).filter(([key]) => keys.has(key));
      return curves.map(([, series], k) => ({
        ...series,
        name,
        colour,
        style: 'pinned',
        isUnlisted: k > 0 || !hasRoom
      }));
    });
    return { ...panel, series: [...panel.series, ...pinned] } as Panel;
  });
}

/** What a view has drawn for each pin. A slider's move does not solve any of it again. */
export class PinnedDrawings {
  private readonly drawings = new WeakMap<Pin, { key: string; drawing: Drawing }>();

  constructor(private readonly stage: Stage) {}

  /** Tells whether two drawings are of the same thing. `what` is all that the view adds to the setup. */
  keyOf(what: unknown, values?: Setup['values']): string {
    const { known, choices } = this.stage.state;
    return JSON.stringify([known!.version, choices.span, what, values]);
  }

  /** Those that are ready. */
  ready(what: unknown): [Pin, Drawing][] {
    const key = this.keyOf(what);
    return this.stage.state.pins.all.flatMap(pin => {
      const found = this.drawings.get(pin);
      return found?.key === key ? [[pin, found.drawing]] : [];
    });
  }

  /** Adds those that are ready to a drawing. */
  over(drawing: Drawing, what: unknown): Drawing {
    const pins = this.ready(what).map(([pin, { panels, warnings }]) => ({
      panels,
      warnings,
      name: this.stage.state.labelOf(pin),
      colour: pin.colour
    }));
    const warnings = pins.flatMap(({ name, warnings }) =>
      warnings
        .filter(text => !drawing.warnings.includes(text))
        .map(text => this.stage.host.trans.__('Pin %1: %2', name, text))
    );
    return { ...drawing, panels: overlaid(drawing.panels, pins), warnings: [...drawing.warnings, ...warnings] };
  }

  /** Solves those that are missing, unless something newer waits. Returns whether there is more to show now. */
  async complete(what: unknown, signal: AbortSignal, solve: (setup: Setup) => Promise<Drawing>): Promise<boolean> {
    const { stage } = this;
    const key = this.keyOf(what);
    const missing = stage.state.pins.all.filter(pin => this.drawings.get(pin)?.key !== key);
    for (const pin of missing) {
      if (stage.isOutdated() || stage.state.isDragged) return false;
      const drawing = await solve(stage.state.setup(pin)).catch(error => ({
        panels: [],
        warnings: [messageOf(error)]
      }));
      if (signal.aborted) return false;
      this.drawings.set(pin, { key, drawing });
    }
    return missing.length > 0;
  }
}

/** The last drawing, which serves again when only pins or scales have changed. */
export class LastDrawing {
  private last?: { key: string; isPassing?: boolean; drawing: Drawing };

  async obtain(
    key: string,
    { isPassing }: Setup,
    signal: AbortSignal,
    solve: () => Promise<Drawing>
  ): Promise<Drawing> {
    if (this.last?.key === key && (isPassing || !this.last.isPassing)) return this.last.drawing;
    const drawing = await solve();
    if (!signal.aborted) this.last = { key, isPassing, drawing };
    return drawing;
  }
}
