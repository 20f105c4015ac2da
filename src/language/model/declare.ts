import { keywordSpan, LimitExceeded, Mistake, suggest, type Span } from '../diagnostics';
import { LIMITS } from '../limits';
import { NO_BINDINGS, type Bindings, type Definition } from './definition';
import type { Scope } from './scope';
import {
  asApplied,
  asLeibniz,
  asReference,
  childrenOf,
  type Reference,
  type Statement,
  type StatementOf,
  type Term
} from '../syntax/terms';
import { isName, RESERVED } from '../syntax/tokens';

/** Values kept outside the text. They define a name, or replace the text's value for it. */
export interface GivenValues {
  states?: Record<string, number>;
  parameters?: Record<string, number>;
  constants?: Record<string, number>;
}

/** An equation that is not solved for one name: a row of a mass matrix, or an algebraic equation. */
export interface Balance {
  left: Term;
  right: Term;
  span: Span;
  bindings: Bindings;
}

export interface Declarations {
  /** In the order of their equations. */
  states: Definition[];
  balances: Balance[];
  inputs: [Definition, StatementOf<'input'>][];
}

type Defining = StatementOf<'equation' | 'const' | 'input'>;

const orderOf = (name: string) => /'*$/.exec(name)![0].length;
const withoutPrimes = (name: string) => name.slice(0, name.length - orderOf(name));
const derivativeIn = (term: Term): Reference | undefined =>
  asLeibniz(term) ?? asReference(term) ?? asApplied(term, 't');

/** Enters every name that the statements define into the scope, without reading any formula yet. */
export function declare(scope: Scope, statements: readonly Statement[], given: GivenValues): Declarations {
  return new Declarer(scope).run(statements, given);
}

class Declarer {
  private readonly found: Declarations = { states: [], balances: [], inputs: [] };

  constructor(private readonly scope: Scope) {}

