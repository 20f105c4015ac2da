import type { SyntaxNode, Tree } from '@lezer/common';
import { Mistake, type Report, type Span } from '../diagnostics';
import { LIMITS } from '../limits';
import { parser } from './parser';
import { parsePlainEquation } from './plain-equation';
import { splitStatements } from './statements';
import { explainSyntaxError } from './syntax-errors';
import { groupLeibniz, type Item, type Loop, type Statement, type Term, type TermOf, type UnitText } from './terms';
import { checkWrittenSize } from './written-size';

const SPELLINGS: Record<string, string> = {
  '−': '-',
  '–': '-',
  '×': '*',
  '·': '*',
  '⋅': '*',
  '∙': '*',
  '∗': '*',
  '÷': '/',
  '∕': '/',
  '≤': '<=',
  '≥': '>=',
  '≠': '!='
};
const PRIMES: Record<string, number> = { '″': 2, '‴': 3 };
const LEVELS = { Or: 'or', And: 'and', Comparison: 'compare', Sum: 'sum', Product: 'product' } as const;
/** Nodes that stand beside a statement's expressions. */
const CLAUSES = new Set('Unit Range Every Until Times Design Versus Item Draw Loop'.split(' '));

const TOO_DEEP = `This is nested too deeply: the limit is ${LIMITS.nesting} levels. Name an inner part.`;

const toNumber = (text: string) => Number(text.normalize('NFKC').replace(/[−–]/g, '-'));

function partsOf(node: SyntaxNode): SyntaxNode[] {
  const parts = [];
  for (let part = node.firstChild; part; part = part.nextSibling) {
    if (!/^(Comment|Keyword|Directive|LogScale)$/.test(part.name)) parts.push(part);
  }
  return parts;
}

/** Turns Lezer's tree of one statement into plain objects. */
class Reader {
  private depth = 0;

  constructor(
    private readonly source: string,
    private readonly place: (from: number, to: number) => Span
  ) {}

  statement(top: SyntaxNode): Statement {
    const [node, ...loops] = partsOf(top);
    const parts = partsOf(node);
    const clauses = (name: string) => parts.filter(part => part.name === name);
    const inside = (name: string) => clauses(name).flatMap(clause => this.terms(clause));
    const terms = parts.filter(part => !CLAUSES.has(part.name)).map(part => this.term(part));
    const items = [...clauses('Item'), ...clauses('Draw')].map((item): Item => {
      const [left, right] = this.terms(item);
      return { left, right };
    });
    const unit = clauses('Unit').map((part): UnitText => ({
      text: this.text(part).slice(1, -1).trim(),
      span: this.span(part)
    }))[0];
    const common = { span: this.span(top), loops: loops.map(loop => this.loop(loop)) };
    const [first, second] = terms;
    const [every] = inside('Every');
    switch (node.name) {
      case 'Equation':
      case 'Constant': {
        const kind = node.name === 'Equation' ? 'equation' : 'const';
        return { ...common, kind, left: first, right: second, unit, range: inside('Range')[0] };
      }
      case 'Input':
        return { ...common, kind: 'input', left: first, origin: second, unit, items };
      case 'When':
        return { ...common, kind: 'when', condition: first, items };
      case 'Bound':
        return { ...common, kind: 'bound', condition: first };
      case 'At':
        return { ...common, kind: 'at', times: terms, every, until: inside('Until')[0], items };
      case 'Time':
        return { ...common, kind: 'time', start: first, end: second, unit };
      case 'Settle':
      case 'Window':
        return { ...common, kind: node.name === 'Settle' ? 'settle' : 'window', length: first };
      case 'Sample':
        return { ...common, kind: 'sample', count: first, design: inside('Design')[0] as TermOf<'name'>, items };
      case 'Save':
        return {
          ...common,
          kind: 'save',
          names: terms,
          every,
          times: clauses('Times').length ? inside('Times') : undefined
        };
      case 'Plot': {
        const plotted = (part: SyntaxNode, term: Term) => ({ term, isLog: part.name === 'Logarithmic' });
        const versus = clauses('Versus').flatMap(partsOf);
        return {
          ...common,
          kind: 'plot',
          terms: terms.map((term, k) => plotted(parts[k], term)),
          versus: versus.map(part => plotted(part, this.term(part)))
        };
      }
      case 'Data':
        return { ...common, kind: 'data', table: first, items };
      default:
        return { ...common, kind: node.name.toLowerCase() as 'sweep' | 'measure' | 'solver', items };
    }
  }

