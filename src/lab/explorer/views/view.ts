import type { Analysis } from '../../../batch';
import type { Drawing, Setup } from '../../operations';
import type { Click } from '../../plot';
import type { Host } from '../host';
import type { Choices, ViewId } from '../state/choices';
import type { Change, Exploration } from '../state/exploration';

/** What a view may do with the explorer around it. */
export interface Stage {
  host: Host;
  state: Exploration;
  /** Draws the view again. */
  refresh(): void;
  show(drawing: Drawing): Promise<void>;
  /** Undoes any zoom that was made with the pointer. */
  unzoom(): void;
  /** Whether a newer drawing has been asked for. */
  isOutdated(): boolean;
  /** Whether the user is dragging a slider and looking at another view. */
  isInTheWay(): boolean;
}

/** One way of looking at a model. */
export interface View {
  readonly id: ViewId;
  readonly label: string;
  /** What the arrow keys do in its figure. */
  readonly keys?: string;
  readonly controls: HTMLElement[];
  /** The choices that it is drawn again for, beside the span. */
  readonly choices: readonly (keyof Choices)[];
  /** Sets its controls to the model and the choices. */
  render(): void;
  draw(setup: Setup, signal: AbortSignal): Promise<void>;
  /** Python that reproduces what is shown. */
  code(): string;
  /** Returns true if it has dealt with a change, and need not be drawn again. */
  absorb?(change: Change): boolean;
  click?(click: Click): void;
  /** An arrow key, as shares of the axes. Returns what to tell a screen reader. */
  nudge?(right: number, up: number): string | undefined;
  /** The ranges of the axes that the pointer has zoomed to. */
  zoom?(across?: [number, number], up?: [number, number]): void;
}

export const namesWithRole = ({ names }: Analysis, ...roles: string[]): string[] =>
  roles.flatMap(role => names.filter(info => info.role === role).map(info => info.name));

type Plot = Analysis['plots'][number];

export const isOverTime = ({ of, versus }: Plot): boolean =>
  of === 'trajectories' && versus.every(name => name === 't');
export const isPortrait = (plot: Plot): boolean => plot.of === 'trajectories' && !isOverTime(plot);
