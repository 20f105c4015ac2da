import type { WidgetTracker } from '@jupyterlab/apputils';
import { Token } from '@lumino/coreutils';
import type { ModelDocument } from './document/document';
import type { Assistant } from './editor/assistant';
import type { TableFiles } from './python/table-files';
import type { Services } from './services';

export const IServices = new Token<Services>('odesweep:IServices', "What odesweep's own plugins share.");
export const IAssistant = new Token<Assistant>('odesweep:IAssistant', "Answers editors' questions about a model.");
export const IModelDocuments = new Token<WidgetTracker<ModelDocument>>(
  'odesweep:IModelDocuments',
  'The open .odes files.'
);

export const ITableFiles = new Token<TableFiles>('odesweep:tables');
