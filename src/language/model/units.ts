import { Mistake, type Span } from '../diagnostics';
import { BUILTINS } from './builtins';
import { NO_BINDINGS, type Bindings, type Definition } from './definition';
import type { Scope } from './scope';
import { asReference, type Statement, type Table, type Term, type TermOf } from '../syntax/terms';
import { formatUnit, ONE, parseUnit, ratioOf, times, type Powers } from './unit-algebra';

/** Inference stops this deep, and after this many terms: units only advise. */
const MAX_DEPTH = 250;
const MAX_STEPS = 500_000;

/** The unit of a state that has none. No text can spell it. */
const STAND_IN = '?';

interface Context {
  bindings: Bindings;
  /** The units of a function's arguments. */
  args: ReadonlyMap<string, Powers | undefined>;
}

/** The units of a model's names. Constructing it checks them, wherever every term has one. */
export class Units {
  /** As written, by name. Time's is under `t`. */
  readonly labels = new Map<string, string>();
  /** Gets the first look at every call. Measures use it. */
  intercept?: (term: TermOf<'call'>, unitOf: (term: Term) => Powers | undefined) => { unit?: Powers } | undefined;
  private readonly inferred = new Map<Definition, Powers | undefined>();
  /** Where time has no unit, that of the first time that the model gives with one. */
  private firstTime?: Powers;
  private isReadingModel = true;
  private depth = 0;
  private steps = 0;

  constructor(
    private readonly scope: Scope,
    statements: readonly Statement[]
  ) {
    const time = statements.find(statement => statement.kind === 'time')?.unit;
    if (time?.text) this.labels.set('t', time.text);
    for (const { name, kind, unit } of scope.definitions.values()) {
      if (!unit?.text) continue;
      this.labels.set(name, unit.text);
      if (kind === 'start') this.labels.set(name.slice(0, -3), unit.text);
    }
    if (this.labels.size && !scope.report.errors.length) this.checkModel(statements);
    this.isReadingModel = false;
  }

  /** Warns if a term that gives a time or a duration has another unit than time. */
  checkTime(term: Term, what: string, bindings = NO_BINDINGS): void {
    if (!this.labels.size) return;
    this.steps = this.depth = 0;
    this.agreeWithTime(term, what, { bindings, args: new Map() });
  }

  /** Warns if a measure's level has another unit than its signal. */
  checkLevel(signal: Term, level: Term, bindings: Bindings): void {
    if (!this.labels.size) return;
    this.steps = this.depth = 0;
    const context = { bindings, args: new Map() };
    this.agreeUnlessConverted(this.measuredUnit(signal, context), level, context, 'The signal', 'its level');
  }

  private checkModel(statements: readonly Statement[]): void {
    const { scope } = this;
    const checked = new Set<Term>();
    for (const definition of scope.definitions.values()) {
      const { formula, kind } = definition;
      if (!formula || kind === 'function' || checked.has(formula)) continue;
      checked.add(formula);
      scope.attempt(() => this.check(definition, formula));
    }
    for (const statement of statements) {
      if (statement.kind !== 'when' && statement.kind !== 'at' && statement.kind !== 'bound') continue;
      scope.attempt(() => this.checkLine(statement));
    }
  }

  /** The unit of a term, as written if it is a name that has one. */
  labelOf(term: Term, bindings: Bindings): string | undefined {
    if (!this.labels.size) return undefined;
    this.steps = this.depth = 0;
    const written = this.labels.get(this.scope.lowering.referenceIn(term, bindings) ?? '');
    const unit = written ? undefined : this.unitOf(term, { bindings, args: new Map() });
    return unit?.size ? formatUnit(unit) : written;
  }

  /** Refuses a file's column whose header has another unit than `name` has, since nothing is converted. */
  checkColumn({ units = {} }: Table, header: string, name: string, span: Span): void {
    const [given, own] = [Object.hasOwn(units, header) ? parseUnit(units[header]) : undefined, this.ofName(name)];
    if (!given || !own || Math.abs((ratioOf(given, own) ?? 0) - 1) < 1e-9) return;
    throw new Mistake(
      `The column ${header} is in ${units[header]}, but ${name} is in ${formatUnit(own)}. Convert one of them.`,
      span
    );
  }

