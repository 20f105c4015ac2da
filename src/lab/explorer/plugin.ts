import { ILayoutRestorer, type JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, type WidgetTracker } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import { addCell } from '../cells';
import type { ModelDocument } from '../document/document';
import { modelOffset } from '../editor/cell-text';
import { IModelDocuments, IServices } from '../internal-tokens';
import type { Services } from '../services';
import { EditorSubject } from './editor-subject';
import { ExplorerWidget } from './widget';

export const explorerPlugin: JupyterFrontEndPlugin<void> = {
  id: 'odesweep:explorer',
  description: 'The sidebar that explores the active model.',
  autoStart: true,
  requires: [IServices, INotebookTracker, IModelDocuments],
  optional: [ILayoutRestorer, ICommandPalette],
  activate: (
    app,
    services: Services,
    notebooks: INotebookTracker,
    documents: WidgetTracker<ModelDocument>,
    restorer: ILayoutRestorer | null,
    palette: ICommandPalette | null
  ) => {
    const { trans } = services;
    const explorer = new ExplorerWidget('odesweep-explorer', {
      ...services,
      addCell: code => void addCell(app, notebooks, code)
    });
    app.shell.add(explorer, 'right', { rank: 600 });
    restorer?.add(explorer, explorer.id);

    let followed: EditorSubject | undefined;
    const turnTo = (subject?: EditorSubject) => {
      if (subject?.model !== followed?.model) explorer.explorer.follow((followed = subject));
    };
    // Another kind of cell leaves the last model in place, so that its results can be looked at meanwhile.
    const follow = () => {
      const [current, cell, file] = [app.shell.currentWidget, notebooks.activeCell, documents.currentWidget];
      const cellText =
        cell?.model?.type === 'code' && current === notebooks.currentWidget ? cell.model.sharedModel.getSource() : '';
      const offset = modelOffset(cellText);
      if (file && current === file) turnTo(new EditorSubject(file.context.model, file));
      else if (offset !== undefined) turnTo(new EditorSubject(cell!.model, cell!));
      else if (followed && (followed.model.isDisposed || followed.cell?.isDisposed || followed.cell === cell))
        turnTo(undefined);
    };
    app.shell.currentChanged?.connect(follow);
    documents.currentChanged.connect(follow);
    notebooks.activeCellChanged.connect(follow);
    notebooks.widgetAdded.connect((_, panel) => panel.content.modelContentChanged.connect(follow));

    app.commands.addCommand('odesweep:show-explorer', {
      label: trans.__('Show ODE Explorer'),
      execute: () => app.shell.activateById(explorer.id)
    });
    palette?.addItem({ command: 'odesweep:show-explorer', category: trans.__('ODE') });
  }
};
