/** A table with a row for each run: which of its columns are swept, and which are labels. */
import { listOf, Mistake, suggest, type Span } from '../diagnostics';
import type { Model } from '../model/model';
import { ratioBetween } from '../model/unit-algebra';
import { entryOf, headersOf, type Label, type Table } from '../syntax/table';

/** Without `texts`, the codes are the label's own numbers: a long index is not spelled out. */
export type NamedLabel = Omit<Label, 'texts'> & { name: string; texts?: Label['texts'] };

const UNNAMED = 'index';

const labelOfNumbers = (codes: ArrayLike<number>): Omit<NamedLabel, 'name'> => ({
  codes,
  kind: Float64Array.from(codes).every(Number.isSafeInteger) ? 'int' : 'real'
});

/** The levels of a table's index as labels, but for those that `isLeftOut`. */
export function indexLabels(table: Table, span: Span, isLeftOut: (header: string) => boolean): NamedLabel[] {
  const { levels, index, indexKind } = table;
  if (index && indexKind === 'values') return [{ name: UNNAMED, ...labelOfNumbers(index) }];
  return (levels ? headersOf(levels) : [])
    .filter(header => !isLeftOut(header))
    .map(header => {
      const numbers = entryOf(levels!.columns, header);
      const label = entryOf(levels!.labels, header) ?? (numbers && labelOfNumbers(numbers));
      if (!label) throw new Mistake(`The index ${header} ${entryOf(levels!.faults, header)}`, span);
      return { ...label, name: header || UNNAMED };
    });
}

/** The values of the parameter `name`, from a column. */
export function sweptValues(
  { units }: Model,
  table: Table,
  header: string,
  name: string,
  span: Span
): ArrayLike<number> {
  units.checkColumn(table, header, name, span);
  const [values, clock] = [entryOf(table.columns, header), entryOf(table.clocks, header)];
  if (values) return values;
  if (!clock || clock.origin !== undefined)
    throw new Mistake(`The axis ${header} ${entryOf(table.faults, header)}`, span);
  const unit = ratioBetween(units.labels.get(name) ?? '', 'us');
  if (unit) return Float64Array.from(clock.microseconds, value => value / unit);
  throw new Mistake(
    `The axis ${header} holds durations, but ${name} has no unit of time. Write one, as in ${name} = 1 {h}, or give numbers.`,
    span
  );
}

/** Sorts a table's columns, and the levels of its index, into those that should be swept and the labels. */
export function readSweepTable(model: Model, table: Table, span: Span) {
  const known = [...model.parameters.keys()];
  const nameOf = (header: string) => {
    // A file's header may differ in case, where that leaves no doubt.
    const alike =
      table.lines && !known.includes(header) ? known.filter(name => name.toLowerCase() === header.toLowerCase()) : [];
    if (alike.length > 1)
      throw new Mistake(`The header ${header} could mean ${listOf(alike)}. Spell it exactly.`, span);
    return alike[0] ?? header;
  };
  const isDefined = (name: string) => model.parameters.has(name) || model.scope.definitions.has(name);
  const headers = headersOf(table);
  const swept = (table.levels ? headersOf(table.levels) : [])
    .filter(header => isDefined(header) && !headers.includes(header))
    .map(header => ({ header, name: header, source: table.levels! }));
  const labels = indexLabels(table, span, header => isDefined(header) || headers.includes(header));

  for (const header of headers) {
    const [name, label] = [nameOf(header), entryOf(table.labels, header)];
    const hint = suggest(header, known);
    const isMisspelt = label?.looksNumeric && hint && header.toLowerCase() !== 'id';
    if (isDefined(name)) swept.push({ header, name, source: table });
    else if (label && !isMisspelt) labels.push({ ...label, name: header });
    else {
      const fault = entryOf(table.faults, header);
      const cure = table.lines ? 'put a letter in each of its cells' : 'make it the index, or of the type category';
      const sentences = [
        `${header} is not a parameter.`,
        hint || (known.length ? `Use ${listOf(known)}.` : ''),
        fault && !label ? `It also ${fault}` : '',
        label ? 'If it is a label, give it a name less like that.' : `To keep it as a label, ${cure}.`
      ];
      throw new Mistake(sentences.filter(Boolean).join(' '), span);
    }
  }
  if (labels.length && !swept.length) {
    const names = labels.map(label => label.name);
    const hint = names.map(name => suggest(name, known)).find(Boolean) ?? 'Add a column of values.';
    throw new Mistake(
      `The table has only labels (${listOf(names, 'and')}), and no numbers for a parameter. ${hint}`,
      span
    );
  }
  return { swept, labels };
}
