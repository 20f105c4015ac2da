import { defineLanguageFacet, Language, languageDataProp, LanguageSupport } from '@codemirror/language';
import { NodeType, Parser, Tree, type Input, type PartialParse } from '@lezer/common';
import { styleTags, tags } from '@lezer/highlight';
import { Report } from '../../language/diagnostics';
import { parser } from '../../language/syntax/parser';
import { splitStatements } from '../../language/syntax/statements';
import { modelOffset } from './cell-text';

const data = defineLanguageFacet({ commentTokens: { line: '#' }, closeBrackets: { brackets: ['(', '[', '{', '"'] } });

const statementParser = parser.configure({
  props: [
    styleTags({
      'Keyword LogScale': tags.keyword,
      Directive: tags.meta,
      Number: tags.number,
      Comment: tags.comment,
      'String Unit': tags.string,
      Variable: tags.special(tags.variableName),
      'AddOp MultiplyOp PowerOp CompareOp Prime Superscript': tags.operator
    })
  ]
});

const TOP = NodeType.define({ id: 1, name: 'Model', top: true, props: [[languageDataProp, data]] });
const MAGIC = NodeType.define({ id: 2, name: 'Magic', props: [styleTags({ Magic: tags.meta })] });

class QuietReport extends Report {
  override add(): void {}
}

/** The compiler's grammar, a statement at a time, each with the comments after it. */
class ModelParser extends Parser {
  createParse(input: Input): PartialParse {
    const cellText = input.read(0, input.length);
    const offset = modelOffset(cellText) ?? 0;
    const statements = splitStatements(cellText.slice(offset), new QuietReport(''));
    const starts = [...new Set([0, ...statements.map(({ from }) => from)])].map(from => offset + from);
    const trees = [new Tree(MAGIC, [], [], offset)];
    const parse = {
      parsedPos: offset,
      stoppedAt: null as number | null,
      stopAt: (position: number) => void (parse.stoppedAt = position),
      advance() {
        const end = starts[trees.length] ?? cellText.length;
        trees.push(statementParser.parse(cellText.slice(parse.parsedPos, end)));
        parse.parsedPos = end;
        return end < (parse.stoppedAt ?? Infinity) && end < cellText.length
          ? null
          : new Tree(TOP, trees, [0, ...starts].slice(0, trees.length), end);
      }
    };
    return parse;
  }
}

export const odeLanguage = new LanguageSupport(new Language(data, new ModelParser(), [], 'odes'));
