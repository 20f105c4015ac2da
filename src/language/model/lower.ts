import { Role, symbolsIn, type Expr, type Graph, type Operator } from '../../symbolic';
import { BUILTINS, NUMBERS } from './builtins';
import { ALREADY_REPORTED, LimitExceeded, Mistake, suggest, type Report, type Span } from '../diagnostics';
import { LIMITS } from '../limits';
import type { Bindings, Definition } from './definition';
import {
  asApplied,
  asLeibniz,
  asReference,
  isTable,
  type Data,
  type Loop,
  type Reference,
  type Term,
  type TermOf
} from '../syntax/terms';

/** What lowering asks of the names around a term. Resolving a name lowers its formula in turn. */
export interface Names {
  readonly graph: Graph;
  readonly report: Report;
  readonly definitions: ReadonlyMap<string, Definition>;
  /** The elements of each array, by its name. */
  readonly arrays: ReadonlyMap<string, string[]>;
  /** Names on lines that could not be read, whose absence is no further mistake. */
  readonly excused: ReadonlySet<string>;
  /** How many terms are being lowered, one within another. */
  depth: number;
  variable(name: string, span: Span): Data | undefined;
  resolve(definition: Definition): Expr;
  /** Counts work, so that a text which expands without bound is refused quickly. */
  spend(steps: number, span: Span): void;
}

const ARITHMETIC: Record<string, Operator> = { '+': 'add', '-': 'sub', '*': 'mul', '/': 'div', and: 'and', or: 'or' };
/** The operator, and whether its sides are swapped. */
const COMPARISONS: Record<string, [Operator, boolean]> = {
  '<': ['lt', false],
  '<=': ['le', false],
  '>': ['lt', true],
  '>=': ['le', true],
  '==': ['eq', false],
  '!=': ['ne', false]
};

const APPLIED_AT = [0, 't'] as const;

/** Turns terms into expressions. */
export class Lowering {
  /** Gets the first look at every term. Measures use it to give `max(x)` its meaning. */
  intercept?: (term: Term, bindings: Bindings) => Expr | undefined;
  readonly called = new Set<Definition>();
  /** Each call of `pulse`, by its value, so that its numbers can be checked once they are known. */
  readonly pulses = new Map<Expr, { args: Expr[]; span: Span }>();
  private readonly calls = new Map<Definition, Map<number | string, Expr>>();
  private readonly activeFunctions = new Set<Definition>();
  private readonly unknownAt = new WeakSet<Span>();

  constructor(private readonly scope: Names) {}

  lower(term: Term, bindings: Bindings): Expr {
    const { scope } = this;
    scope.spend(1, term.span);
    if (++scope.depth > LIMITS.depth + 400) {
      throw new LimitExceeded(
        `Functions are nested too deeply here: the limit is ${LIMITS.nesting} levels.`,
        term.span
      );
    }
    const value = this.intercept?.(term, bindings) ?? this.read(term, bindings);
    scope.depth--;
    return value;
  }

  /** A number that must be known when the model is compiled. */
  constant(term: Term, bindings: Bindings, what: string): number {
    const value = this.lower(term, bindings);
    if (value.op === 'number') return value.value;
    const [first] = symbolsIn([value], ~0);
    if (first.name === '?') throw ALREADY_REPORTED;
    const cure = first.roles === Role.parameter ? `Write const ${first.name} = ... to fix it.` : '';
    throw new Mistake(`${what} must be constant, but depends on ${first.name}. ${cure}`.trim(), term.span);
  }

  whole(term: Term, bindings: Bindings, what: string): number {
    const value = this.constant(term, bindings, what);
    if (Number.isSafeInteger(value)) return value;
    throw new Mistake(`${what} must be a whole number, but is ${value}. Use floor or round.`, term.span);
  }

