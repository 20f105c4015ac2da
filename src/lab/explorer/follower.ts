import type { JupyterFrontEnd } from '@jupyterlab/application';
import type { WidgetTracker } from '@jupyterlab/apputils';
import type { Cell } from '@jupyterlab/cells';
import type { INotebookTracker, NotebookPanel } from '@jupyterlab/notebook';
import type { ModelDocument } from '../document/document';
import { modelOffset } from '../editor/cell-text';
import type { TableFiles } from '../python/table-files';
import { EditorSubject } from './editor-subject';

/** Where a model is, in terms that outlast a reload. A notebook of an old format does not keep its cells' ids. */
export interface Place {
  path: string;
  cell?: { id: string; index: number };
}

const holdsModel = (cell?: Cell | null): cell is Cell =>
  cell?.model?.type === 'code' && modelOffset(cell.model.sharedModel.getSource()) !== undefined;

/** Keeps track of the model at hand. Another kind of cell leaves the last one in place, to be looked at meanwhile. */
export class Follower {
  subject?: EditorSubject;
  private holder?: NotebookPanel | ModelDocument;
  /** For each notebook, an object for each cell's id. A cell that is moved is made anew, and keeps only that. */
  private readonly identities = new WeakMap<object, Map<string, object>>();

  constructor(
    private readonly shell: JupyterFrontEnd.IShell,
    private readonly notebooks: INotebookTracker,
    private readonly documents: WidgetTracker<ModelDocument>,
    private readonly tables: TableFiles,
    private readonly onChange: (subject: EditorSubject | undefined) => void
  ) {
    const follow = () => this.follow();
    shell.currentChanged?.connect(follow);
    documents.currentChanged.connect(follow);
    notebooks.activeCellChanged.connect(follow);
    notebooks.widgetAdded.connect((_, panel) => panel.content.modelContentChanged.connect(follow));
  }

  get place(): Place | undefined {
    const { subject, holder } = this;
    if (!subject || !holder || subject.owner.isDisposed) return undefined;
    const { cell } = subject;
    const { path } = holder.context;
    return {
      path,
      cell: cell && { id: cell.model.id, index: (holder as NotebookPanel).content.widgets.indexOf(cell) }
    };
  }

  /** The model at a place, if its notebook or file is open. */
  async find({ path, cell }: Place): Promise<EditorSubject | undefined> {
    const isThere = ({ context }: NotebookPanel | ModelDocument) => context.path === path;
    const [panel, file] = [this.notebooks.find(isThere), this.documents.find(isThere)];
    await (panel ?? file)?.context.ready;
    if (!cell) return file && this.subjectOfFile(file);
    const cells = panel?.content.widgets ?? [];
    const found = cells.find(({ model }) => model.id === cell.id) ?? cells[cell.index];
    return holdsModel(found) ? this.subjectOf(found, panel!) : undefined;
  }

  turnTo(subject: EditorSubject | undefined): void {
    if (subject?.model === this.subject?.model && subject?.owner === this.subject?.owner) return;
    const gone = () => this.subject === subject && this.turnTo(undefined);
    subject?.owner.disposed.connect(gone);
    this.subject = subject;
    const holds = (widget: NotebookPanel | ModelDocument) => !!subject && widget.contains(subject.owner);
    this.holder = this.notebooks.find(holds) ?? this.documents.find(holds);
    this.onChange(subject);
  }

  private follow(): void {
    const { notebooks, documents, shell } = this;
    const [current, panel, cell, file] = [
      shell.currentWidget,
      notebooks.currentWidget,
      notebooks.activeCell,
      documents.currentWidget
    ];
    if (file && current === file) this.turnTo(this.subjectOfFile(file));
    else if (!panel || current !== panel) return;
    else if (holdsModel(cell)) this.turnTo(this.subjectOf(cell, panel));
    else if (this.subject?.owner === cell) this.turnTo(undefined);
  }

  private subjectOfFile(file: ModelDocument): EditorSubject {
    return new EditorSubject(file.context.model, file, { tables: this.tables, document: file.context });
  }

  private subjectOf(cell: Cell, { context }: NotebookPanel): EditorSubject {
    if (!this.identities.has(context)) this.identities.set(context, new Map());
    const cells = this.identities.get(context)!;
    if (!cells.has(cell.model.id)) cells.set(cell.model.id, {});
    return new EditorSubject(cell.model, cell, { tables: this.tables, document: context }, cells.get(cell.model.id));
  }
}
