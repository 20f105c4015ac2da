/** A stretch of the model's text, or the keyword argument that something came from. */
export interface Span {
  readonly from: number;
  readonly to: number;
  readonly keyword?: string;
}

export const keywordSpan = (keyword: string): Span => ({ from: 0, to: 0, keyword });

/** A text, as messages number its lines. */
export interface Listing {
  text: string;
  /** The number of its first line, if that is not 1: in a cell, `%%ode` stands above it. */
  firstLine?: number;
}

export interface Diagnostic {
  severity: 'error' | 'warning';
  message: string;
  span: Span;
}

/** Thrown while one statement is read, and caught to go on with the next. */
export class Mistake extends Error {
  constructor(
    message: string,
    readonly span: Span
  ) {
    super(message);
  }
}

/** A problem after which reading on would only waste time. */
export class LimitExceeded extends Mistake {}

/** Thrown where something rests on a statement whose error has been reported. */
export const ALREADY_REPORTED = new Error('already reported');

const MAX_DIAGNOSTICS = 100;
const MAX_EXCERPT = 100;

/** Kept for the last text, since a hundred diagnostics may each need their place among millions of lines. */
let indexed = { text: '', starts: [0] };

function lineStartsOf(text: string): number[] {
  if (indexed.text !== text) {
    const starts = [0];
    for (let i = 0; i < text.length; i++)
      if (text[i] === '\n' || (text[i] === '\r' && text[i + 1] !== '\n')) starts.push(i + 1);
    indexed = { text, starts };
  }
  return indexed.starts;
}

/** Line and column, from 1, and the line with a caret under the span. */
export function locate(
  { text, firstLine = 1 }: Listing,
  span: Span
): { line: number; column: number; excerpt: string } {
  const starts = lineStartsOf(text);
  let line = 1;
  for (let step = 2 ** 30; step; step >>= 1) if (starts[line - 1 + step] <= span.from) line += step;
  const lead = text.slice(starts[line - 1], span.from);
  const column = lead.replace(/[\u{10000}-\u{10ffff}]/gu, ' ').length + 1;
  const before = [...lead.slice(-4 * MAX_EXCERPT)];
  const after = [.../[^\r\n]*/.exec(text.slice(span.from, span.from + MAX_EXCERPT))![0]];
  const shown = before.length > MAX_EXCERPT ? ['…', ...before.slice(-MAX_EXCERPT / 2)] : before;
  const width = Math.max(
    1,
    Math.min([...text.slice(span.from, Math.min(span.to, span.from + 2 * MAX_EXCERPT))].length, after.length)
  );
  const source = [...shown, ...after].join('').replaceAll('\t', ' ');
  const excerpt = `    ${source}\n    ${' '.repeat(shown.length)}${'^'.repeat(width)}`;
  return { line: firstLine + line - 1, column, excerpt };
}

export function describeDiagnostic(listing: Listing, { message, span }: Diagnostic): string {
  if (span.keyword !== undefined) return span.keyword ? `${span.keyword}: ${message}` : message;
  const { line, column, excerpt } = locate(listing, span);
  return `line ${line}, column ${column}: ${message}\n${excerpt}`;
}

/** Bad text or options. `line` and `column` are those of the first error, and null for a keyword. */
export class ModelError extends Error {
  override readonly name = 'ModelError';
  readonly line: number | null = null;
  readonly column: number | null = null;

  constructor(
    listing: Listing,
    readonly diagnostics: readonly Diagnostic[]
  ) {
    super(diagnostics.map(diagnostic => describeDiagnostic(listing, diagnostic)).join('\n'));
    const { span } = diagnostics[0];
    if (span.keyword === undefined) ({ line: this.line, column: this.column } = locate(listing, span));
  }

  static at(listing: Listing, span: Span, message: string): ModelError {
    return new ModelError(listing, [{ severity: 'error', message, span }]);
  }
}

/** Collects everything that is wrong with a text, so that it can be reported at once. */
export class Report {
  private readonly all = new Map<string, Diagnostic>();

  constructor(
    readonly text: string,
    readonly firstLine?: number
  ) {}

  get diagnostics(): Diagnostic[] {
    const position = ({ span }: Diagnostic) => (span.keyword === undefined ? span.from : this.text.length);
    return [...this.all.values()].sort((a, b) => position(a) - position(b));
  }

  get warnings(): string[] {
    return this.diagnostics.filter(d => d.severity === 'warning').map(d => describeDiagnostic(this, d));
  }

  get errors(): Diagnostic[] {
    return this.diagnostics.filter(d => d.severity === 'error');
  }

  add(severity: Diagnostic['severity'], span: Span, message: string): void {
    // One for each place: a line with `for` would otherwise repeat its mistake for every element.
    const key = `${severity} ${span.keyword === undefined ? span.from : span.keyword + message}`;
    if (this.all.has(key) || (severity === 'warning' && this.all.size >= MAX_DIAGNOSTICS / 2)) return;
    this.all.set(key, { severity, message, span });
    if (this.all.size >= MAX_DIAGNOSTICS) this.throwErrors();
  }

  /** Runs `work`, and records its problem if it has one. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof Mistake) this.add('error', error.span, error.message);
      else if (error !== ALREADY_REPORTED) throw error;
      if (error instanceof LimitExceeded) this.throwErrors();
      return undefined;
    }
  }

  throwErrors(): void {
    const { errors } = this;
    if (errors.length) throw new ModelError(this, errors);
  }
}

/** Edits from one word to another, counting a swap of neighbours as one. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + +(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
  }
  return rows[a.length][b.length];
}

/** A sentence that offers the nearest of `candidates`, or else `otherwise`. */
export function suggest(word: string, candidates: Iterable<string>, otherwise = ''): string {
  const plain = (text: string) => text.slice(0, 64).normalize('NFKC').toLowerCase();
  const wanted = plain(word);
  let best: string | undefined;
  let bestDistance = Math.floor(wanted.length / 3) + (wanted.length > 1 ? 2 : 1);
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const distance = editDistance(wanted, plain(candidate));
    if (distance < Math.min(bestDistance, Math.max(wanted.length, candidate.length)))
      [best, bestDistance] = [candidate, distance];
  }
  return best === undefined ? otherwise : `Did you mean ${best}?`;
}

export function listOf(words: readonly string[], conjunction = 'or'): string {
  const shown = words.length > 30 ? [...words.slice(0, 10), `${words.length - 10} more`] : words;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} ${conjunction} ${shown.at(-1)}` : shown.join('');
}
