import { DOMUtils } from '@jupyterlab/apputils';
import { CodeEditorWrapper, type CodeEditor } from '@jupyterlab/codeeditor';
import { ABCWidgetFactory, DocumentWidget, type DocumentRegistry } from '@jupyterlab/docregistry';
import { ToolbarButton } from '@jupyterlab/ui-components';
import { SplitPanel, Widget } from '@lumino/widgets';
import type { Panel } from '../../views';
import type { Assistant } from '../editor/assistant';
import { ODES_MIME_TYPE } from '../editor/extension';
import { Dropdown, formatNumber, h, messageOf, table } from '../dom';
import { Latest } from '../latest';
import { typeset } from '../output/equations';
import type { Setup } from '../operations';
import { RefiningPlot, type Refine } from '../output/refining-plot';
import { PlotGrid } from '../plot';
import type { TableFiles } from '../python/table-files';
import type { Services } from '../services';
import { GALLERY, titleOf } from './gallery';

const TYPING_MS = 200;
const MAX_ROWS = 200;

/** What stands beside the text: a plot, the equations and the names, kept up to date as it is typed. */
class Preview extends Widget {
  private readonly message = h('div', { class: 'odesweep-message', role: 'status' });
  private readonly plots = new PlotGrid(
    undefined,
    () => new RefiningPlot(this.refine, error => this.say(messageOf(error), true))
  );
  private readonly equations = h('div', { class: 'odesweep-equations' });
  private readonly names = h('div', { class: 'odesweep-scroll' });
  private readonly latest = new Latest(error => this.say(messageOf(error), true));
  private shown?: { setup: Setup; panels: Panel[] };
  private readonly refine: Refine = async (panel, window, signal) => {
    const { setup, panels } = this.shown!;
    return (await this.services.engine.ask('timeSeries', [setup, undefined, window], signal)).panels[
      panels.indexOf(panel)
    ];
  };

  constructor(
    private readonly services: Services,
    private readonly assistant: Assistant
  ) {
    super();
    this.addClass('odesweep-preview');
    this.node.tabIndex = 0;
    this.node.setAttribute('role', 'region');
    this.node.setAttribute('aria-label', services.trans.__('Model preview'));
    this.node.append(this.message, this.plots.node, this.equations, this.names);
  }

  present(text: string, readFiles: () => ReturnType<TableFiles['read']>): void {
    const { services, assistant } = this;
    const { trans, engine } = services;
    this.latest.run(async signal => {
      const files = await readFiles();
      const { diagnostics, names, equations } = await (files
        ? engine.ask('analyse', [{ text, files }])
        : assistant.analyse(text));
      const error = diagnostics.find(({ severity }) => severity === 'error');
      // The last good preview stays while a line is half typed.
      if (error) return this.say(error.message, true);
      typeset(services, this.equations, equations);
      const rows = names.filter(({ role }) => role !== 'start' && role !== 'function').slice(0, MAX_ROWS);
      const cells = rows.map(info => [
        info.name,
        assistant.roleOf(info),
        Number.isNaN(info.value ?? NaN) ? '' : formatNumber(info.value!),
        info.unit ?? ''
      ]);
      this.names.replaceChildren(
        rows.length
          ? table(trans.__('Names'), [trans.__('Name'), trans.__('Role'), trans.__('Value'), trans.__('Unit')], cells)
          : ''
      );

      const setup = { text, files, values: {} };
      const hasCurves = names.some(({ role }) => role === 'state' || role === 'observable');
      const drawing = hasCurves ? await engine.ask('timeSeries', [setup], signal) : undefined;
      if (signal.aborted) return;
      this.say(
        drawing
          ? [...drawing.warnings, drawing.note ?? ''].join(' ').trim()
          : trans.__("Type a model, such as x' = -x, or pick one from the gallery."),
        !!drawing?.warnings.length
      );
      this.shown = { setup, panels: drawing?.panels ?? [] };
      await this.plots.show(this.shown.panels);
    });
  }

