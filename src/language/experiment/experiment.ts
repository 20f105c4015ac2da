import { DYNAMIC, evaluator, symbolsIn, type Expr } from '../../symbolic';
import { ALREADY_REPORTED, keywordSpan, Mistake, Report, suggest, type Span } from '../diagnostics';
import { NO_BINDINGS, type Bindings } from '../model/definition';
import { spread } from '../model/events';
import { requireValue, type Model } from '../model/model';
import { inliner } from '../model/parameters';
import type { Data, Item, Term } from '../syntax/terms';
import { AxisReader, settable, type Axis } from './axes';
import { withKeywords, type Keywords, type Line } from './keywords';
import { readMeasurements, type Measurements } from './measurements';
import { MeasureReader, type MeasureCall, type MeasureCatalog, type MeasureColumn } from './measures';
import { readNumberOption, readOption, type SolverOptions, type ValueReader } from './options';
import { readPlots, type Plot } from './plots';

export interface Catalog extends MeasureCatalog {
  /** Each lower-case name and alias, and the method that it means. */
  methods: ReadonlyMap<string, string>;
}

/** A formula over parameters, and where it was written. */
export interface Quantity {
  value: Expr;
  span: Span;
}

export interface SaveRequest {
  /** Undefined for all states and observables, and empty for none. */
  names?: Map<string, Expr>;
  every?: Quantity;
  /** `times` rise, and `order` is how they were given. */
  at?: { times: Float64Array; order?: 'rising' | 'falling' | 'mixed'; span: Span };
}

export interface Experiment {
  values: Map<string, number>;
  start: Quantity;
  end: Quantity;
  settle?: Quantity;
  window?: Quantity;
  axes: Axis[];
  calls: MeasureCall[];
  columns: MeasureColumn[];
  /** Undefined if nothing was said. */
  save?: SaveRequest;
  options: SolverOptions;
  /** By state. */
  atol: Map<string, number | 'auto'>;
  optionSpans: Map<string, Span>;
  plots: Plot[];
  /** One for each `@data` line. */
  measurements: Measurements[];
  report: Report;
}

const DEFAULT = keywordSpan('');

/** Reads the `@` lines of a model's text, and the keywords that replace them. Errors are in `report`. */
export function readExperiment(
  model: Model,
  keywords: Keywords,
  catalog: Catalog,
  variable: (name: string, span: Span) => Data | undefined
): Experiment {
  return new ExperimentReader(model, catalog, variable).read(keywords);
}

class ExperimentReader {
  private readonly found: Experiment;
  private readonly measures: MeasureReader;
  private readonly axes: AxisReader;
  private readonly seen = new Set<string>();
  private evaluate?: (value: Expr) => number;

  constructor(
    private readonly model: Model,
    private readonly catalog: Catalog,
    variable: (name: string, span: Span) => Data | undefined
  ) {
    const report = new Report(model.text, model.firstLine);
    const [start, end] = [0, 10].map(value => ({ value: model.graph.number(value), span: DEFAULT }));
    this.found = {
      start,
      end,
      report,
      values: new Map(),
      axes: [],
      calls: [],
      columns: [],
      options: {},
      atol: new Map(),
      optionSpans: new Map(),
      plots: [],
      measurements: []
    };
    model.scope.begin(report, variable);
    this.measures = new MeasureReader(model, catalog);
    this.axes = new AxisReader(model, (value, span) => this.numberOf(value, span));
  }

  read(keywords: Keywords): Experiment {
    const { model, found, measures } = this;
    const { scope } = model;
    for (const [name, value] of Object.entries(keywords.values ?? {})) {
      const span = keywordSpan('values');
      scope.attempt(() => {
        settable(model, name, span, 'set');
        if (!Number.isFinite(value))
          throw new Mistake(`${name} must be one finite number. For several, use sweep=.`, span);
        found.values.set(name, value);
      });
    }
    const lines = withKeywords(
      model.statements,
      keywords,
      model.states.map(state => state.name),
      found.report
    );
    if (typeof keywords.atol === 'number' || typeof keywords.atol === 'string') this.seen.add('atol keyword');
    for (const line of lines) {
      const instances = scope.attempt(() => scope.lowering.expand(line.loops, NO_BINDINGS));
      if (instances) scope.attempt(() => this.line(line, instances));
    }
    if (!lines.some(line => line.kind === 'measure')) scope.attempt(() => measures.defaults(DEFAULT));
    found.plots = readPlots(model, lines, measures, found);
    return Object.assign(found, measures.lists());
  }

  /** Parameters stand for the values that they have when not swept. */
  private numberOf(value: Expr, span: Span): number {
    if (value.op === 'number') return value.value;
    const { graph, ordered, parameters } = this.model;
    const { values } = this.found;
    if (!this.evaluate) {
      const inline = inliner(graph, ordered, new Set(values.keys()));
      const compute = evaluator(graph, ({ name }) => values.get(name) ?? parameters.get(name)?.formula.value ?? NaN);
      this.evaluate = root => compute(inline(root)) as number;
    }
    return this.evaluate(this.fixed(value, span));
  }

  private fixed(value: Expr, span: Span): Expr {
    const symbols = symbolsIn([value], ~0);
    if (symbols.some(symbol => symbol.name === '?')) throw ALREADY_REPORTED;
    const moving = symbols.find(symbol => symbol.roles & DYNAMIC);
    if (moving)
      throw new Mistake(`Only numbers and parameters can stand here, and ${moving.name} changes in time.`, span);
    return value;
  }

