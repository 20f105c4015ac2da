import type { IRenderMime } from '@jupyterlab/rendermime-interfaces';
import type { TranslationBundle } from '@jupyterlab/translation';
import type { EngineClient } from './engine-client';

/** What every widget here needs. */
export interface Services {
  engine: EngineClient;
  trans: Pick<TranslationBundle, '__'>;
  typesetter: IRenderMime.ILatexTypesetter | null;
}
