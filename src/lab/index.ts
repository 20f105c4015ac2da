import type { JupyterFrontEndPlugin } from '@jupyterlab/application';
import { Clipboard, Dialog, ICommandPalette, IThemeManager, showDialog } from '@jupyterlab/apputils';
import { EditorExtensionRegistry, IEditorExtensionRegistry, IEditorLanguageRegistry } from '@jupyterlab/codemirror';
import { ICompletionProviderManager } from '@jupyterlab/completer';
import { INotebookTracker, type NotebookPanel } from '@jupyterlab/notebook';
import { IRenderMimeRegistry } from '@jupyterlab/rendermime';
import { ISettingRegistry } from '@jupyterlab/settingregistry';
import { ITranslator, nullTranslator } from '@jupyterlab/translation';
import { Widget } from '@lumino/widgets';
import { bridgeSession } from './bridge';
import { addCell } from './cells';
import { documentPlugin } from './document/plugin';
import { h, messageOf } from './dom';
import { Assistant } from './editor/assistant';
import { keepKernelOutOfModels, OdeCompletion } from './editor/completion';
import { odeEditing, ODES_MIME_TYPE, whileOdeCell } from './editor/extension';
import { odeLanguage } from './editor/highlighting';
import { provideMagic } from './editor/magic-loader';
import { EngineClient } from './engine-client';
import { explorerPlugin } from './explorer/plugin';
import { IAssistant, IServices, ITableFiles } from './internal-tokens';
import { rendererFactory } from './output/renderer';
import { redrawForTheme } from './plot';
import { TableFiles } from './python/table-files';
import type { Services } from './services';
import { IOdeEngine } from './tokens';

export { IOdeEngine };

const NEW_CELL = "%%ode result\nx' = -k*x\nx(0) = 1\nk = 0.5 in [0, 2]\n\n@time 0 to 10";

const servicesPlugin: JupyterFrontEndPlugin<Services> = {
  id: 'odesweep:plugin',
  description: "The engine's settings, and the renderer of results.",
  autoStart: true,
  provides: IServices,
  requires: [IRenderMimeRegistry],
  optional: [ISettingRegistry, ITranslator, IThemeManager],
  activate: (
    _,
    renderers: IRenderMimeRegistry,
    registry: ISettingRegistry | null,
    translator: ITranslator | null,
    themes: IThemeManager | null
  ) => {
    const engine = new EngineClient({
      engine: new URL('./workers/engine.js', import.meta.url).href,
      core: new URL('./workers/core.js', import.meta.url).href
    });
    const services = {
      engine,
      trans: (translator ?? nullTranslator).load('odesweep'),
      typesetter: renderers.latexTypesetter
    };
    renderers.addFactory(rendererFactory(services));
    themes?.themeChanged.connect(redrawForTheme);
    const apply = (settings: ISettingRegistry.ISettings) => {
      const { backend, precision, workers, memory } = settings.composite as Required<EngineClient['defaults']> & {
        workers: number;
      };
      engine.defaults = { backend, precision, ...(memory ? { memory: 1e6 * memory } : {}) };
      engine.setWorkers(workers);
    };
    void registry?.load(servicesPlugin.id).then(settings => {
      settings.changed.connect(apply);
      apply(settings);
    });
    return services;
  }
};

const enginePlugin: JupyterFrontEndPlugin<IOdeEngine> = {
  id: 'odesweep:engine',
  description: 'Offers the engine to other extensions.',
  autoStart: true,
  provides: IOdeEngine,
  requires: [IServices],
  activate: (_, { engine }: Services) => engine
};

const tablesPlugin: JupyterFrontEndPlugin<TableFiles> = {
  id: 'odesweep:tables',
  description: 'Reads the table files beside a notebook or an .odes file.',
  provides: ITableFiles,
  requires: [IServices],
  activate: (app, { engine }: Services) => new TableFiles(app.serviceManager, engine)
};

const notebookPlugin: JupyterFrontEndPlugin<void> = {
  id: 'odesweep:notebook',
  description: "Solves for notebooks' kernels, and adds the commands for notebooks.",
  autoStart: true,
  requires: [IServices, INotebookTracker],
  optional: [ICommandPalette],
  activate: (app, { engine, trans }: Services, notebooks: INotebookTracker, palette: ICommandPalette | null) => {
    const serve = ({ sessionContext }: NotebookPanel) => {
      bridgeSession(sessionContext, engine);
      provideMagic(sessionContext);
    };
    notebooks.forEach(serve);
    notebooks.widgetAdded.connect((_, panel) => serve(panel));

    app.commands.addCommand('odesweep:insert-cell', {
      label: trans.__('Insert ODE Cell'),
      execute: () => addCell(app, notebooks, NEW_CELL)
    });
    app.commands.addCommand('odesweep:benchmark', {
      label: trans.__('Benchmark This Device'),
      execute: async () => {
        const node = h('pre', { class: 'odesweep-benchmark', role: 'status', tabindex: '0' }, trans.__('Measuring…'));
        const closed = new AbortController();
        engine.ask('benchmark', [], closed.signal).then(
          ({ table }) => (node.textContent = table),
          error => (node.textContent = messageOf(error))
        );
        const { button } = await showDialog({
          title: trans.__('Benchmark'),
          body: new Widget({ node }),
          buttons: [Dialog.cancelButton({ label: trans.__('Close') }), Dialog.okButton({ label: trans.__('Copy') })]
        });
        closed.abort();
        if (button.accept) Clipboard.copyToSystem(node.textContent ?? '');
      }
    });
    for (const command of ['odesweep:insert-cell', 'odesweep:benchmark'])
      palette?.addItem({ command, category: trans.__('ODE') });
  }
};

const editorPlugin: JupyterFrontEndPlugin<Assistant> = {
  id: 'odesweep:editor',
  description: 'Highlighting, squiggles, completion and hover for models.',
  autoStart: true,
  provides: IAssistant,
  requires: [IServices, IEditorExtensionRegistry, IEditorLanguageRegistry],
  optional: [ICompletionProviderManager],
  activate: (
    _,
    services: Services,
    extensions: IEditorExtensionRegistry,
    languages: IEditorLanguageRegistry,
    completers: ICompletionProviderManager | null
  ) => {
    const assistant = new Assistant(services);
    const editing = odeEditing(assistant);
    languages.addLanguage({
      name: 'odes',
      displayName: services.trans.__('ODE Model'),
      mime: ODES_MIME_TYPE,
      extensions: ['odes'],
      support: odeLanguage
    });
    extensions.addExtension({
      name: 'odesweep:editing',
      factory: ({ model, inline }) => {
        if (model.mimeType === ODES_MIME_TYPE) return EditorExtensionRegistry.createImmutableExtension(editing);
        const isCodeCell = inline && (model as { type?: string }).type === 'code';
        return isCodeCell
          ? EditorExtensionRegistry.createImmutableExtension(whileOdeCell(editing, model.sharedModel.getSource()))
          : null;
      }
    });
    completers?.registerProvider(new OdeCompletion(assistant));
    keepKernelOutOfModels();
    return assistant;
  }
};

export default [
  servicesPlugin,
  enginePlugin,
  tablesPlugin,
  notebookPlugin,
  editorPlugin,
  documentPlugin,
  explorerPlugin
];
