import { CONTINUOUS, DYNAMIC, Role, symbolsIn, type Expr } from '../../symbolic';
import { BUILTINS } from '../model/builtins';
import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import type { Bindings } from '../model/definition';
import { requireValue, type Model } from '../model/model';
import { asReference, childrenOf, type Item, type Term, type TermOf } from '../syntax/terms';
import { ONE, times, type Powers } from '../model/unit-algebra';

/** What the language must know of a measure. */
export interface MeasureSignature {
  name: string;
  help: string;
  /** What stands in its brackets. With a count it gives that many columns. */
  takes: 'nothing' | 'signal' | 'signal, level' | 'signal, level?' | 'signal, count';
  /** The powers of the signal's unit and of time's that make its own. */
  unit: { signal: number; time: number };
}

export interface MeasureCatalog {
  measures: ReadonlyMap<string, MeasureSignature>;
  /** Names that are short for several measures. */
  groups: ReadonlyMap<string, readonly string[]>;
}

/** One number that the solver works out for each window. */
export interface MeasureCall {
  symbol: Expr;
  name: string;
  signal?: Expr;
  level?: Expr;
  /** Which of the first `count`, from 0. */
  rank: number;
  span: Span;
}

export interface MeasureColumn {
  name: string;
  /** Over the symbols of calls, and parameters. */
  value: Expr;
  unit?: string;
  span: Span;
}

const MAX_COUNT = 1000;

export const usageOf = ({ name, takes }: MeasureSignature): string =>
  `${name}(${takes.replace('nothing', '').replace('signal', 'x').replace('count', 'n').replace(', level?', '[, level]')})`;

/** The default measures rest on the model alone, and a large one has thousands. */
const defaultsOf = new WeakMap<Model, { calls: MeasureCall[]; columns: MeasureColumn[] }>();

/** Reads the items of `@measure`. */
export class MeasureReader {
  readonly calls = new Map<Expr, MeasureCall>();
  readonly columns = new Map<string, MeasureColumn>();
  private readonly aliases = new Map<string, Expr>();
  private defaulted?: ReturnType<MeasureReader['lists']>;
  private added: string[] = [];
  private isInsideCall = false;

  constructor(
    private readonly model: Model,
    private readonly catalog: MeasureCatalog
  ) {}

  /** Returns the names of the item's columns. `source` is the text that its spans point into. */
  item(item: Item, bindings: Bindings, source: string): string[] {
    this.added = [];
    this.read(item, bindings, source);
    return this.added;
  }

  private read({ left, right }: Item, bindings: Bindings, source: string): void {
    const { lowering, definitions, arrays } = this.model.scope;
    const alias = right && lowering.referenceIn(left, bindings);
    if (right && alias === undefined)
      throw new Mistake('An alias is a plain name, as in swing = max(x) - min(x).', left.span);
    const term = right ?? left;
    const textOf = (part: Term) => this.spell(part, bindings, source);

    const bare = asReference(term);
    if (
      bare &&
      this.knows(bare.base) &&
      !definitions.has(bare.base) &&
      !arrays.has(bare.base) &&
      !this.aliases.has(bare.base)
    ) {
      const takesNothing = this.catalog.measures.get(bare.base)?.takes === 'nothing';
      const names = takesNothing ? undefined : this.model.states.map(state => state.name);
      return this.fanOut(bare.base, names, bare.indices, term, alias, bindings, textOf);
    }
    const name = term.kind === 'call' ? this.measureName(term) : undefined;
    if (term.kind === 'call' && name) {
      const [signal, ...rest] = term.args;
      const elements = signal?.kind === 'name' && !definitions.has(signal.name) ? arrays.get(signal.name) : undefined;
      if (elements) return this.fanOut(name, elements, rest, term, alias, bindings, textOf);
      if (this.catalog.groups.has(name) || this.catalog.measures.get(name)!.takes === 'signal, count') {
        return this.several(name, term, signal ? textOf(signal) : '', alias, bindings);
      }
    }
    this.column(alias ?? textOf(term), term, bindings);
    if (alias) this.aliases.set(alias, this.columns.get(alias)!.value);
  }

  /** The default: the final value of every state, or of every observable if there is no state. */
  defaults(span: Span): void {
    const { model, calls, columns } = this;
    const known = (this.defaulted = defaultsOf.get(model));
    if (known) {
      for (const call of known.calls) calls.set(call.symbol, call);
      for (const column of known.columns) columns.set(column.name, column);
      return;
    }
    const { states, observables, scope } = model;
    const heard = scope.report.errors.length + scope.report.warnings.length;
    const names = states.length ? states.map(state => state.name) : [...observables.keys()];
    this.fanOut('final', names, [], { kind: 'name', name: 'final', span }, undefined, new Map(), () => '');
    if (scope.report.errors.length + scope.report.warnings.length === heard)
      defaultsOf.set(model, (this.defaulted = this.lists()));
  }

