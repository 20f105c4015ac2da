import {
  KernelCompleterProvider,
  type CompletionHandler,
  type ICompletionContext,
  type ICompletionProvider
} from '@jupyterlab/completer';
import { NAME_PATTERN, type Assistant } from './assistant';
import { modelOffset } from './cell-text';
import { ODES_MIME_TYPE } from './extension';

const isModel = ({ editor }: ICompletionContext) =>
  !!editor &&
  (editor.model.mimeType === ODES_MIME_TYPE || modelOffset(editor.model.sharedModel.getSource()) !== undefined);

/** The completer merges what all its providers offer, and has no setting that leaves one out of some cells. */
export function keepKernelOutOfModels(): void {
  const { prototype } = KernelCompleterProvider;
  const { isApplicable } = prototype;
  prototype.isApplicable = async function (context) {
    return !isModel(context) && isApplicable.call(this, context);
  };
}

/** Gives JupyterLab's completer a model's names and the language's words. */
export class OdeCompletion implements ICompletionProvider {
  readonly identifier = 'odesweep:completion';
  /** Ahead of the words that happen to stand in the text. */
  readonly rank = 2000;

  constructor(private readonly assistant: Assistant) {}

  async isApplicable(context: ICompletionContext): Promise<boolean> {
    return isModel(context);
  }

  async fetch({ text, offset }: CompletionHandler.IRequest): Promise<CompletionHandler.ICompletionItemsReply> {
    // The completer counts characters, and strings count UTF-16 units.
    const before = [...text].slice(0, offset).join('');
    const typed = new RegExp(`${NAME_PATTERN}$`, 'u').exec(before.slice(-200))![0].replace(/^\d+/, '');
    const words = (await this.assistant.wordsAt(text, before.length)).filter(({ name }) => name.startsWith(typed));
    return {
      start: offset - [...typed].length,
      end: offset,
      items: words.map(({ name, kind, help }) => ({ label: name, type: kind, documentation: help }))
    };
  }
}
