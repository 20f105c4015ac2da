import { DYNAMIC, type Expr } from '../../symbolic';
import type { Axis } from './axes';
import { Mistake } from '../diagnostics';
import type { Line } from './keywords';
import { NO_BINDINGS, type Bindings } from '../model/definition';
import type { MeasureReader } from './measures';
import { requireValue, type Model } from '../model/model';
import type { Term } from '../syntax/terms';

/** What `@plot` asks for: columns of the trajectories, or of the summary, by name. */
export interface Plot {
  of: 'trajectories' | 'summary';
  columns: string[];
  /** None, x, or y and x. */
  versus: string[];
  /** For trajectories: what must be saved to draw them. */
  signals: Map<string, Expr>;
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
    const kinds = new Set<Plot['of']>();
    const columnsOf = (term: Term, bindings: Bindings): string[] => {
      const name = scope.lowering.referenceIn(term, bindings);
      if (name !== undefined && (swept.has(name) || measures.columns.has(name))) return (kinds.add('summary'), [name]);
      if (name !== undefined && !scope.definitions.has(name) && labels.has(name))
        throw new Mistake(`${name} is a label, and plots have axes of numbers. Use a swept name.`, term.span);
      const named =
        name === undefined ? undefined : name === 't' || scope.definitions.has(name) ? [name] : scope.arrays.get(name);
      if (!named) return (kinds.add('summary'), measures.item({ left: term }, bindings, line.source));
      for (const element of named) {
        const value = requireValue(
          scope.lowering.lower({ kind: 'name', name: element, span: term.span }, NO_BINDINGS),
          term.span
        );
        if (!(value.roles & DYNAMIC) && kinds.has('summary'))
          throw new Mistake(`${element} is not swept. Add @sweep ${element} = ...`, term.span);
        if (element !== 't') signals.set(element, value);
      }
      return (kinds.add('trajectories'), named);
    };
    const columns = scope.lowering
      .expand(line.loops, NO_BINDINGS)
      .flatMap(bindings => line.terms.flatMap(term => columnsOf(term, bindings)));
    const versus = line.versus.flatMap(term => columnsOf(term, NO_BINDINGS));
    if (kinds.size > 1)
      throw new Mistake('One plot cannot show both trajectories and measures. Give each a @plot line.', line.span);
    if (versus.length > 2) throw new Mistake('A plot has three axes at most, as in @plot z vs y vs x.', line.span);
    return { of: [...kinds][0] ?? 'summary', columns, versus, signals };
  };
  return lines.flatMap(line => (line.kind === 'plot' ? (scope.attempt(() => read(line)) ?? []) : []));
}