  private text(node: SyntaxNode): string {
    return this.source.slice(node.from, node.to);
  }

  private span(node: SyntaxNode): Span {
    return this.place(node.from, node.to);
  }

  private terms(node: SyntaxNode): Term[] {
    return partsOf(node).flatMap(part => (part.name === 'Loop' ? [] : [this.term(part)]));
  }

  private loop(node: SyntaxNode): Loop {
    const [name, first, last] = this.terms(node);
    return { name: (name as TermOf<'name'>).name, first, last, span: this.span(node) };
  }

  private term(node: SyntaxNode): Term {
    this.descend(1, node);
    const term = this.read(node, this.span(node));
    this.depth--;
    return term;
  }

  private descend(levels: number, node: SyntaxNode): void {
    if ((this.depth += levels) <= LIMITS.depth) return;
    throw new Mistake(TOO_DEEP, this.span(node));
  }

  private read(node: SyntaxNode, span: Span): Term {
    switch (node.name) {
      case 'Number': {
        const value = toNumber(this.text(node));
        if (value === Infinity) throw new Mistake('This number is too large: the limit is 1.8e308.', span);
        return { kind: 'number', value, span };
      }
      case 'Name':
        return { kind: 'name', name: this.text(node).normalize(), span };
      case 'Variable':
        return { kind: 'variable', name: this.text(node).slice(1), span };
      case 'String':
        return { kind: 'string', name: this.text(node).slice(1, -1), span };
      case 'Logarithmic':
        return this.terms(node)[0];
      case 'List':
        return { kind: 'list', items: this.terms(node), span };
      case 'Group':
      case 'Not':
        return { kind: node.name === 'Not' ? 'not' : 'group', operand: this.terms(node)[0], span };
      case 'Signed': {
        const [sign, operand] = partsOf(node);
        return this.text(sign) === '+' ? this.term(operand) : { kind: 'negate', operand: this.term(operand), span };
      }
      case 'Scaled':
        return { kind: 'chain', level: 'product', operands: this.terms(node), operators: ['*'], span };
      case 'Power': {
        const [base, , exponent] = partsOf(node);
        this.refuseScaled(exponent, '^');
        return { kind: 'power', base: this.term(base), exponent: this.term(exponent), span };
      }
      case 'Conditional': {
        const [yes, test, no] = this.terms(node);
        return { kind: 'conditional', test, yes, no, span };
      }
      case 'Postfix':
      case 'Reference':
        return this.postfix(node);
      default:
        return this.chain(node, span);
    }
  }

  private chain(node: SyntaxNode, span: Span): Term {
    const level = LEVELS[node.name as keyof typeof LEVELS];
    const operands: Term[] = [];
    const operators: string[] = [];
    for (const part of partsOf(node)) {
      if (part.name.endsWith('Op')) {
        operators.push(SPELLINGS[this.text(part)] ?? this.text(part));
        continue;
      }
      if (operators.length < operands.length) operators.push(level);
      if (operators.at(-1) === '/') this.refuseScaled(part, '/');
      operands.push(this.term(part));
      if (level === 'product') groupLeibniz(operands, operators);
    }
    return operands.length > 1 ? { kind: 'chain', level, operands, operators, span } : operands[0];
  }

