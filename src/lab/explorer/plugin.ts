import { ILabShell, ILayoutRestorer, type JupyterFrontEndPlugin } from '@jupyterlab/application';
import { ICommandPalette, WidgetTracker } from '@jupyterlab/apputils';
import { INotebookTracker } from '@jupyterlab/notebook';
import { addCell } from '../cells';
import type { ModelDocument } from '../document/document';
import { IModelDocuments, IServices, ITableFiles } from '../internal-tokens';
import type { TableFiles } from '../python/table-files';
import type { Services } from '../services';
import { Follower, type Place } from './follower';
import type { Host } from './host';
import { Exploration, type Saved } from './state/exploration';
import { ExplorerWidget } from './widget';

const SHOW = 'odesweep:show-explorer';
const OPEN = 'odesweep:open-explorer';
const SAVING_MS = 500;

export const explorerPlugin: JupyterFrontEndPlugin<void> = {
  id: 'odesweep:explorer',
  description: 'Explores the active model, in the sidebar and in the main area.',
  autoStart: true,
  requires: [IServices, INotebookTracker, IModelDocuments, ITableFiles],
  optional: [ILayoutRestorer, ICommandPalette, ILabShell],
  activate: (
    app,
    services: Services,
    notebooks: INotebookTracker,
    documents: WidgetTracker<ModelDocument>,
    tables: TableFiles,
    restorer: ILayoutRestorer | null,
    palette: ICommandPalette | null,
    lab: ILabShell | null
  ) => {
    const { trans, engine } = services;
    const { commands, shell } = app;
    const host: Host = { trans, engine, addCell: code => void addCell(app, notebooks, code) };
    // The main area of Notebook 7 holds nothing but its notebook.
    const enlarge = lab ? () => void commands.execute(OPEN) : undefined;
    const sidebar = new ExplorerWidget('odesweep-explorer', { ...host, enlarge });
    shell.add(sidebar, 'right', { rank: 600 });
    restorer?.add(sidebar, sidebar.id);

    const tracker = new WidgetTracker<ExplorerWidget>({ namespace: 'odesweep-explorer' });
    let main: ExplorerWidget | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const save = () => {
      clearTimeout(timer);
      timer = setTimeout(() => main && !main.isDisposed && void tracker.save(main), SAVING_MS);
    };
    const follower = new Follower(shell, notebooks, documents, tables, subject => {
      if (subject) Exploration.of(subject, host).onChange = save;
      for (const widget of [sidebar, main]) if (!widget?.isDisposed) widget?.explorer.follow(subject);
      save();
    });

    commands.addCommand(SHOW, { label: trans.__('Show ODE Explorer'), execute: () => shell.activateById(sidebar.id) });
    commands.addCommand(OPEN, {
      label: trans.__('Open ODE Explorer in Main Area'),
      execute: args => {
        // After a reload, these say what it was showing.
        const { place, saved } = args as { place?: Place; saved?: Saved };
        if (place)
          void app.restored
            .then(() => follower.find(place))
            .then(subject => {
              if (subject && saved) Exploration.of(subject, host).restore(saved);
              if (subject) follower.turnTo(subject);
            });
        if (!main || main.isDisposed) {
          main = new ExplorerWidget('odesweep-explorer-main', host);
          Object.assign(main.title, { label: trans.__('ODE Explorer'), closable: true });
          main.explorer.follow(follower.subject);
          void tracker.add(main);
          shell.add(main, 'main', { type: 'ODE Explorer' });
        }
        shell.activateById(main.id);
      }
    });
    void restorer?.restore(tracker, {
      command: OPEN,
      name: () => 'main',
      args: () => {
        const { subject, place } = follower;
        return JSON.parse(JSON.stringify({ place, saved: subject && Exploration.of(subject, host).saved }));
      }
    });
    for (const command of lab ? [SHOW, OPEN] : [SHOW]) palette?.addItem({ command, category: trans.__('ODE') });
  }
};