  /** A time or a duration. `what` names it in a warning about its unit. */
  private quantity(term: Term, what: string): Quantity {
    const value = this.fixed(this.model.scope.lowering.lower(term, NO_BINDINGS), term.span);
    this.model.units.checkTime(term, what);
    return { value, span: term.span };
  }

  private once(what: string, span: Span): void {
    if (this.seen.has(what)) throw new Mistake(`${what} is given twice. Remove one.`, span);
    this.seen.add(what);
  }

  private line(line: Line, instances: Bindings[]): void {
    const { found, model } = this;
    const each = (items: Item[], read: (item: Item, bindings: Bindings) => void) => {
      for (const bindings of instances) for (const item of items) model.scope.attempt(() => read(item, bindings));
    };
    switch (line.kind) {
      case 'time':
        this.once('@time', line.span);
        [found.start, found.end] = [this.quantity(line.start, 'its start'), this.quantity(line.end, 'its end')];
        break;
      case 'settle':
      case 'window':
        this.once(`@${line.kind}`, line.span);
        found[line.kind] = this.quantity(line.length, `the length of @${line.kind}`);
        break;
      case 'sweep':
      case 'sample': {
        const axis = line.kind === 'sweep' ? this.axes.sweep(line, instances) : this.axes.sample(line, instances);
        for (const { name, span } of axis.columns) this.once(`The axis ${name}`, span);
        // A value given by keyword outranks a sweep in the text.
        const isPinned = ({ name }: { name: string }) => found.values.has(name) && line.span.keyword === undefined;
        const clash = axis.columns.find(column => found.values.has(column.name) && !isPinned(column));
        if (clash) throw new Mistake(`${clash.name} is both set by values and swept. Remove one.`, clash.span);
        const columns = axis.columns.filter(column => !isPinned(column));
        if (columns.length) found.axes.push({ ...axis, columns });
        break;
      }
      case 'measure':
        each(line.items, (item, bindings) => this.measures.item(item, bindings, line.source));
        break;
      case 'save':
        this.save(line, instances);
        break;
      case 'data':
        found.measurements.push(readMeasurements(model, line, instances));
        break;
      case 'solver':
        each(line.items, (item, bindings) => this.option(item, bindings));
    }
  }

  private save({ names, every, times, span }: Line & { kind: 'save' }, instances: Bindings[]): void {
    const { scope } = this.model;
    const save = (this.found.save ??= {});
    if (every || times) this.once('The choice of times to save (by at, or by every)', span);
    if (every) save.every = this.quantity(every, 'the time between samples');
    if (times) {
      const data = times.length === 1 ? scope.lowering.dataOf(times[0]) : undefined;
      const numbers = ArrayBuffer.isView(data)
        ? (data as Float64Array)
        : times.flatMap(term => spread(scope, term, NO_BINDINGS).map(time => this.numberOf(time, term.span)));
      const given = Float64Array.from(numbers);
      const [rises, falls] = [1, -1].map(sign => given.some((time, i) => i > 0 && sign * (time - given[i - 1]) > 0));
      const order = rises ? (falls ? 'mixed' : 'rising') : falls ? 'falling' : undefined;
      for (const term of times) this.model.units.checkTime(term, 'this time to save');
      save.at = { times: given.sort(), order, span: times[0].span };
      if (!save.at.times.every(Number.isFinite)) throw new Mistake('Every time to save must be a finite number.', span);
    }
    for (const [term, bindings] of instances.flatMap(bindings => names.map(term => [term, bindings] as const))) {
      const name = scope.lowering.referenceIn(term, bindings)!;
      save.names ??= new Map();
      if ((name === 'none' && !scope.definitions.has(name)) || name === 't') continue;
      for (const element of scope.definitions.has(name) ? [name] : (scope.arrays.get(name) ?? [name])) {
        const value = scope.lowering.lower({ kind: 'name', name: element, span: term.span }, NO_BINDINGS);
        save.names.set(element, requireValue(value, term.span));
      }
    }
  }

  private option({ left, right }: Item, bindings: Bindings): void {
    const { found, model } = this;
    const reader: ValueReader = {
      numberOf: term => this.numberOf(model.scope.lowering.lower(term, bindings), term.span),
      defines: name => model.scope.definitions.has(name)
    };
    const head = left.kind === 'call' ? left.callee : left;
    if (head.kind !== 'name' || !right || (left.kind === 'call' && (head.name !== 'atol' || left.args.length !== 1))) {
      throw new Mistake('Write an option as name = value, as in rtol = 1e-8 or atol(x) = 1e-12.', left.span);
    }
    const isKeyword = left.span.keyword !== undefined;
    if (left.kind === 'call') {
      const name = model.scope.lowering.referenceIn(left.args[0], bindings) ?? '';
      const states = model.states.map(state => state.name);
      const targets = model.scope.arrays.get(name) ?? [name];
      if (!targets.every(target => model.scope.definitions.get(target)?.kind === 'state')) {
        throw new Mistake(
          `atol is set by state, and ${name || 'this'} is not one. ${suggest(name, states)}`.trim(),
          left.args[0].span
        );
      }
      const tolerance = readNumberOption('atol', right, reader);
      if (!this.seen.has('atol keyword')) for (const target of targets) found.atol.set(target, tolerance);
      return;
    }
    if (!isKeyword) this.once(`The option ${head.name}`, left.span);
    Object.assign(found.options, {
      [head.name]: readOption(head.name, left.span, right, reader, this.catalog.methods)
    });
    if (/^dt(_min|_max)?$/.test(head.name)) model.units.checkTime(right, head.name, bindings);
    found.optionSpans.set(head.name, right.span);
  }
}