  ofName(name: string): Powers | undefined {
    const label = this.labels.get(name);
    if (label) return parseUnit(label);
    if (name.endsWith('(0)')) return name.endsWith("'(0)") ? this.ofName(name.slice(0, -3)) : undefined;
    if (name.endsWith("'")) return this.perTime(name);
    const definition = this.scope.definitions.get(name);
    if (!definition?.formula || definition.kind === 'function') return undefined;
    if (!this.inferred.has(definition)) {
      this.inferred.set(definition, undefined);
      const unit = this.unitOf(definition.formula, { bindings: definition.bindings, args: new Map() });
      // `k = 2` says nothing about the unit of k.
      this.inferred.set(definition, this.scope.formulas.get(definition)?.roles ? unit : undefined);
    }
    return this.inferred.get(definition);
  }

  private perTime(derivative: string): Powers | undefined {
    const [amount, time] = [this.ofName(derivative.slice(0, -1)), this.ofName('t')];
    return amount && time && times(amount, time, -1);
  }

  private check({ name, kind, left, bindings, span }: Definition, formula: Term): void {
    const context = { bindings, args: new Map() };
    const own = left
      ? this.unitOf(left, context)
      : this.labels.has(name) || kind === 'rate' || kind === 'start'
        ? this.ofName(name)
        : undefined;
    const subject = left ? 'The left side' : name;
    this.agree(own, this.measuredUnit(formula, context), formula.span, subject, 'its formula');
    if (kind === 'rate' && !left) this.agree(this.perTime(name), own, span, name, 'the unit written');
    if (kind === 'rate' && !left && !own) this.checkRateConstants(name.slice(0, -1), formula, context);
  }

  /** Whatever the unit of a, it cancels in a' = -k*a, and k must be per unit of time. */
  private checkRateConstants(state: string, formula: Term, { bindings }: Context): void {
    const time = this.ofName('t');
    if (!time || this.ofName(state)) return;
    const standIn: Powers = new Map([[STAND_IN, 1]]);
    const context = { bindings, args: new Map([[state, standIn]]) };
    for (const term of formula.kind === 'chain' && formula.level === 'sum' ? formula.operands : [formula]) {
      const unit = this.measuredUnit(term, context);
      const constant = unit?.get(STAND_IN) === 1 && times(unit, standIn, -1);
      const ratio = constant && ratioOf(constant, times(ONE, time, -1));
      if (ratio && !this.isConverted(term, ratio))
        this.agree(times(ONE, time, -1), constant, term.span, 'A rate constant', 'this one');
    }
  }

  private agreeWithTime(term: Term, what: string, context: Context): void {
    if (term.kind === 'list') return term.items.forEach(item => this.agreeWithTime(item, what, context));
    const time = this.ofName('t');
    if (!time && this.isReadingModel && !this.firstTime) {
      const unit = this.measuredUnit(term, context);
      if (unit?.size) this.firstTime = unit;
    }
    const subject = time ? 'Time' : 'Another time in the model';
    this.agreeUnlessConverted(time ?? this.firstTime, term, context, subject, what);
  }

  /** A term without a unit of its own, such as 2*pi, is in whatever unit is needed. */
  private agreeUnlessConverted(own: Powers | undefined, term: Term, context: Context, first: string, second: string) {
    const unit = this.measuredUnit(term, context);
    if (own && unit?.size && !this.isConverted(term, ratioOf(unit, own)))
      this.agree(own, unit, term.span, first, second);
  }

  /** Warns of a quotient such as t/tau whose dimensions cancel, though its scales do not. */
  private checkScale(term: Term, unit: Powers | undefined, subject: string): void {
    const ratio = unit && unit.size > 1 ? ratioOf(unit, ONE) : undefined;
    if (ratio && !this.isConverted(term, ratio))
      this.agree(ONE, unit, term.span, `${subject} must be a pure number, which`, 'this one');
  }

