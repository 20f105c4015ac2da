import { CodeCell } from '@jupyterlab/cells';
import type { CodeEditor } from '@jupyterlab/codeeditor';
import type { Widget } from '@lumino/widgets';
import type { NameInfo } from '../../batch';
import { MIME_TYPE, restored, type Output } from '../../views';
import { formatNumber } from '../dom';
import { firstLineOf, modelOffset } from '../editor/cell-text';
import type { Setup } from '../operations';
import type { TableFiles } from '../python/table-files';
import type { Subject } from './subject';

/** The cell or the file that the explorer follows. */
export class EditorSubject implements Subject {
  /** What was last read from files, and that together with what only the cell's last run could read. */
  private files?: { read: Setup['files']; all: Setup['files'] };

  /** `owner` is the cell, or the widget that shows the file. */
  constructor(
    readonly model: CodeEditor.IModel,
    readonly owner: CodeCell | Widget,
    private readonly folder: { tables: TableFiles; document: { path: string } },
    readonly identity: object = model
  ) {}

  get cell(): CodeCell | undefined {
    return this.owner instanceof CodeCell ? this.owner : undefined;
  }

  get kind(): Subject['kind'] {
    return this.cell ? 'cell' : 'file';
  }

  /** A cell goes by its first line, and by the comment that opens its model. */
  get title(): string {
    if (!this.cell) return this.owner.title.label;
    const cellText = this.model.sharedModel.getSource();
    const offset = modelOffset(cellText) ?? 0;
    const comment = /^\s*#+(.*)/.exec(cellText.slice(offset))?.[1];
    return [cellText.slice(0, offset).trim(), comment?.trim()].filter(Boolean).join(' · ');
  }

  get source(): Omit<Setup, 'values'> {
    const cellText = this.model.sharedModel.getSource();
    const outputs = this.cell?.model?.outputs;
    const all = Array.from({ length: outputs?.length ?? 0 }, (_, k) => outputs!.get(k));
    const last = all.find(output => output.trusted && output.data[MIME_TYPE])?.data[MIME_TYPE] as Output | undefined;
    const request = last?.request && restored(last.request);
    return {
      text: cellText.slice(modelOffset(cellText) ?? 0),
      firstLine: firstLineOf(cellText),
      variables: request?.variables,
      files: this.files?.all ?? request?.files,
      recall: last?.text
    };
  }

  async readFiles(): Promise<void> {
    const read = await this.folder.tables.read(this.source.text, this.folder.document.path);
    if (read !== this.files?.read) this.files = read && { read, all: { ...this.source.files, ...read } };
  }

  watch(onChange: () => void): () => void {
    const { changed } = this.model.sharedModel;
    const slot = () => onChange();
    changed.connect(slot);
    const unwatchFiles = this.folder.tables.watch(onChange);
    return () => (changed.disconnect(slot), unwatchFiles());
  }

  /** As one edit. */
  write(values: Record<string, number>, names: readonly NameInfo[]): string[] {
    const shared = this.model.sharedModel;
    const cellText = shared.getSource();
    const offset = modelOffset(cellText) ?? 0;
    const changed = names.filter(({ name }) => Object.hasOwn(values, name));
    const text = (name: string) => formatNumber(values[name], 15);
    // Otherwise the edit would be undone together with typing just before or after it.
    const separate = () => (shared as { undoManager?: { stopCapturing(): void } }).undoManager?.stopCapturing();
    separate();
    shared.transact(() => {
      const added = changed
        .filter(({ valueSpan }) => valueSpan === null)
        .map(({ name }) => `\n${name} = ${text(name)}`);
      if (added.length) shared.updateSource(cellText.trimEnd().length, cellText.trimEnd().length, added.join(''));
      for (const { name, valueSpan } of changed
        .filter(info => info.valueSpan)
        .sort((a, b) => b.valueSpan!.from - a.valueSpan!.from)) {
        shared.updateSource(offset + valueSpan!.from, offset + valueSpan!.to, text(name));
      }
    });
    separate();
    return changed.filter(({ valueSpan }) => valueSpan === undefined).map(({ name }) => name);
  }
}