  override dispose(): void {
    this.latest.stop();
    this.plots.dispose();
    super.dispose();
  }

  private say(text: string, isWarning: boolean): void {
    this.message.textContent = text;
    this.message.classList.toggle('odesweep-warning', isWarning);
  }
}

/** An `.odes` file. It needs a kernel only to read table files. */
export class ModelDocument extends DocumentWidget<SplitPanel, DocumentRegistry.ICodeModel> {
  readonly editor: CodeEditor.IEditor;

  constructor(
    context: DocumentRegistry.CodeContext,
    services: Services,
    assistant: Assistant,
    tables: TableFiles,
    factory: CodeEditor.Factory
  ) {
    super({ context, content: new SplitPanel() });
    // The completer finds its editor by this, before the shell would give it one.
    this.id = DOMUtils.createDomID();
    this.addClass('odesweep-document');
    const { model } = context;
    model.mimeType = ODES_MIME_TYPE;
    const text = new CodeEditorWrapper({ factory, model, editorOptions: { config: { lineNumbers: true } } });
    const preview = new Preview(services, assistant);
    this.editor = text.editor;
    this.content.addWidget(text);
    this.content.addWidget(preview);
    this.content.setRelativeSizes([1, 1]);

    let timer: ReturnType<typeof setTimeout> | undefined;
    const present = (text: string) => preview.present(text, () => tables.read(text, context.path));
    const update = () => {
      clearTimeout(timer);
      timer = setTimeout(() => this.isDisposed || present(model.toString()), TYPING_MS);
    };
    this.disposed.connect(tables.watch(() => model.toString().includes('"') && update()));
    model.contentChanged.connect(update, this);
    void context.ready.then(() => {
      model.sharedModel.clearUndoHistory();
      update();
    });
  }

  protected override onActivateRequest(): void {
    this.editor.focus();
  }
}

export interface DocumentActions {
  /** Opens a text as a new file. */
  create(text: string): void;
  sendToNotebook(text: string): void;
}

export class ModelDocumentFactory extends ABCWidgetFactory<ModelDocument, DocumentRegistry.ICodeModel> {
  static readonly NAME = 'ODE Model';

  constructor(
    private readonly services: Services,
    private readonly assistant: Assistant,
    private readonly tables: TableFiles,
    private readonly editors: CodeEditor.Factory,
    private readonly actions: DocumentActions
  ) {
    super({
      name: ModelDocumentFactory.NAME,
      label: services.trans.__('ODE Model'),
      fileTypes: ['odes'],
      defaultFor: ['odes'],
      modelName: 'text'
    });
  }

  protected createNewWidget(context: DocumentRegistry.CodeContext): ModelDocument {
    return new ModelDocument(context, this.services, this.assistant, this.tables, this.editors);
  }

  protected override defaultToolbarFactory({ context: { model } }: ModelDocument): DocumentRegistry.IToolbarItem[] {
    const { trans } = this.services;
    const offer = () => gallery.offer([['', trans.__('Choose a model')], ...GALLERY.map(titleOf)], '', false);
    const gallery = new Dropdown(trans.__('Gallery'), () => {
      const text = `${GALLERY.find(model => titleOf(model) === gallery.value)}\n`;
      // Nothing of the user's is overwritten.
      if (model.toString().trim() && !GALLERY.includes(model.toString().trim())) this.actions.create(text);
      else model.sharedModel.setSource(text);
      offer();
    });
    offer();
    const send = new ToolbarButton({
      label: trans.__('Send to notebook'),
      tooltip: trans.__('Add this model to a notebook as a cell'),
      onClick: () => this.actions.sendToNotebook(model.toString())
    });
    return [
      { name: 'gallery', widget: new Widget({ node: gallery.node }) },
      { name: 'send', widget: send }
    ];
  }
}
