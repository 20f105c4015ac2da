import { h } from '../dom';
import { iconButton, setText } from './controls/fields';
import type { Host } from './host';
import { Exploration } from './state/exploration';
import type { Subject } from './subject';
import { Workbench } from './workbench';

const TYPING_MS = 250;

/** Sliders for the model at hand, and figures that follow them. It fills its parent, and works only while shown. */
export class Explorer {
  readonly node: HTMLElement;
  private readonly heading = h('h2');
  private readonly invitation: HTMLElement;
  private subject?: Subject;
  private workbench?: Workbench;
  private isVisible = false;
  private unwatch?: () => void;
  private timer?: ReturnType<typeof setTimeout>;

  constructor(private readonly host: Host) {
    const { trans, enlarge } = host;
    this.invitation = h(
      'div',
      { class: 'odesweep-message', role: 'status' },
      trans.__('Select a cell that starts with %1, or open an .odes file.', '%%ode')
    );
    this.node = h(
      'div',
      { class: 'odesweep-explorer', role: 'region', tabindex: '-1', 'aria-label': trans.__('ODE Explorer') },
      h('header', {}, this.heading, enlarge && iconButton('enlarge', trans.__('Open in the main area'), enlarge))
    );
    this.update();
  }

  follow(subject: Subject | undefined): void {
    if (subject === this.subject) return;
    this.unwatch?.();
    this.unwatch = subject?.watch?.(() => this.onEdit());
    this.subject = subject;
    this.update();
  }

  setVisible(isVisible: boolean): void {
    if (isVisible === this.isVisible) return;
    this.isVisible = isVisible;
    this.update();
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.follow(undefined);
  }

  private onEdit(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.showTitle();
      this.workbench?.state.read();
    }, TYPING_MS);
  }

  private showTitle(): void {
    setText(this.heading, this.subject?.title ?? this.host.trans.__('ODE Explorer'));
  }

  private update(): void {
    const { subject, host } = this;
    this.showTitle();
    this.workbench?.dispose();
    this.workbench = subject && this.isVisible ? new Workbench(host, Exploration.of(subject, host)) : undefined;
    if (this.workbench) this.node.append(this.workbench.node);
    if (subject) this.invitation.remove();
    else this.node.append(this.invitation);
  }
}