  /** One set of bindings for each turn of the loops, the last loop fastest. */
  expand(loops: readonly Loop[], outer: Bindings): Bindings[] {
    let all = [outer];
    for (const { name, first, last, span } of loops) {
      if (name === 't') throw new Mistake('t is time, and cannot count a loop. Use another name.', span);
      // All are paid for before any is made.
      const ranges = all.map(bindings => {
        const [from, to] = [first, last].map(end => this.whole(end, bindings, 'The end of a range'));
        const length = Math.max(0, to - from + 1);
        this.scope.spend(2 * length, span);
        return { bindings, from, length };
      });
      all = ranges.flatMap(({ bindings, from, length }) =>
        Array.from({ length }, (_, i) => new Map(bindings).set(name, this.scope.graph.number(from + i)))
      );
    }
    return all;
  }

  nameOf({ base, indices, order }: Reference, bindings: Bindings): string {
    if (!indices.length && !order) return base;
    const numbers = indices.map(index => this.whole(index, bindings, 'An index'));
    return base + (numbers.length ? `[${numbers.join(',')}]` : '') + "'".repeat(order);
  }

  /** The name that a term refers to, however it is spelt; undefined if it is not a name. */
  referenceIn(term: Term, bindings: Bindings): string | undefined {
    if (term.kind === 'name') return term.name;
    if (term.kind === 'number' || term.kind === 'group') return undefined;
    const { definitions } = this.scope;
    const plain = asReference(term);
    if (plain) return this.nameOf(plain, bindings);
    const leibniz = asLeibniz(term);
    if (leibniz) {
      const isUsersOwn = term.kind === 'call' ? definitions.get('d')?.kind === 'function' : definitions.has('dt');
      const name = this.nameOf(leibniz, bindings);
      const top = term.kind === 'chain' && this.nameOf(asReference(term.operands[0])!, bindings);
      if (!isUsersOwn || (top && !definitions.has(top) && definitions.has(name))) return name;
    }
    if (term.kind !== 'call') return undefined;
    for (const at of APPLIED_AT) {
      const applied = asApplied(term, at);
      const name = applied && this.nameOf(applied, bindings);
      const kind = name && definitions.get(name)?.kind;
      if (kind === 'state') return at ? name : `${name}(0)`;
      if (kind === 'rate' && at) return name;
    }
    return undefined;
  }

  /** What a `$name`, a file or a keyword holds. */
  dataOf(term: Term): Data | undefined {
    if (term.kind === 'data') return term.data;
    if (term.kind !== 'variable' && term.kind !== 'string') return undefined;
    const data = this.scope.variable(term.kind === 'string' ? `"${term.name}` : term.name, term.span);
    if (data !== undefined) return data;
    const message =
      term.kind === 'string'
        ? `The file ${term.name} has not been read. Solve the model from Python, with the file beside it.`
        : `$${term.name} has no value. Define ${term.name} in Python first, as a number, an array or a table.`;
    throw new Mistake(message, term.span);
  }