  run(statements: readonly Statement[], given: GivenValues): Declarations {
    const { scope } = this;
    const defining = statements.filter((s): s is Defining => ['equation', 'const', 'input'].includes(s.kind));
    // The sizes and indices of arrays rest on constants and functions, so those come first.
    const hasIndices = ({ loops, left }: Defining) =>
      loops.length > 0 || /\[/.test(scope.report.text.slice(left.span.from, left.span.to));
    const enter = (statement: Defining) => {
      for (const bindings of scope.attempt(() => scope.lowering.expand(statement.loops, NO_BINDINGS)) ?? []) {
        scope.attempt(() => this.statement(statement, bindings));
      }
    };
    defining.filter(statement => !hasIndices(statement)).forEach(enter);
    this.given(given, name => !name.includes('['));
    const indexed = defining.filter(hasIndices);
    indexed.filter(({ kind }) => kind === 'const').forEach(enter);
    indexed.filter(({ kind }) => kind !== 'const').forEach(enter);
    this.given(given, name => name.includes('['));

    this.balancedStates();
    this.statesWithoutPrimes();
    const position = new Map(Object.keys(given.states ?? {}).map((name, i, all) => [name, i - all.length]));
    const rank = ({ name, span }: Definition) => position.get(name) ?? span.from;
    this.found.states.sort((a, b) => rank(a) - rank(b));
    return this.found;
  }

  private define(definition: Definition): Definition {
    const base = definition.name.split(/['[(]/)[0];
    if (RESERVED.has(base) || !isName(base)) {
      const reason = base === 't' ? 'is time' : RESERVED.has(base) ? 'is reserved' : 'is not a name';
      const cure = base === 't' ? 'Use another name, or set the span with @time.' : 'Use another name.';
      throw new Mistake(`${base} ${reason}, and cannot be defined. ${cure}`, definition.span);
    }
    this.scope.define(definition);
    return definition;
  }

  private statement(statement: Defining, bindings: Bindings): void {
    const { left, unit } = statement;
    const nameOf = (reference: Reference) => this.scope.lowering.nameOf(reference, bindings);
    const plain = asReference(left);
    const common = { span: left.span, bindings, unit };
    if (statement.kind !== 'equation' && (!plain || plain.order)) {
      throw new Mistake(`A plain name must follow ${statement.kind}.`, left.span);
    }
    if (statement.kind === 'input') {
      this.found.inputs.push([this.define({ ...common, name: nameOf(plain!), kind: 'input' }), statement]);
      return;
    }
    const { right: formula, range, span } = statement;
    const defined = { ...common, formula, range };
    const derivative = derivativeIn(left);
    const start = asApplied(left, 0);
    const callee = left.kind === 'call' ? asReference(left.callee) : undefined;
    if (derivative?.order) {
      this.rate({ ...defined, name: nameOf(derivative), kind: 'rate' });
    } else if (plain) {
      this.define({ ...defined, name: nameOf(plain), kind: statement.kind === 'const' ? 'const' : 'value' });
    } else if (start) {
      this.define({ ...defined, name: `${nameOf(start)}(0)`, kind: 'start' });
    } else if (left.kind === 'call' && callee && !left.loops.length) {
      const name = nameOf(callee);
      const parameters = left.args.map(arg => (arg.kind === 'name' ? arg.name : ''));
      if (callee.order || parameters.includes('') || new Set(parameters).size < parameters.length) {
        const cure = `A start value is written ${name}(0), whatever the start time; a function takes distinct names, as in f(a, b).`;
        throw new Mistake(`This is neither a start value nor a function. ${cure}`, left.span);
      }
      this.define({ ...defined, name, kind: 'function', parameters });
    } else {
      this.found.balances.push({ left, right: formula, span, bindings });
    }
  }

  /** Defines a highest derivative, and the states below it. */
  private rate(definition: Definition): void {
    const { name, span } = definition;
    const base = withoutPrimes(name);
    const existing = this.scope.definitions.get(base);
    if (existing) {
      const cure = existing.kind === 'state' ? 'Remove one of them.' : `For its start value, write ${base}(0) = ...`;
      const problem = existing.kind === 'state' ? 'has two equations' : 'has both a differential equation and a value';
      throw new Mistake(`${base} ${problem}. ${cure}`, existing.span.from > span.from ? existing.span : span);
    }
    for (let order = 0; order < orderOf(name); order++) this.state(base + "'".repeat(order), span);
    this.define(definition);
  }

  private state(name: string, span: Span): void {
    if (this.found.states.push(this.define({ name, kind: 'state', span, bindings: NO_BINDINGS })) > LIMITS.states) {
      throw new LimitExceeded(
        `The model has more than ${LIMITS.states.toLocaleString('en')} states, which is the limit.`,
        span
      );
    }
  }

  private given({ states, parameters, constants }: GivenValues, isDue: (name: string) => boolean): void {
    const groups = [
      ['states', 'start', states],
      ['parameters', 'value', parameters],
      ['constants', 'const', constants]
    ] as const;
    for (const [keyword, kind, values] of groups) {
      const span = keywordSpan(keyword);
      for (const [key, value] of Object.entries(values ?? {}).filter(([name]) => isDue(name))) {
        const name = kind === 'start' && !key.endsWith('(0)') ? `${key}(0)` : key;
        const formula: Term = { kind: 'number', value, span };
        const existing = this.scope.definitions.get(name);
        this.scope.attempt(() => {
          if (!Number.isFinite(value)) throw new Mistake(`${key} must be a finite number.`, span);
          if (!existing) return this.define({ name, kind, span, formula, bindings: NO_BINDINGS });
          if (existing.kind === kind || existing.kind === 'value' || existing.kind === 'const') {
            return Object.assign(existing, { kind, formula });
          }
          throw new Mistake(`${key} is defined as a ${existing.kind} in the text. Remove it from ${keyword}.`, span);
        });
      }
    }
  }

  /** The derivatives in a term that have no equation of their own. */
  private freeRates(term: Term, bindings: Bindings, names: Set<string>): Set<string> {
    const { lowering, definitions } = this.scope;
    const derivative = derivativeIn(term);
    if (derivative?.order) {
      const name = lowering.nameOf(derivative, bindings);
      const isDivision = term.kind === 'chain' && definitions.has('dt');
      if (!isDivision && !definitions.has(withoutPrimes(name))) names.add(name);
    } else {
      for (const inner of lowering.expand(term.kind === 'call' ? term.loops : [], bindings)) {
        const test = term.kind === 'conditional' ? constantTest(this.scope, term.test, inner) : undefined;
        const children =
          term.kind === 'conditional' && test !== undefined ? [test ? term.yes : term.no] : childrenOf(term);
        for (const child of children) this.freeRates(child, inner, names);
      }
    }
    return names;
  }

  /** Finds the states in balances. A balance with one derivative, which no other has, becomes that one's formula. */
  private balancedStates(): void {
    const { scope, found } = this;
    const mentions = found.balances.map(({ left, right, bindings }) => [
      ...(scope.attempt(() => this.freeRates(right, bindings, this.freeRates(left, bindings, new Set()))) ?? [])
    ]);
    const highest = new Map<string, string>();
    for (const name of mentions.flat()) {
      if (name.length > (highest.get(withoutPrimes(name))?.length ?? 0)) highest.set(withoutPrimes(name), name);
    }
    const rates = mentions.map(names => names.filter(name => highest.get(withoutPrimes(name)) === name));
    const counts = new Map<string, number>();
    for (const name of rates.flat()) counts.set(name, (counts.get(name) ?? 0) + 1);
    found.balances = found.balances.filter(({ left, right, span, bindings }, i) => {
      const isSolvable = rates[i].length === 1 && counts.get(rates[i][0]) === 1;
      for (const name of rates[i].filter(rate => !scope.definitions.has(rate))) {
        scope.attempt(() =>
          this.rate({ name, kind: 'rate', span, bindings, ...(isSolvable && { left, formula: right }) })
        );
      }
      return !isSolvable;
    });
  }

  /** A name with a start value and no derivative is a state by `dx = ...`, or the unknown of an algebraic equation. */
  private statesWithoutPrimes(): void {
    const { scope } = this;
    for (const start of [...scope.definitions.values()].filter(({ kind }) => kind === 'start')) {
      const name = start.name.slice(0, -3);
      const existing = scope.definitions.get(name);
      const shorthand = scope.definitions.get(`d${name}`);
      if (existing?.kind === 'state' || scope.excused.has(name.split(/['[]/)[0])) continue;
      scope.attempt(() => {
        if (existing?.kind === 'rate') {
          throw new Mistake(`${name} is given by its equation, and takes no start value. Remove this one.`, start.span);
        } else if (existing) {
          throw new Mistake(
            `${name} has a start value, but is defined without a derivative. Write ${name}' = ...`,
            existing.span
          );
        } else if (shorthand?.kind === 'value') {
          this.rate({ ...shorthand, name: `${name}'`, kind: 'rate' });
          const { span } = shorthand;
          const alias: Term = { kind: 'name', name: `${name}'`, span };
          scope.definitions.set(shorthand.name, { ...shorthand, kind: 'rate', formula: alias });
        } else if (this.found.balances.length) {
          this.state(name, start.span);
        } else {
          const states = this.found.states.map(state => state.name);
          const cure = suggest(name, states, `Add ${name}' = ..., or write ${name} = ... for a parameter.`);
          throw new Mistake(`${name} has a start value but no equation. ${cure}`, start.span);
        }
      });
    }
  }
}

/** The value of a test that only loop variables decide. */
function constantTest(scope: Scope, test: Term, bindings: Bindings): boolean | undefined {
  const isFixed = (term: Term): boolean =>
    term.kind === 'name'
      ? bindings.has(term.name) || scope.definitions.get(term.name)?.kind === 'const'
      : childrenOf(term).every(isFixed);
  return isFixed(test) ? scope.lowering.constant(test, bindings, 'This test') !== 0 : undefined;
}