  /** People read `1/2x` and `e^2x` both ways. */
  private refuseScaled(operand: SyntaxNode, operator: string): void {
    while (operand.name === 'Signed') operand = operand.lastChild!;
    if (operand.name !== 'Scaled') return;
    const [number, factor] = partsOf(operand).map(part => this.text(part));
    const product = `${number}*${factor}`;
    throw new Mistake(
      `This can be read in two ways. Write ${operator}(${product}) or ${operator}${product}.`,
      this.span(operand)
    );
  }

  private postfix(node: SyntaxNode): Term {
    const [atom, ...suffixes] = partsOf(node);
    let term = this.term(atom);
    this.descend(suffixes.length - 1, node);
    for (const suffix of suffixes) {
      const span = this.place(node.from, suffix.to);
      if (suffix.name === 'Arguments') {
        const loops = suffix.getChildren('Loop').map(loop => this.loop(loop));
        term = { kind: 'call', callee: term, args: this.terms(suffix), loops, span };
      } else if (suffix.name === 'Indices') {
        term = { kind: 'index', base: term, indices: this.terms(suffix), span };
      } else if (suffix.name === 'Superscript') {
        const exponent: Term = { kind: 'number', value: toNumber(this.text(suffix)), span: this.span(suffix) };
        term = { kind: 'power', base: term, exponent, span };
      } else {
        for (let i = PRIMES[this.text(suffix)] ?? 1; i > 0; i--) term = { kind: 'prime', operand: term, span };
      }
    }
    this.depth -= suffixes.length - 1;
    return term;
  }
}

const strictParser = parser.configure({ strict: true });
const eventParser = strictParser.configure({ top: 'Event' });
const isEvent = (source: string) =>
  /^\s*(when|at)\b/.test(source) && source.replace(/#.*|"[^"]*"|{[^}]*}/g, '').includes(':');

/** The tree of a statement, however broken, for the editor. */
export const tolerantTree = (source: string): Tree => parser.parse(source);

/** Parses one statement. `place` turns positions in `source` into spans. */
export function parseStatement(source: string, place: (from: number, to: number) => Span): Statement {
  let tree: Tree;
  try {
    tree = (isEvent(source) ? eventParser : strictParser).parse(source);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const stop = Number(/\d+/.exec(error.message)?.[0] ?? 0);
    // Lezer also gives up on sound text that is very deep.
    let depth = 0;
    for (
      let node: SyntaxNode | null = tolerantTree(source.slice(0, stop)).resolveInner(stop, -1);
      node;
      node = node.parent
    )
      depth++;
    if (depth > LIMITS.depth) throw new Mistake(TOO_DEEP, place(0, stop));
    const { message, from, to } = explainSyntaxError(source, stop);
    throw new Mistake(message, place(from, to));
  }
  return new Reader(source, place).statement(tree.topNode);
}

export interface ParsedText {
  statements: Statement[];
  /** The names that lines with syntax errors may have been meant to define. Their uses are not reported too. */
  excused: Set<string>;
}

export function parseText(text: string, report: Report): ParsedText {
  const parsed: ParsedText = { statements: [], excused: new Set() };
  if (text.length > LIMITS.characters) {
    report.add(
      'error',
      { from: 0, to: 0 },
      'The text is longer than 5 MB, which is the limit. Write repeated lines with for.'
    );
    report.throwErrors();
  }
  const spans = splitStatements(text, report);
  checkWrittenSize(spans, report);
  for (const { from, to, isBroken } of spans) {
    const source = text.slice(from, to);
    const place = (start: number, end: number) => ({ from: from + start, to: from + end });
    const statement = isBroken
      ? undefined
      : (parsePlainEquation(source, from) ?? report.attempt(() => parseStatement(source, place)));
    if (statement) {
      parsed.statements.push(statement);
    } else if (source[0] !== '@') {
      for (const [name] of source
        .split('=', 1)[0]
        .slice(0, 200)
        .matchAll(/[\p{ID_Continue}₀-₉]+/gu)) {
        parsed.excused.add(name).add(name.replace(/^d(?=.)/, ''));
      }
    }
  }
  return parsed;
}
