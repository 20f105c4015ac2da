import type { EngineClient } from '../engine-client';

/** What an explorer needs of the page around it, be that JupyterLab or a plain one. */
export interface Host {
  engine: Pick<EngineClient, 'ask' | 'defaults'>;
  /** Translates a text, and puts the arguments in place of %1, %2 and so on. */
  trans: { __(text: string, ...args: unknown[]): string };
  /** Adds a cell of Python to a notebook. */
  addCell?(code: string): void;
  /** Opens the explorer where it has more room. */
  enlarge?(): void;
}
