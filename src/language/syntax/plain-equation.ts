/**
 * A short cut past the grammar for the commonest statement: an equation of plain arithmetic in ASCII, as importers and
 * scripts write by the thousand. It is ten times as fast. It gives just what `parseStatement` would, or nothing, and
 * leaves every mistake to the grammar.
 */
import { LIMITS } from '../limits';
import { groupLeibniz, type Statement, type Term } from './terms';

const TOKEN = /[ \t]*([A-Za-z_]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\*\*|\{[^{}\n]*\}|[^]|$)/y;
const KEYWORDS = new Set('and or not if else for in const input when at bound'.split(' '));
/** Thrown at anything else. */
const NOT_PLAIN = Symbol();

const isName = (token: string) => /^[A-Za-z_]/.test(token) && !KEYWORDS.has(token);

class PlainReader {
  private token = '';
  /** Where the token starts, and where the one before it ended, in the whole text. */
  private from = 0;
  private to = 0;
  private next = 0;
  private depth = 0;

  constructor(
    private readonly source: string,
    private readonly offset: number
  ) {
    this.advance();
  }

  equation(): Statement {
    const left = this.chain('sum');
    this.expect('=');
    const right = this.chain('sum');
    const { from, token } = this;
    const hasUnit = token[0] === '{' && token.length > 1 && this.take(token);
    const unit = hasUnit ? { text: token.slice(1, -1).trim(), span: this.since(from) } : undefined;
    this.expect('');
    return { span: this.since(this.offset), loops: [], kind: 'equation', left, right, unit, range: undefined };
  }

  private advance(): void {
    this.to = this.offset + this.next;
    TOKEN.lastIndex = this.next;
    this.token = TOKEN.exec(this.source)![1];
    this.next = TOKEN.lastIndex;
    this.from = this.offset + this.next - this.token.length;
  }

  private take(token: string): boolean {
    if (this.token !== token) return false;
    this.advance();
    return true;
  }

  private expect(token: string): void {
    if (!this.take(token)) throw NOT_PLAIN;
  }

  private since(from: number) {
    return { from, to: this.to };
  }

  private chain(level: 'sum' | 'product'): Term {
    const { from } = this;
    const isSum = level === 'sum';
    const signs = isSum ? '+-' : '*/';
    const first = isSum ? this.chain('product') : this.unary();
    if (this.token !== signs[0] && this.token !== signs[1]) return first;
    const operands = [first];
    const operators: string[] = [];
    while (this.token === signs[0] || this.token === signs[1]) {
      operators.push(this.token);
      this.advance();
      operands.push(isSum ? this.chain('product') : this.unary());
      if (!isSum) groupLeibniz(operands, operators);
    }
    return operands.length > 1 ? { kind: 'chain', level, operands, operators, span: this.since(from) } : operands[0];
  }

  private unary(): Term {
    const { from } = this;
    if (++this.depth > LIMITS.nesting) throw NOT_PLAIN;
    let term: Term;
    if (this.take('-')) term = { kind: 'negate', operand: this.unary(), span: this.since(from) };
    else {
      term = this.postfix();
      if (this.take('^') || this.take('**'))
        term = { kind: 'power', base: term, exponent: this.unary(), span: this.since(from) };
    }
    this.depth--;
    return term;
  }

  /** An atom with one suffix of each kind at most, in the order of `x[1]'(0)`. */
  private postfix(): Term {
    const { from, token } = this;
    this.advance();
    if (token === '(') {
      const operand = this.chain('sum');
      this.expect(')');
      return { kind: 'group', operand, span: this.since(from) };
    }
    if (!isName(token)) {
      const value = /^[\d.]/.test(token) ? Number(token) : NaN;
      if (!Number.isFinite(value)) throw NOT_PLAIN;
      return { kind: 'number', value, span: this.since(from) };
    }
    let term: Term = { kind: 'name', name: token, span: this.since(from) };
    if (this.take('[')) term = { kind: 'index', base: term, indices: this.list(']'), span: this.since(from) };
    if (this.take("'")) term = { kind: 'prime', operand: term, span: this.since(from) };
    if (this.take('(')) term = { kind: 'call', callee: term, args: this.list(')'), loops: [], span: this.since(from) };
    return term;
  }

  private list(closer: string): Term[] {
    const terms = [this.chain('sum')];
    while (this.take(',')) terms.push(this.chain('sum'));
    this.expect(closer);
    return terms;
  }
}

/** `source` has no space at its ends, and starts at `offset` in its text. */
export function parsePlainEquation(source: string, offset: number): Statement | undefined {
  try {
    return new PlainReader(source, offset).equation();
  } catch (thrown) {
    if (thrown !== NOT_PLAIN) throw thrown;
    return undefined;
  }
}
