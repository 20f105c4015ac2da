import { Report } from '../diagnostics';
import { LIMITS } from '../limits';
import { parseStatement } from './parse';
import { splitStatements } from './statements';
import type { Statement, TermOf } from './terms';

/** What a text takes from outside, each in the order of its first use. */
export interface References {
  /** The `$names`, without their `$`. */
  variables: string[];
  files: string[];
}

type Outside = TermOf<'variable' | 'string'>;

/** Looks through every part of a statement, so that a new kind of statement or term needs no case here. */
function outsideTerms(part: unknown): Outside[] {
  if (typeof part !== 'object' || !part) return [];
  const term = part as Outside;
  return term.kind === 'variable' || term.kind === 'string' ? [term] : Object.values(part).flatMap(outsideTerms);
}

/** An option's value may stand in quotes, as in `column = "dose"`. Any other text in quotes names a file. */
function referencesIn(statement: Statement): Outside[] {
  const options =
    statement.kind === 'input' || statement.kind === 'solver' || statement.kind === 'data' ? statement.items : [];
  return outsideTerms(statement).filter(term => term.kind !== 'string' || !options.some(({ right }) => right === term));
}

const mayRefer = (source: string) => /[$"]/.test(source);

/** What must be fetched before a text can be read. A statement with a mistake is passed over. */
export function referencesOf(text: string): References {
  const ignored = new Report(text);
  const spans = text.length <= LIMITS.characters && mayRefer(text) ? splitStatements(text, ignored) : [];
  const terms = spans.flatMap(span => {
    const source = text.slice(span.from, span.to);
    if (span.isBroken || !mayRefer(source)) return [];
    const statement = ignored.attempt(() => parseStatement(source, (from, to) => ({ from, to })));
    return statement ? referencesIn(statement).sort((a, b) => a.span.from - b.span.from) : [];
  });
  const names = (kind: Outside['kind']) => [
    ...new Set(terms.flatMap(term => (term.kind === kind && term.name ? [term.name] : [])))
  ];
  return { variables: names('variable'), files: names('string') };
}