  /** Whether a number in a product is the factor between two units, as 7 is in 7*weeks. */
  private isConverted(term: Term, ratio?: number): boolean {
    if (term.kind === 'group' || term.kind === 'negate') return this.isConverted(term.operand, ratio);
    if (!ratio || term.kind !== 'chain' || term.level !== 'product') return false;
    return term.operands.some((operand, i) => {
      const factor = term.operators[i - 1] === '/' ? 1 / ratio : ratio;
      if (!isPlainNumber(operand)) return this.isConverted(operand, factor);
      return Math.abs(Math.abs(this.scope.lowering.constant(operand, NO_BINDINGS, 'A factor')) / factor - 1) < 1e-9;
    });
  }

  private checkLine(statement: Statement & { kind: 'when' | 'at' | 'bound' }): void {
    const [bindings] = this.scope.lowering.expand(statement.loops, NO_BINDINGS);
    if (!bindings) return;
    const context = { bindings, args: new Map() };
    if (statement.kind === 'bound') return void this.unitOf(statement.condition, context);
    if (statement.kind === 'when') this.unitOf(statement.condition, context);
    else {
      for (const time of statement.times) this.agreeWithTime(time, "this event's time", context);
      if (statement.every) this.agreeWithTime(statement.every, 'the interval', context);
      if (statement.until) this.agreeWithTime(statement.until, 'the last time', context);
    }
    for (const { left, right } of statement.items) {
      if (right)
        this.agree(
          this.unitOf(left, context),
          this.measuredUnit(right, context),
          right.span,
          'The target',
          'its new value'
        );
    }
  }

  private agree(a: Powers | undefined, b: Powers | undefined, span: Span, first: string, second: string): void {
    if (a?.has(STAND_IN) || b?.has(STAND_IN)) return;
    const ratio = a && b ? ratioOf(b, a) : 1;
    if (ratio !== undefined && Math.abs(ratio - 1) < 1e-9) return;
    const cure =
      ratio === undefined
        ? 'The dimensions differ: check the formula and its units.'
        : `Units are not converted: multiply by ${Number(ratio.toPrecision(6))}, or use one scale throughout.`;
    this.scope.report.add(
      'warning',
      span,
      `${first} has the unit ${formatUnit(a!)}, but ${second} has ${formatUnit(b!)}. ${cure}`
    );
  }

  /** Like `unitOf`, but plain numbers, as in `V + 40`, are taken to be in whatever unit is needed. */
  private measuredUnit(term: Term, context: Context): Powers | undefined {
    const unit = this.unitOf(term, context);
    return isPlainNumber(term) ? undefined : unit;
  }

  private common(terms: readonly Term[], context: Context): Powers | undefined {
    const units = terms.map(term => this.measuredUnit(term, context));
    const first = units.find(unit => unit);
    units.forEach((unit, i) => this.agree(first, unit, terms[i].span, 'An earlier term', 'this one'));
    return terms.every((term, i) => units[i] || isPlainNumber(term)) ? first : undefined;
  }

  private unitOf(term: Term, context: Context): Powers | undefined {
    if (this.depth > MAX_DEPTH || ++this.steps > MAX_STEPS) return undefined;
    this.depth++;
    try {
      return this.infer(term, context);
    } finally {
      this.depth--;
    }
  }

