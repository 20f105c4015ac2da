import type { Analysis } from '../../batch';
import type { Drawing, Setup } from '../operations';
import type { Click } from '../plot';
import type { Host } from './host';
import type { Sliders } from './sliders';

/** What a view may do with the explorer around it. */
export interface Stage {
  services: Host;
  sliders: Sliders;
  /** Draws the view again. */
  refresh(): void;
  show(drawing: Drawing): Promise<void>;
  /** Whether a newer drawing has been asked for. */
  isOutdated(): boolean;
  addCell(code: string): void;
}

/** One way of looking at a model. */
export interface View {
  readonly id: string;
  readonly label: string;
  readonly controls: HTMLElement[];
  /** `isNew` for another model, not an edit of the last. */
  offer(analysis: Analysis, isNew: boolean): void;
  draw(setup: Setup, signal: AbortSignal): Promise<void>;
  click?(click: Click): void;
  /** Returns true if it has dealt with moved sliders, and need not be drawn again. */
  adjust?(changes: Record<string, number>): boolean;
}

export const namesWithRole = ({ names }: Analysis, ...roles: string[]): string[] =>
  roles.flatMap(role => names.filter(info => info.role === role).map(info => info.name));

/** A click is not more exact than this. */
export const rounded = (value: number): number => Number(value.toPrecision(4));
