import type { NameInfo } from '../../batch';
import type { Setup } from '../operations';

/** The model that an explorer follows: a cell, a file, or the text in a page. */
export interface Subject {
  readonly title: string;
  readonly source: Omit<Setup, 'values'>;
  /** Sliders, pins and views are kept for as long as this lives. By default it is the subject itself. */
  readonly identity?: object;
  /** Calls `onChange` whenever the title or the source may have changed, until the result is called. */
  watch?(onChange: () => void): () => void;
  /** Brings the tables in `source` up to date with their files. */
  readFiles?(): Promise<void>;
  /** Puts values into the text that `names` describes. Returns the names that it has no place for. */
  write?(values: Record<string, number>, names: readonly NameInfo[]): string[];
  /** What `write` writes to. */
  readonly kind?: 'cell' | 'file';
}