  private infer(term: Term, context: Context): Powers | undefined {
    const { lowering, definitions } = this.scope;
    if (term.kind === 'name' && context.args.has(term.name)) return context.args.get(term.name);
    if (term.kind === 'name' && (context.bindings.has(term.name) || (term.name === 'pi' && !definitions.has('pi'))))
      return ONE;
    // An index may rest on an argument, whose value is not known here.
    if (context.args.size && asReference(term)?.indices.length) return undefined;
    const name = lowering.referenceIn(term, context.bindings);
    if (name !== undefined) return this.ofName(name);
    switch (term.kind) {
      case 'number':
        // The 2 of m*v^2/2 is pure, but the 0.1 of -0.1*x may well be a rate.
        return term.value === 0.5 || (Number.isInteger(term.value) && term.value < 10) ? ONE : undefined;
      case 'group':
      case 'negate':
        return this.unitOf(term.operand, context);
      case 'not':
        return (this.unitOf(term.operand, context), undefined);
      case 'conditional':
        if (context.bindings.size) return undefined;
        this.unitOf(term.test, context);
        return this.common([term.yes, term.no], context);
      case 'power': {
        const base = this.unitOf(term.base, context);
        this.checkScale(term.exponent, this.unitOf(term.exponent, context), 'An exponent');
        if (!base?.size || !isPlainNumber(term.exponent)) return base?.size ? undefined : base;
        return times(ONE, base, lowering.constant(term.exponent, NO_BINDINGS, 'A power'));
      }
      case 'chain': {
        if (term.level === 'sum') return this.common(term.operands, context);
        if (term.level === 'compare') return (this.common(term.operands, context), ONE);
        const units = term.operands.map(operand => this.unitOf(operand, context));
        if (term.level !== 'product') return ONE;
        return units.reduce((a, b, i) => a && b && times(a, b, term.operators[i - 1] === '/' ? -1 : 1));
      }
      case 'call':
        return this.ofCall(term, context);
      default:
        return undefined;
    }
  }

  private ofCall(term: TermOf<'call'>, outer: Context): Powers | undefined {
    const { callee, args, loops } = term;
    if (callee.kind !== 'name' || (loops.length && outer.args.size)) return undefined;
    const [bindings] = this.scope.lowering.expand(loops, outer.bindings);
    if (!bindings) return undefined;
    const context = { ...outer, bindings };
    const measured = this.intercept?.(term, arg => this.unitOf(arg, context));
    if (measured) return measured.unit;
    const definition = this.scope.definitions.get(callee.name);
    if (definition?.kind === 'function') {
      const units = new Map(
        definition.parameters!.map((parameter, i) => [parameter, this.measuredUnit(args[i], context)])
      );
      const unit = this.unitOf(definition.formula!, { bindings: definition.bindings, args: units });
      return definition.unit ? this.ofName(callee.name) : unit;
    }
    const rule = callee.name === 'sum' ? 'kept' : BUILTINS.get(callee.name)?.unit;
    if (definition ? definition.kind === 'input' : callee.name === 'pulse') {
      for (const arg of args) this.agreeWithTime(arg, `this argument of ${callee.name}`, context);
      if (!definition) return ONE;
    }
    if (definition || rule === 'unknown') return this.ofName(callee.name);
    if (rule === 'kept') {
      const unit = this.common(args, context);
      if (/^(floor|ceil|round)$/.test(callee.name)) this.checkScale(args[0], unit, `The argument of ${callee.name}`);
      return unit;
    }
    const unit = this.measuredUnit(args[0], context);
    if (typeof rule === 'number') return unit && times(ONE, unit, rule);
    if (rule !== 'dropped' && !hasNumberFactor(args[0])) {
      this.agree(ONE, unit, args[0].span, `The argument of ${callee.name} must be a pure number, which`, 'this one');
    } else if (rule !== 'dropped') {
      this.checkScale(args[0], unit, `The argument of ${callee.name}`);
    }
    return ONE;
  }
}

function isPlainNumber(term: Term): boolean {
  if (term.kind === 'chain') return term.operands.every(isPlainNumber);
  return term.kind === 'number' || ((term.kind === 'group' || term.kind === 'negate') && isPlainNumber(term.operand));
}

/** In exp((V + 40)/5) the 5 is a voltage. */
function hasNumberFactor(term: Term): boolean {
  if (term.kind === 'group' || term.kind === 'negate') return hasNumberFactor(term.operand);
  return term.kind === 'chain' && term.level === 'product' && term.operands.some(isPlainNumber);
}
