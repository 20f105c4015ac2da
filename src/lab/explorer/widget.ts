import { Widget } from '@lumino/widgets';
import { odeIcon } from '../icon';
import { Explorer } from './explorer';
import type { Host } from './host';

/** An explorer in one of JupyterLab's areas. */
export class ExplorerWidget extends Widget {
  readonly explorer: Explorer;

  constructor(id: string, host: Host) {
    super();
    this.explorer = new Explorer(host);
    this.id = id;
    Object.assign(this.title, { icon: odeIcon, caption: host.trans.__('ODE Explorer') });
    this.addClass('odesweep-explorer-widget');
    this.node.append(this.explorer.node);
  }

  override dispose(): void {
    if (this.isDisposed) return;
    this.explorer.dispose();
    super.dispose();
  }

  protected override onActivateRequest(): void {
    if (!this.node.contains(document.activeElement)) this.explorer.node.focus();
  }

  protected override onAfterAttach(): void {
    this.explorer.setVisible(this.isVisible);
  }

  protected override onAfterShow(): void {
    this.explorer.setVisible(true);
  }

  protected override onAfterHide(): void {
    this.explorer.setVisible(false);
  }
}
