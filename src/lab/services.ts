import type { IRenderMime } from '@jupyterlab/rendermime-interfaces';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { EngineClient } from './engine-client';

/** What every widget here needs. */
export interface Services {
  engine: EngineClient;
  trans: TranslationBundle;
  typesetter: IRenderMime.ILatexTypesetter | null;
}
