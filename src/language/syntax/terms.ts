import type { Span } from '../diagnostics';
import type { Table } from './table';

export type { Table };

/** What a `$name`, a file or a keyword brings: a number, an array or a table. */
export type Data = number | ArrayLike<number> | Table;

export const isTable = (data: Data): data is Table => typeof data === 'object' && 'columns' in data;

export type Term = { span: Span } & (
  | { kind: 'number'; value: number }
  | { kind: 'name'; name: string }
  /** `$name`, or a file's name in quotes. */
  | { kind: 'variable' | 'string'; name: string }
  | { kind: 'data'; data: Data }
  | { kind: 'list'; items: Term[] }
  | { kind: 'group' | 'negate' | 'not' | 'prime'; operand: Term }
  /** `operators[i]` stands between operands i and i + 1. */
  | { kind: 'chain'; level: 'or' | 'and' | 'compare' | 'sum' | 'product'; operands: Term[]; operators: string[] }
  | { kind: 'power'; base: Term; exponent: Term }
  | { kind: 'conditional'; test: Term; yes: Term; no: Term }
  | { kind: 'call'; callee: Term; args: Term[]; loops: Loop[] }
  | { kind: 'index'; base: Term; indices: Term[] }
);

export type TermOf<K extends Term['kind']> = Term & { kind: K };

export interface Loop {
  name: string;
  first: Term;
  last: Term;
  span: Span;
}

/** `left`, or `left = right`. */
export interface Item {
  left: Term;
  right?: Term;
}

/** What stands on an axis of `@plot`. */
export interface Plotted {
  term: Term;
  isLog: boolean;
}

export interface UnitText {
  text: string;
  span: Span;
}

export type Statement = { span: Span; loops: Loop[] } & (
  | { kind: 'equation' | 'const'; left: Term; right: Term; unit?: UnitText; range?: Term }
  | { kind: 'input'; left: Term; origin?: Term; unit?: UnitText; items: Item[] }
  | { kind: 'when'; condition: Term; items: Item[] }
  | { kind: 'at'; times: Term[]; every?: Term; until?: Term; items: Item[] }
  | { kind: 'bound'; condition: Term }
  | { kind: 'time'; start: Term; end: Term; unit?: UnitText }
  | { kind: 'settle' | 'window'; length: Term }
  | { kind: 'sweep'; items: Item[] }
  | { kind: 'measure' | 'solver'; items: Item[] }
  | { kind: 'sample'; count: Term; design: TermOf<'name'>; items: Item[] }
  | { kind: 'save'; names: Term[]; every?: Term; times?: Term[] }
  /** `@plot y vs x` has `versus` [x], and `@plot z vs y vs x` has [y, x]. */
  | { kind: 'plot'; terms: Plotted[]; versus: Plotted[] }
  | { kind: 'data'; table: Term; items: Item[] }
);

export type StatementOf<K extends Statement['kind']> = Statement & { kind: K };

export function childrenOf(term: Term): Term[] {
  switch (term.kind) {
    case 'list':
      return term.items;
    case 'chain':
      return term.operands;
    case 'power':
      return [term.base, term.exponent];
    case 'conditional':
      return [term.yes, term.test, term.no];
    case 'call':
      return [term.callee, ...term.args];
    case 'index':
      return [term.base, ...term.indices];
    default:
      return 'operand' in term ? [term.operand] : [];
  }
}

/** A name as it may be written on either side: `x`, `x[i]`, `x''`, `dx/dt`, `d(x, t)`, `x(t)`. */
export interface Reference {
  base: string;
  indices: Term[];
  order: number;
}

const isNamed = (term: Term | undefined, name: string) => term?.kind === 'name' && term.name === name;

export function asReference(term: Term): Reference | undefined {
  if (term.kind === 'name') return { base: term.name, indices: [], order: 0 };
  if (term.kind === 'index') {
    const inner = asReference(term.base);
    return inner && !inner.order ? { ...inner, indices: [...inner.indices, ...term.indices] } : undefined;
  }
  const inner = term.kind === 'prime' ? asReference(term.operand) : undefined;
  return inner && { ...inner, order: inner.order + 1 };
}

/** Reads `dx/dt` and `d(x, t)`. */
export function asLeibniz(term: Term): Reference | undefined {
  if (term.kind === 'call' && isNamed(term.callee, 'd') && term.args.length === 2 && isNamed(term.args[1], 't')) {
    const inner = asReference(term.args[0]) ?? asLeibniz(term.args[0]);
    return inner && { ...inner, order: inner.order + 1 };
  }
  if (term.kind !== 'chain' || !isNamed(term.operands[1], 'dt') || term.operators.join() !== '/') return undefined;
  const top = asReference(term.operands[0]);
  return top && /^d./.test(top.base) ? { ...top, base: top.base.slice(1), order: top.order + 1 } : undefined;
}

/** If a product ends in `dV/dt`, makes that one factor, so that `C*dV/dt` shows its derivative. */
export function groupLeibniz(operands: Term[], operators: string[]): void {
  if (!isNamed(operands.at(-1), 'dt') || operators.at(-1) !== '/' || operators.at(-2) === '/') return;
  const [top, bottom] = operands.slice(-2);
  const span = { ...top.span, to: bottom.span.to };
  const unsigned = top.kind === 'negate' ? top.operand : top;
  const ratio: Term = { kind: 'chain', level: 'product', operands: [unsigned, bottom], operators: ['/'], span };
  if (!asLeibniz(ratio)) return;
  operators.pop();
  operands.splice(-2, 2, unsigned === top ? ratio : { kind: 'negate', operand: ratio, span });
}

/** The reference in `x(0)` if `at` is 0, or in `x(t)` if it is 't'. */
export function asApplied(term: Term, at: 0 | 't'): Reference | undefined {
  if (term.kind !== 'call' || term.args.length !== 1) return undefined;
  const [arg] = term.args;
  return (at === 0 ? arg.kind === 'number' && arg.value === 0 : isNamed(arg, at))
    ? asReference(term.callee)
    : undefined;
}
