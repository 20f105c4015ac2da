import type { Panel, Window } from '../../views';
import { Latest } from '../latest';
import { Plot } from '../plot';

/** The same panel for a stretch of time, or nothing where it cannot be solved again. */
export type Refine = (panel: Panel, window: Window, signal: AbortSignal) => Promise<Panel | undefined>;

/** A plot that draws its curves anew for the stretch of time that it is zoomed to. */
export class RefiningPlot extends Plot {
  private readonly latest: Latest;
  private whole?: Panel;
  private window?: Window;

  constructor(
    private readonly refine: Refine,
    onError: (error: unknown) => void
  ) {
    super();
    this.latest = new Latest(onError);
    this.onZoom = window => {
      this.window = window;
      this.update();
    };
  }

  override async show(panel: Panel): Promise<void> {
    this.latest.stop();
    await super.show((this.whole = panel));
    if (this.window) this.update();
  }

  override dispose(): void {
    this.latest.stop();
    super.dispose();
  }

  private update(): void {
    const { whole, window } = this;
    if (!whole?.traced) return;
    this.latest.run(async signal => {
      const panel = window ? await this.refine(whole, window, signal) : whole;
      if (panel && !this.latest.isOutdated) await super.show(panel);
    });
  }
}
