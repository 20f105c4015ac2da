import type { Analysis, NameInfo } from '../../batch';
import type { Word } from '../../language';
import { formatNumber } from '../dom';
import type { Services } from '../services';
import { modelOffset } from './cell-text';

export const NAME_PATTERN = String.raw`@?[\p{ID_Continue}₀-₉]*`;

/** Answers an editor's questions about a model, from the compiler in the worker. Positions count from the cell's start. */
export class Assistant {
  private last?: { cellText: string; analysis: Promise<Analysis> };
  private vocabulary?: Promise<Word[]>;

  constructor(private readonly services: Services) {}

  analyse(cellText: string): Promise<Analysis> {
    if (this.last?.cellText !== cellText) {
      this.last = {
        cellText,
        analysis: this.services.engine.ask('analyse', [{ text: cellText.slice(modelOffset(cellText) ?? 0) }])
      };
    }
    return this.last.analysis;
  }

  roleOf({ role }: NameInfo): string {
    const { trans } = this.services;
    return {
      state: trans.__('state'),
      start: trans.__('start value'),
      parameter: trans.__('parameter'),
      derived: trans.__('derived value'),
      observable: trans.__('observable'),
      const: trans.__('constant'),
      function: trans.__('function'),
      input: trans.__('input')
    }[role];
  }

  summaryOf(info: NameInfo): string {
    const { trans } = this.services;
    const { role, value = NaN, unit, range } = info;
    const amount = [Number.isNaN(value) ? '' : formatNumber(value), unit].filter(Boolean).join(' ');
    const parts = [
      this.roleOf(info),
      role === 'state' && !Number.isNaN(value) ? trans.__('starts at %1', amount) : amount
    ];
    return [...parts, range && trans.__('from %1 to %2', formatNumber(range.low), formatNumber(range.high))]
      .filter(Boolean)
      .join(', ');
  }

  /** The words that make sense at a position: those of its line, and the model's own. */
  async wordsAt(cellText: string, position: number): Promise<{ name: string; kind: string; help: string }[]> {
    const [words, { names }] = await Promise.all([
      (this.vocabulary ??= this.services.engine.ask('words', [])),
      this.analyse(cellText)
    ]);
    const before = cellText.slice(0, position).split(/[\n;]/).at(-1)!.trimStart();
    if (before.includes('#')) return [];
    if (/^@\w*$/.test(before)) return words.filter(word => word.kind === 'line');
    const line = /^(@\w+|input)\s/.exec(before)?.[1];
    const option = /(\w+)\s*=\s*\w*$/.exec(before)?.[1];
    const ofLine = words.filter(
      word => word.line && (word.line === line || (line === '@plot' && word.line === '@measure'))
    );
    const values = ofLine.filter(word => word.option && word.option === option);
    const own = ofLine.filter(word => !word.option);
    if (values.length || (line === '@solver' && !option && !/\(\w*$/.test(before))) return values.length ? values : own;
    const defined = new Map(
      names.filter(({ role }) => role !== 'start').map(info => [info.name.replace(/[['].*/, ''), info])
    );
    return [
      ...[...defined].map(([name, info]) => ({ name, kind: this.roleOf(info), help: this.summaryOf(info) })),
      ...(line === '@solver' ? [] : own),
      ...words.filter(
        word =>
          !word.line &&
          word.kind !== 'line' &&
          !defined.has(word.name) &&
          !own.some(({ name, kind }) => name === word.name && kind === 'keyword')
      )
    ];
  }

  /** What to say of the word at a position, and where that word is. */
  async helpAt(cellText: string, position: number): Promise<{ from: number; to: number; text: string } | undefined> {
    const from =
      position -
      new RegExp(`${NAME_PATTERN}$`, 'u').exec(cellText.slice(Math.max(0, position - 200), position))![0].length;
    const [, digits, word, element] = new RegExp(String.raw`^(\d*)(${NAME_PATTERN})(\[[\d,]+\])?`, 'u').exec(
      cellText.slice(from, from + 200)
    )!;
    const { names } = await this.analyse(cellText);
    const known = (await this.wordsAt(cellText, from + digits.length + word.length)).find(({ name }) => name === word);
    const exact = names.find(({ name }) => name === word + element);
    const text = exact
      ? `${exact.name}: ${this.summaryOf(exact)}`
      : known?.help && (known.help.startsWith(word) ? known.help : `${word}: ${known.help}`);
    return text && known ? { text, from: from + digits.length, to: from + digits.length + word.length } : undefined;
  }
}