  /** All that has been read. Lists of the defaults alone are the same objects each time, and are not to be changed. */
  lists(): { calls: MeasureCall[]; columns: MeasureColumn[] } {
    const { calls, columns, defaulted } = this;
    const isDefault = defaulted?.calls.length === calls.size && defaulted.columns.length === columns.size;
    return isDefault ? defaulted : { calls: [...calls.values()], columns: [...columns.values()] };
  }

  /** Whether a term holds a measure or an alias, or calls something that can only be meant as a measure. */
  isIn(term: Term): boolean {
    const { definitions, arrays } = this.model.scope;
    const isOwn = (name: string) => definitions.has(name) || arrays.has(name);
    if (term.kind === 'name') return this.aliases.has(term.name) || (this.knows(term.name) && !isOwn(term.name));
    if (term.kind !== 'call' || term.callee.kind !== 'name') return childrenOf(term).some(part => this.isIn(part));
    const { name } = term.callee;
    const isFunction = isOwn(name) || BUILTINS.has(name) || name === 'sum' || name === 'd';
    return !isFunction || !!this.measureName(term) || term.args.some(part => this.isIn(part));
  }

  private knows(name: string): boolean {
    return this.catalog.measures.has(name) || this.catalog.groups.has(name);
  }

  /** `max(x)` is a measure and `max(x, y)` a function. Inside a measure, a model's own function wins. */
  private measureName({ callee, args, loops }: TermOf<'call'>): string | undefined {
    if (callee.kind !== 'name' || !this.knows(callee.name) || loops.length) return undefined;
    if (this.model.scope.definitions.get(callee.name)?.kind === 'function') return undefined;
    return BUILTINS.has(callee.name) && args.length !== 1 ? undefined : callee.name;
  }

  private fanOut(
    name: string,
    signals: string[] | undefined,
    rest: Term[],
    { span }: Term,
    alias: string | undefined,
    bindings: Bindings,
    textOf: (term: Term) => string
  ): void {
    for (const signal of signals ?? ['']) {
      const args: Term[] = signal ? [{ kind: 'name', name: signal, span }, ...rest] : rest;
      const call: Term = { kind: 'call', callee: { kind: 'name', name, span }, args, loops: [], span };
      const label = alias && signals && signals.length > 1 ? `${alias}_${signal}` : alias;
      if (this.catalog.groups.has(name) || this.catalog.measures.get(name)!.takes === 'signal, count') {
        this.several(name, call, signal, label, bindings);
      } else {
        this.column(label ?? `${name}(${[signal, ...rest.map(textOf)].join(', ')})`, call, bindings, name);
      }
    }
  }

  /** A group's members, or the first n of something, a column each. */
  private several(
    name: string,
    call: TermOf<'call'>,
    signal: string,
    alias: string | undefined,
    bindings: Bindings
  ): void {
    for (const member of this.catalog.groups.get(name) ?? []) {
      const term = { ...call, callee: { ...call.callee, name: member } } as Term;
      this.column(alias ? `${alias}_${member}` : `${member}(${signal})`, term, bindings, member);
    }
    if (this.catalog.groups.has(name)) return;
    const count = this.countOf(name, call, bindings);
    for (let rank = 0; rank < count; rank++) {
      this.column(alias ? `${alias}_${rank + 1}` : `${name}_${rank + 1}(${signal})`, call, bindings, name, rank);
    }
  }

  private countOf(name: string, { args, span }: TermOf<'call'>, bindings: Bindings): number {
    const count = args.length === 2 ? this.model.scope.lowering.whole(args[1], bindings, 'The count') : 0;
    if (count >= 1 && count <= MAX_COUNT) return count;
    throw new Mistake(`Write ${name}(x, n) or ${name}[n], with n from 1 to ${MAX_COUNT}.`, span);
  }

  /** Adds a column for `term`, which is a call of the measure `known` if that is given. */
  private column(name: string, term: Term, bindings: Bindings, known?: string, rank?: number): void {
    const { scope, units } = this.model;
    const { span } = term;
    scope.lowering.intercept = (inner, innerBindings) => this.intercept(inner, innerBindings);
    units.intercept = (call, unitOf) => this.unitOf(call, unitOf);
    this.isInsideCall = false;
    try {
      const value = known
        ? this.call(known, term as TermOf<'call'>, bindings, rank)
        : scope.lowering.lower(term, bindings);
      const [moving] = symbolsIn([value], CONTINUOUS | Role.rate);
      if (moving) {
        const { name: example } = term.kind === 'name' ? term : moving;
        throw new Mistake(
          `${example} changes in time, and needs a measure, as in final(${example}) or mean(${example}).`,
          span
        );
      }
      if (this.columns.has(name) && this.columns.get(name)!.value !== value) {
        throw new Mistake(`Two measures are both named ${name}. Rename one.`, span);
      }
      const keepsUnit = term.kind === 'call' && this.catalog.measures.get(known ?? this.measureName(term) ?? '')?.unit;
      const labelled = keepsUnit && keepsUnit.signal === 1 && !keepsUnit.time ? term.args[0] : term;
      this.added.push(name);
      this.columns.set(name, { name, value, span, unit: units.labelOf(labelled, bindings) });
    } finally {
      scope.lowering.intercept = units.intercept = undefined;
    }
  }

