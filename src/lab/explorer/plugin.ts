import { ILayoutRestorer, type JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, type WidgetTracker } from '@jupyterlab/apputils';
import type { CodeCell } from '@jupyterlab/cells';
import { INotebookTracker } from '@jupyterlab/notebook';
import { addCell } from '../cells';
import type { ModelDocument } from '../document/document';
import { modelOffset } from '../editor/cell-text';
import { IModelDocuments, IServices } from '../internal-tokens';
import type { Services } from '../services';
import { Explorer } from './explorer';
import { Subject } from './subject';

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
    const explorer = new Explorer(services, code => void addCell(app, notebooks, code));
    app.shell.add(explorer, 'right', { rank: 600 });
    restorer?.add(explorer, explorer.id);

    // Another kind of cell leaves the last model in place, so that its results can be looked at meanwhile.
    const follow = () => {
      const [current, cell, file] = [app.shell.currentWidget, notebooks.activeCell, documents.currentWidget];
      const { followed } = explorer;
      const cellText =
        cell?.model?.type === 'code' && current === notebooks.currentWidget ? cell.model.sharedModel.getSource() : '';
      const offset = modelOffset(cellText);
      if (file && current === file) explorer.follow(new Subject(file.title.label, file.context.model));
      else if (offset !== undefined)
        explorer.follow(new Subject(cellText.slice(0, offset).trim(), cell!.model, cell as CodeCell));
      else if (followed && (followed.model.isDisposed || followed.cell?.isDisposed || followed.cell === cell))
        explorer.follow(undefined);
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
