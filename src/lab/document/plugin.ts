import { ILayoutRestorer, type JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, showErrorMessage, WidgetTracker } from '@jupyterlab/apputils';
import { IEditorServices } from '@jupyterlab/codeeditor';
import { ICompletionProviderManager } from '@jupyterlab/completer';
import { PathExt } from '@jupyterlab/coreutils';
import { FileDialog, IDefaultFileBrowser } from '@jupyterlab/filebrowser';
import { ILauncher } from '@jupyterlab/launcher';
import { INotebookTracker } from '@jupyterlab/notebook';
import { addCell } from '../cells';
import { messageOf } from '../dom';
import type { Assistant } from '../editor/assistant';
import { ODES_MIME_TYPE } from '../editor/extension';
import { odeIcon } from '../icon';
import { convertModel, IMPORTED_EXTENSIONS } from '../python/import-model';
import { IAssistant, IModelDocuments, IServices, ITableFiles } from '../internal-tokens';
import type { TableFiles } from '../python/table-files';
import type { Services } from '../services';
import { ModelDocumentFactory, type ModelDocument } from './document';

export const documentPlugin: JupyterFrontEndPlugin<WidgetTracker<ModelDocument>> = {
  id: 'odesweep:document',
  description: 'Opens, creates and imports .odes files.',
  autoStart: true,
  provides: IModelDocuments,
  requires: [IServices, IAssistant, ITableFiles, IEditorServices, INotebookTracker],
  optional: [ILayoutRestorer, ILauncher, ICommandPalette, IDefaultFileBrowser, ICompletionProviderManager],
  activate: (
    app,
    services: Services,
    assistant: Assistant,
    tables: TableFiles,
    editors: IEditorServices,
    notebooks: INotebookTracker,
    restorer: ILayoutRestorer | null,
    launcher: ILauncher | null,
    palette: ICommandPalette | null,
    browser: IDefaultFileBrowser | null,
    completers: ICompletionProviderManager | null
  ) => {
    const { trans } = services;
    const { commands, serviceManager } = app;
    const { contents } = serviceManager;
    const factoryName = ModelDocumentFactory.NAME;

    /** Under `name` if that is free, so that no file is overwritten. */
    const create = async (text: string, folder = browser?.model.path ?? '', name?: string) => {
      let { path } = await contents.newUntitled({ path: folder, type: 'file', ext: '.odes' });
      await contents.save(path, { type: 'file', format: 'text', content: text });
      if (name) ({ path } = await contents.rename(path, PathExt.join(folder, name)).catch(() => ({ path })));
      return commands.execute('docmanager:open', { path, factory: factoryName });
    };
    const factory = new ModelDocumentFactory(
      services,
      assistant,
      tables,
      options => editors.factoryService.newDocumentEditor(options),
      {
        create: text => void create(text),
        sendToNotebook: text => void addCell(app, notebooks, `%%ode result\n${text.trim()}`)
      }
    );
    app.docRegistry.addFileType({
      name: 'odes',
      displayName: trans.__('ODE Model'),
      extensions: ['.odes'],
      mimeTypes: [ODES_MIME_TYPE],
      fileFormat: 'text',
      icon: odeIcon
    });
    app.docRegistry.addWidgetFactory(factory);

    const tracker = new WidgetTracker<ModelDocument>({ namespace: 'odesweep-document' });
    factory.widgetCreated.connect((_, widget) => {
      widget.title.icon = odeIcon;
      widget.context.pathChanged.connect(() => tracker.save(widget));
      void tracker.add(widget);
      void completers?.updateCompleter({ editor: widget.editor, widget });
    });
    void restorer?.restore(tracker, {
      command: 'docmanager:open',
      args: ({ context }) => ({ path: context.path, factory: factoryName }),
      name: ({ context }) => context.path
    });

    commands.addCommand('odesweep:new-file', {
      label: ({ isLauncher }) => (isLauncher ? trans.__('ODE Model') : trans.__('New ODE Model')),
      caption: trans.__('Create an .odes file'),
      icon: ({ isPalette }) => (isPalette ? undefined : odeIcon),
      execute: ({ cwd }) => create('', typeof cwd === 'string' ? cwd : undefined)
    });
    commands.addCommand('odesweep:import', {
      label: trans.__('Import Model…'),
      caption: trans.__('Turn a CellML, SBML or XPPAUT file into an .odes file'),
      execute: async args => {
        const filter = ({ type, path }: { type: string; path: string }) =>
          type === 'directory' || IMPORTED_EXTENSIONS.includes(PathExt.extname(path).toLowerCase()) ? {} : null;
        const ask = async () =>
          browser &&
          (
            await FileDialog.getOpenFiles({
              manager: browser.model.manager,
              title: trans.__('Import a CellML, SBML or XPPAUT model'),
              defaultPath: browser.model.path,
              filter
            })
          ).value?.[0];
        const chosen = typeof args.path === 'string' ? { path: args.path, type: 'file' } : await ask();
        if (chosen?.type !== 'file') return undefined;
        const { path } = chosen;
        return convertModel(serviceManager, path).then(
          text => create(text, PathExt.dirname(path), `${PathExt.basename(path, PathExt.extname(path))}.odes`),
          error => showErrorMessage(trans.__('%1 could not be imported', PathExt.basename(path)), messageOf(error))
        );
      }
    });
    for (const action of ['invoke', 'select'] as const) {
      commands.addCommand(`odesweep:completer-${action}`, {
        execute: () => tracker.currentWidget && completers?.[action](tracker.currentWidget.id)
      });
    }
    for (const action of ['undo', 'redo'] as const) {
      commands.addCommand(`odesweep:${action}`, { execute: () => tracker.currentWidget?.editor[action]() });
    }
    launcher?.add({ command: 'odesweep:new-file', args: { isLauncher: true }, category: trans.__('Other'), rank: 3 });
    for (const command of ['odesweep:new-file', 'odesweep:import'])
      palette?.addItem({ command, args: { isPalette: true }, category: trans.__('ODE') });
    return tracker;
  }
};