  private intercept(term: Term, bindings: Bindings): Expr | undefined {
    const { definitions, arrays } = this.model.scope;
    const head = term.kind === 'call' ? term.callee : term;
    if (head.kind !== 'name') return undefined;
    if (term.kind === 'name' && !this.isInsideCall && this.aliases.has(term.name)) return this.aliases.get(term.name);
    const name = term.kind === 'call' ? this.measureName(term) : undefined;
    if (name && this.isInsideCall)
      throw new Mistake(`A measure cannot stand inside another. Measure ${name} on its own.`, term.span);
    if (name) return this.call(name, term as TermOf<'call'>, bindings);
    const isDefined =
      [definitions, arrays, bindings, BUILTINS].some(names => names.has(head.name)) ||
      /^(t|e|pi|π|sum|d)$/.test(head.name);
    if (isDefined || this.isInsideCall) return undefined;
    const measures = [...this.catalog.measures.keys(), ...this.catalog.groups.keys()];
    if (this.knows(head.name))
      throw new Mistake(`${head.name} needs an argument here, as in ${head.name}(x).`, head.span);
    const candidates = term.kind === 'call' ? measures : [...measures, ...definitions.keys(), ...this.aliases.keys()];
    throw new Mistake(
      `Unknown measure ${head.name}. ${suggest(head.name, candidates, `Use ${listOf(measures)}.`)}`,
      head.span
    );
  }

  private call(name: string, term: TermOf<'call'>, bindings: Bindings, rank?: number): Expr {
    const { graph, scope } = this.model;
    const { args, span } = term;
    const signature = this.catalog.measures.get(name);
    const isCounted = signature?.takes === 'signal, count';
    if (!signature || (isCounted && rank === undefined && this.countOf(name, term, bindings) > 1)) {
      throw new Mistake(`${name} gives several columns, so it cannot stand in a formula. Measure it on its own.`, span);
    }
    const most = signature.takes === 'nothing' ? 0 : signature.takes.split(',').length;
    if (args.length > most || args.length < most - +signature.takes.endsWith('?'))
      throw new Mistake(`Write ${usageOf(signature)}.`, span);
    this.isInsideCall = true;
    let [signal, level]: (Expr | undefined)[] = args
      .slice(0, isCounted ? 1 : 2)
      .map(arg => requireValue(scope.lowering.lower(arg, bindings), span));
    this.isInsideCall = false;
    if (level) this.model.units.checkLevel(args[0], args[1], bindings);
    if (level && level.roles & DYNAMIC) [signal, level] = [graph.sub(signal!, level), graph.number(0)];
    const symbol = graph.symbol(`${name} ${signal?.id} ${level?.id} ${rank ?? 0}`, Role.measure);
    this.calls.set(symbol, { symbol, name, signal, level, rank: rank ?? 0, span });
    // A bound is met to rounding error within a step, which must not show.
    const bounds = name === 'min' || name === 'max' ? this.model.bounds.filter(({ state }) => state === signal) : [];
    return bounds.reduce((value, { end, limit }) => graph.apply(end === 'low' ? 'max' : 'min', value, limit), symbol);
  }

  private unitOf(call: TermOf<'call'>, unitOf: (term: Term) => Powers | undefined): { unit?: Powers } | undefined {
    const powers = this.catalog.measures.get(this.measureName(call) ?? '')?.unit;
    if (!powers) return undefined;
    const signal = powers.signal ? unitOf(call.args[0]) : ONE;
    const time = powers.time ? this.model.units.ofName('t') : ONE;
    return { unit: signal && time && times(times(ONE, signal, powers.signal), time, powers.time) };
  }

  /** A term as written, with the variables of the line's loops filled in. */
  spell(term: Term, bindings: Bindings, source: string): string {
    const isBound = (part: Term): boolean =>
      part.kind === 'name' ? bindings.has(part.name) : childrenOf(part).some(isBound);
    const { from, to } = term.span;
    if (!bindings.size || !isBound(term)) return source.slice(from, to).replace(/(?:\s|#.*)*[\r\n]\s*/g, ' ');
    if (term.kind === 'name') return String(bindings.get(term.name)!.value);
    const reference = asReference(term);
    if (reference) return this.model.scope.lowering.nameOf(reference, bindings);
    let [text, position] = ['', from];
    for (const child of childrenOf(term)) {
      text += source.slice(position, child.span.from) + this.spell(child, bindings, source);
      position = child.span.to;
    }
    return text + source.slice(position, to);
  }
}
