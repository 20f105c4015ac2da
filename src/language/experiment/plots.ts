import { CONTINUOUS, DYNAMIC, Role, symbolsIn, type Expr } from '../../symbolic';
import type { Axis } from './axes';
import { ALREADY_REPORTED, Mistake } from '../diagnostics';
import type { Line } from './keywords';
import { NO_BINDINGS, type Bindings } from '../model/definition';
import type { MeasureReader } from './measures';
import { requireValue, type Model } from '../model/model';
import type { Plotted } from '../syntax/terms';

/** What `@plot` asks for: columns of the trajectories, or of the summary, by name. */
export interface Plot {
  of: 'trajectories' | 'summary';
  columns: string[];
  /** None, x, or y and x. */
  versus: string[];
  /** Those of each that are on a log scale. */
  logs: { columns: string[]; versus: string[] };
  /** For trajectories: what must be followed to draw them. */
  signals: Map<string, Expr>;
  /** The signals that are formulas, named as they are written. They are not saved. */
  formulas: { name: string; unit?: string }[];
  /** The line, after its first word. */
  text: string;
}

/** Reads the `@plot` lines. A measure that is plotted is measured too. */
export function readPlots(
  model: Model,
  lines: readonly Line[],
  measures: MeasureReader,
  { axes }: { axes: Axis[] }
): Plot[] {
  const { scope } = model;
  const swept = new Set(axes.flatMap(axis => axis.columns.map(column => column.name)));
  const labels = new Set(axes.flatMap(axis => axis.labels?.map(label => label.name) ?? []));

  const read = (line: Line & { kind: 'plot' }): Plot => {
    const signals = new Map<string, Expr>();
    const formulas: Plot['formulas'] = [];
    const kinds = new Set<Plot['of']>();

    /** The columns of a term. A formula of parameters is of the same kind as the rest of the line, so it waits for that. */
    const columnsOf = ({ term }: Plotted, bindings: Bindings): (() => string[]) => {
      const known = (kind: Plot['of'], columns: string[]) => (kinds.add(kind), () => columns);
      const asMeasure = () => (kinds.add('summary'), () => measures.item({ left: term }, bindings, line.source));
      const name = scope.lowering.referenceIn(term, bindings);
      if (name !== undefined && (swept.has(name) || measures.columns.has(name))) return known('summary', [name]);
      if (name !== undefined && !scope.definitions.has(name) && labels.has(name))
        throw new Mistake(`${name} is a label, and plots have axes of numbers. Use a swept name.`, term.span);
      if (name === undefined && !measures.isIn(term)) {
        const value = scope.lowering.lower(term, bindings);
        if (symbolsIn([value], ~0).some(symbol => symbol.name === '?')) throw ALREADY_REPORTED;
        const asSignal = () => {
          const text = measures.spell(term, bindings, line.source);
          signals.set(text, requireValue(value, term.span));
          formulas.push({ name: text, unit: model.units.labelOf(term, bindings) });
          return known('trajectories', [text]);
        };
        if (value.roles & (CONTINUOUS | Role.rate)) return asSignal();
        return () => (kinds.has('trajectories') ? asSignal() : asMeasure())();
      }
      const named =
        name === undefined ? undefined : name === 't' || scope.definitions.has(name) ? [name] : scope.arrays.get(name);
      if (!named) return asMeasure();
      for (const element of named) {
        const value = requireValue(
          scope.lowering.lower({ kind: 'name', name: element, span: term.span }, NO_BINDINGS),
          term.span
        );
        if (!(value.roles & DYNAMIC) && kinds.has('summary'))
          throw new Mistake(`${element} is not swept. Add @sweep ${element} = ...`, term.span);
        if (element !== 't') signals.set(element, value);
      }
      return known('trajectories', named);
    };
    const sideOf = (terms: Plotted[], instances: Bindings[]) =>
      instances.flatMap(bindings => terms.map(each => ({ isLog: each.isLog, names: columnsOf(each, bindings) })));
    const [columns, versus] = [
      sideOf(line.terms, scope.lowering.expand(line.loops, NO_BINDINGS)),
      sideOf(line.versus, [NO_BINDINGS])
    ].map(side => side.flatMap(({ isLog, names }) => names().map(name => ({ name, isLog }))));
    if (kinds.size > 1)
      throw new Mistake('One plot cannot show both trajectories and measures. Give each a @plot line.', line.span);
    if (versus.length > 2) throw new Mistake('A plot has three axes at most, as in @plot z vs y vs x.', line.span);
    const namesOf = (side: typeof columns) => side.map(({ name }) => name);
    const logsOf = (side: typeof columns) => namesOf(side.filter(({ isLog }) => isLog));
    return {
      of: [...kinds][0] ?? 'summary',
      columns: namesOf(columns),
      versus: namesOf(versus),
      logs: { columns: logsOf(columns), versus: logsOf(versus) },
      signals,
      formulas,
      text: line.source.slice(line.span.from, line.span.to).replace(/^@plot\s*/, '')
    };
  };
  return lines.flatMap(line => (line.kind === 'plot' ? (scope.attempt(() => read(line)) ?? []) : []));
}
