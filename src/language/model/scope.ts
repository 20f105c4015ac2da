import { DYNAMIC, Role, type Expr, type Graph } from '../../symbolic';
import { ALREADY_REPORTED, LimitExceeded, Mistake, type Report, type Span } from '../diagnostics';
import { LIMITS } from '../limits';
import type { Definition } from './definition';
import { Lowering, type Names } from './lower';
import { solveForRate } from './mass';
import type { Data, Term } from '../syntax/terms';

/** Thrown to unwind a long chain of definitions, and resolve its far end first. */
class Deferred {
  constructor(readonly definition: Definition) {}
}
const DEFER_AT_DEPTH = 300;

/** A text's names, each turned into an expression when it is first needed, so that order is free. */
export class Scope implements Names {
  readonly definitions = new Map<string, Definition>();
  readonly arrays = new Map<string, string[]>();
  /** For a value: its formula. For a rate: the side of its equation that the rate is not on. */
  readonly formulas = new Map<Definition, Expr>();
  /** The coefficient in front of a rate, as in `C*V' = ...`. */
  readonly leads = new Map<Definition, Expr>();
  readonly lowering: Lowering = new Lowering(this);
  depth = 0;
  private steps = 0;
  private readonly results = new Map<Definition, Expr | null>();
  private readonly active = new Set<Definition>();

  constructor(
    readonly graph: Graph,
    /** Replaced for each experiment that is read against the model. */
    public report: Report,
    public variable: (name: string, span: Span) => Data | undefined,
    readonly excused: ReadonlySet<string>
  ) {}

  define(definition: Definition): void {
    const { name, span } = definition;
    if (this.definitions.has(name)) {
      throw new Mistake(`${name} is defined twice. Remove or rename one of the definitions.`, span);
    }
    this.definitions.set(name, definition);
    const base = /^([^[]+)\[.*\]$/.exec(name)?.[1];
    if (base && !this.arrays.get(base)?.push(name)) this.arrays.set(base, [name]);
  }

  spend(steps: number, span: Span): void {
    if ((this.steps += steps) <= LIMITS.expansion + this.report.text.length) return;
    const limit = LIMITS.expansion.toLocaleString('en');
    throw new LimitExceeded(
      `The arrays, sums and functions expand past the limit of ${limit} operations. Make them smaller.`,
      span
    );
  }

  /** Starts on something new, such as an experiment, with a fresh report and budget. */
  begin(report: Report, variable: Scope['variable']): void {
    [this.report, this.variable, this.steps] = [report, variable, 0];
  }

  /** Runs `work`, which may be started more than once, and reports its problem if it has one. */
  attempt<T>(work: () => T): T | undefined {
    const waiting: Definition[] = [];
    for (;;) {
      const next = waiting.at(-1);
      this.depth = 0;
      try {
        if (!next) return this.report.attempt(work);
        this.report.attempt(() => this.resolve(next));
        waiting.pop();
      } catch (thrown) {
        if (!(thrown instanceof Deferred)) throw thrown;
        const { definition } = thrown;
        if (!waiting.includes(definition)) {
          waiting.push(definition);
        } else {
          this.report.add('error', definition.span, circle([definition.name, '…']));
          this.results.set(definition, null);
        }
      }
    }
  }

  resolve(definition: Definition): Expr {
    const { name, kind, formula } = definition;
    if (kind === 'state') return this.graph.symbol(name, Role.state);
    if (kind === 'start') return this.graph.symbol(name, Role.parameter);
    if (kind === 'input') return this.graph.data('input', name, this.graph.time);
    if (!formula) return this.graph.symbol(name, Role.rate);

    if (!this.results.has(definition)) {
      if (this.active.has(definition)) {
        const path = [...this.active];
        const names = path.slice(path.indexOf(definition)).map(link => link.name);
        throw new Mistake(circle(names), definition.span);
      }
      if (this.depth > DEFER_AT_DEPTH) throw new Deferred(definition);
      const { depth } = this;
      this.active.add(definition);
      try {
        this.results.set(definition, this.report.attempt(() => this.evaluate(definition, formula)) ?? null);
      } finally {
        this.active.delete(definition);
        this.depth = depth;
      }
    }
    const result = this.results.get(definition);
    if (!result) throw ALREADY_REPORTED;
    return result;
  }

  private evaluate(definition: Definition, formula: Term): Expr {
    const { graph, lowering } = this;
    const { name, kind, left, bindings } = definition;
    if (kind === 'const') return graph.number(lowering.constant(formula, bindings, `The value of const ${name}`));
    if (left) {
      // Within its own equation the rate is an unknown.
      const rate = graph.symbol(name, Role.rate);
      const own = new Map(bindings).set(name, rate);
      const residual = graph.sub(lowering.lower(left, own), lowering.lower(formula, own));
      const { lead, rest } = solveForRate(graph, residual, rate, definition.span);
      this.leads.set(definition, lead);
      this.formulas.set(definition, rest);
      return graph.div(rest, lead);
    }
    const value = lowering.lower(formula, bindings);
    this.formulas.set(definition, value);
    return kind === 'value' && !(value.roles & DYNAMIC) ? graph.symbol(name, Role.parameter) : value;
  }
}

export function circle(names: string[]): string {
  const shown = names.length > 12 ? [...names.slice(0, 10), '…'] : names;
  return `${names[0]} is defined in terms of itself: ${[...shown, names[0]].join(' → ')}. Give one of them a value.`;
}