  unknownName(name: string, span: Span): Mistake {
    const { definitions, arrays } = this.scope;
    const base = name.split(/['[(]/)[0];
    const elements = arrays.get(base);
    if (name.endsWith("'")) {
      const cure = definitions.has(base)
        ? `Give ${base} an equation of that order.`
        : suggest(name, definitions.keys());
      return new Mistake(`${name} is not defined. ${cure}`.trim(), span);
    }
    if (elements) {
      const problem = name === base ? `${name} is an array and needs an index` : `There is no ${name}`;
      return new Mistake(`${problem}: the elements run from ${elements[0]} to ${elements.at(-1)}.`, span);
    }
    if (BUILTINS.has(name)) {
      return new Mistake(
        `${name} is a function. Call it as ${BUILTINS.get(name)!.signature}, or define ${name}.`,
        span
      );
    }
    const otherwise = name === 'time' ? 'Time is t.' : `Define it, as in ${name} = 1.`;
    return new Mistake(`${name} is not defined. ${suggest(name, [...definitions.keys(), 'pi'], otherwise)}`, span);
  }

  private read(term: Term, bindings: Bindings): Expr {
    const g = this.scope.graph;
    const lower = (inner: Term) => this.lower(inner, bindings);
    const name = this.referenceIn(term, bindings);
    if (name !== undefined) return this.named(name, term.span, bindings);
    switch (term.kind) {
      case 'number':
        return g.number(term.value);
      case 'group':
        return lower(term.operand);
      case 'negate':
        return g.neg(lower(term.operand));
      case 'not':
        return g.apply('not', lower(term.operand));
      case 'power':
        return g.apply('pow', lower(term.base), lower(term.exponent));
      case 'chain':
        return this.chain(term, bindings);
      case 'conditional': {
        // A branch that is ruled out may name elements that do not exist, as at the end of a chain.
        const test = lower(term.test);
        if (test.op === 'number') return lower(test.value !== 0 ? term.yes : term.no);
        return g.select(test, lower(term.yes), lower(term.no));
      }
      case 'call':
        return this.call(term, bindings);
      case 'index':
        return this.element(term, bindings);
      case 'prime':
        throw new Mistake("Only a state has a derivative. Write x', with the prime on its name.", term.span);
      case 'list':
        throw new Mistake('A list cannot stand in a formula. Group with round brackets.', term.span);
      case 'string':
        throw new Mistake('A file name cannot stand in a formula. Read it with input u = "file.csv".', term.span);
      default: {
        const data = this.dataOf(term);
        if (typeof data === 'number') return g.number(data);
        throw new Mistake(
          'One number is needed here, but this holds many. Index it, sweep it, or make it an input.',
          term.span
        );
      }
    }
  }

  private named(name: string, span: Span, bindings: Bindings): Expr {
    const { graph, definitions, report, excused } = this.scope;
    const definition = definitions.get(name);
    if (bindings.has(name)) return bindings.get(name)!;
    if (name === 't') return graph.time;
    if (definition?.kind === 'function') {
      if (definition.parameters!.join() === 't') return this.apply(definition, [graph.time], span);
      throw new Mistake(`${name} is a function. Call it as ${name}(${definition.parameters!.join(', ')}).`, span);
    }
    if (definition) return this.scope.resolve(definition);
    if (NUMBERS.has(name)) return graph.number(NUMBERS.get(name)!);
    // Reading goes on with a stand-in, to find the line's other mistakes.
    if (!this.unknownAt.has(span) && !excused.has(name.split(/['[(]/)[0])) {
      report.add('error', span, this.unknownName(name, span).message);
      if (!this.intercept) this.unknownAt.add(span);
    }
    return graph.symbol('?', Role.parameter);
  }

  private chain({ level, operands, operators }: TermOf<'chain'>, bindings: Bindings): Expr {
    const g = this.scope.graph;
    let left = this.lower(operands[0], bindings);
    let verdict: Expr | undefined;
    for (let i = 0; i < operators.length; i++) {
      const operator = operators[i];
      const isDecided =
        left.op === 'number' && (level === 'and' ? left.value === 0 : level === 'or' && left.value !== 0);
      if (isDecided) return g.number(+(level === 'or'));
      const right = this.lower(operands[i + 1], bindings);
      if (level === 'compare') {
        const [op, isSwapped] = COMPARISONS[operator];
        const test = isSwapped ? g.apply(op, right, left) : g.apply(op, left, right);
        [verdict, left] = [verdict ? g.apply('and', verdict, test) : test, right];
      } else {
        left = g.apply(ARITHMETIC[operator], left, right);
      }
    }
    return verdict ?? left;
  }

  /** `$values[i]`, which counts from 0 as in Python. */
  private element({ base, indices, span }: TermOf<'index'>, bindings: Bindings): Expr {
    const data = base.kind === 'variable' ? this.dataOf(base) : undefined;
    const columns = data && isTable(data) ? Object.values(data.columns) : [data];
    const [values] = columns;
    if (typeof values !== 'object' || isTable(values) || columns.length > 1 || indices.length > 1) {
      throw new Mistake('Only an array takes an index. Group with round brackets.', span);
    }
    const index = this.whole(indices[0], bindings, 'An index');
    if (index >= 0 && index < values.length) return this.scope.graph.number(values[index]);
    throw new Mistake(`There is no element ${index}: a Python array counts from 0 to ${values.length - 1}.`, span);
  }

  private call({ callee, args, loops, span }: TermOf<'call'>, bindings: Bindings): Expr {
    const { graph, definitions, excused } = this.scope;
    const reference = asReference(callee);
    if (!reference)
      throw new Mistake('An operator is missing before the bracket. To multiply, write *(.', {
        ...span,
        from: callee.span.to
      });
    const name = this.nameOf(reference, bindings);
    const definition = definitions.get(name);
    const isVariable = bindings.has(name) || name === 't' || NUMBERS.has(name);
    if (definition ? definition.kind !== 'function' && definition.kind !== 'input' : isVariable) {
      throw new Mistake(`${name} is not a function here. To multiply, write ${name}*(...).`, callee.span);
    }
    const values: Expr[] = [];
    for (const inner of this.expand(loops, bindings)) for (const arg of args) values.push(this.lower(arg, inner));
    const expect = (least: number, most: number, signature: string) => {
      if (values.length < least || values.length > most) {
        throw new Mistake(
          `${name} cannot take ${values.length} argument${values.length === 1 ? '' : 's'}. Write ${signature}.`,
          span
        );
      }
    };
    if (definition) {
      const { parameters = ['t'] } = definition;
      expect(parameters.length, parameters.length, `${name}(${parameters.join(', ')})`);
      return definition.kind === 'input' ? graph.data('input', name, values[0]) : this.apply(definition, values, span);
    }
    if (name === 'sum') {
      if (!loops.length) throw new Mistake('sum needs a range, as in sum(x[i] for i in 1..N).', span);
      return values.reduce(graph.add, graph.number(0));
    }
    const builtin = BUILTINS.get(name);
    if (builtin) {
      expect(loops.length && builtin.most === Infinity ? 1 : builtin.least, builtin.most, builtin.signature);
      const value = builtin.build(graph, values);
      if (name === 'pulse' && !this.pulses.has(value)) this.pulses.set(value, { args: values, span });
      return value;
    }
    if (excused.has(reference.base)) throw ALREADY_REPORTED;
    const functions = [...definitions.values()].filter(({ kind }) => kind === 'function').map(known => known.name);
    const cure = suggest(name, [...functions, ...BUILTINS.keys(), 'sum'], `Define it, as in ${name}(a) = 2*a.`);
    throw new Mistake(`There is no function ${name}. ${cure}`, callee.span);
  }

  apply(definition: Definition, values: Expr[], span: Span): Expr {
    const { name, parameters, formula } = definition;
    if (!this.calls.has(definition)) this.calls.set(definition, new Map());
    const calls = this.calls.get(definition)!;
    const key = values.length === 1 ? values[0].id : values.map(value => value.id).join();
    if (!calls.has(key)) {
      if (this.activeFunctions.has(definition)) {
        throw new Mistake(
          `${name} calls itself, and functions may not be recursive. Write the terms out, or use sum.`,
          span
        );
      }
      const bindings = definition.bindings.size ? new Map(definition.bindings) : new Map<string, Expr>();
      parameters!.forEach((parameter, i) => bindings.set(parameter, values[i]));
      const { intercept } = this;
      this.called.add(definition);
      this.activeFunctions.add(definition);
      this.intercept = undefined;
      try {
        calls.set(key, this.lower(formula!, bindings));
      } finally {
        this.activeFunctions.delete(definition);
        this.intercept = intercept;
      }
    }
    return calls.get(key)!;
  }
}
