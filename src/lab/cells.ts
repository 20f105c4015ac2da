import type { JupyterFrontEnd } from '@jupyterlab/application';
import type { INotebookTracker, NotebookPanel } from '@jupyterlab/notebook';

/** Adds a code cell under the active one of the notebook last used, or of a new one. */
export async function addCell(app: JupyterFrontEnd, notebooks: INotebookTracker, cellText: string): Promise<void> {
  const panel: NotebookPanel =
    notebooks.currentWidget ??
    (await app.commands.execute('notebook:create-new', { kernelName: app.serviceManager.kernelspecs.specs?.default }));
  await panel.context.ready;
  const { content } = panel;
  const shared = content.model!.sharedModel;
  const knowsMagic = shared.cells.some(cell => /^\s*(import|%load_ext|from)\s+odesweep\b/m.test(cell.getSource()));
  const texts = cellText.startsWith('%%ode') && !knowsMagic ? ['import odesweep', cellText] : [cellText];
  const position = content.activeCellIndex + (content.activeCell?.model.sharedModel.getSource() === '' ? 0 : 1);
  shared.insertCells(
    position,
    texts.map(text => ({ cell_type: 'code', source: text, metadata: { trusted: true } }))
  );
  content.activeCellIndex = position + texts.length - 1;
  content.deselectAll();
  app.shell.activateById(panel.id);
}
