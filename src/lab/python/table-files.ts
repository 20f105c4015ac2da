import { PathExt } from '@jupyterlab/coreutils';
import type { ServiceManager } from '@jupyterlab/services';
import { decodeBase64Frame, type Source } from '../../batch';
import { messageOf } from '../dom';
import type { EngineClient } from '../engine-client';
import { callInPython } from './spare-kernel';

type Files = NonNullable<Source['files']>;

const REMEMBERED = 16;

/** The tables that a document's text names. Python reads them, as it does for a solve, and again when one changes. */
export class TableFiles {
  /** By the folder, and the files' names and versions. */
  private readonly known = new Map<string, Promise<Files>>();

  constructor(
    private readonly manager: ServiceManager.IManager,
    private readonly engine: EngineClient
  ) {}

  /** Leaves out what the server does not have. While nothing changes, the answer is the same object. */
  async read(text: string, document: string): Promise<Files | undefined> {
    if (!text.includes('"')) return undefined;
    const folder = PathExt.dirname(document);
    const { files } = await this.engine.ask('references', [text]);
    const versions = await Promise.all(files.map(name => this.versionOf(folder, name)));
    const names = files.filter((_, k) => versions[k]);
    if (!names.length) return undefined;
    const key = JSON.stringify([folder, files, versions]);
    if (!this.known.has(key)) this.known.set(key, this.fetch(folder, names, key));
    if (this.known.size > REMEMBERED) this.known.delete(this.known.keys().next().value!);
    return this.known.get(key);
  }

  /** Calls `onChange` when a file is saved, uploaded, renamed or deleted in this tab, until the result is called. */
  watch(onChange: () => void): () => void {
    const { fileChanged } = this.manager.contents;
    const slot = () => onChange();
    fileChanged.connect(slot);
    return () => fileChanged.disconnect(slot);
  }

  private async versionOf(folder: string, name: string): Promise<string | undefined> {
    const path = PathExt.join(folder, name.replace(/(\.xls[xm]):.+$/i, '$1'));
    // Such a name would lead Python elsewhere than the server.
    if (/^([/\\~]|\w:)/.test(name) || /^\.\.(\/|$)/.test(path)) return undefined;
    const found = await this.manager.contents.get(path, { content: false }).catch(() => undefined);
    return found && found.type !== 'directory' ? `${found.last_modified} ${found.size}` : undefined;
  }

  private async fetch(folder: string, names: string[], key: string): Promise<Files> {
    try {
      const reader: [string, string] = ['odesweep._inputs.references', 'encoded_files'];
      return decodeBase64Frame(await callInPython(this.manager, folder, reader, names)) as Files;
    } catch (error) {
      this.known.delete(key);
      const fault = (name: string) => `${name} needs a Python kernel with odesweep to be read: ${messageOf(error)}`;
      return Object.fromEntries(names.map(name => [name, { fault: fault(name) }]));
    }
  }
}
