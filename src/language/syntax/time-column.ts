/** Finds the times in a table. */
import { listOf, Mistake, type Span } from '../diagnostics';
import { entryOf, headersOf, type Table } from './table';

/** A column of a table, or a level of its index. */
export interface Place {
  source: Table;
  header: string;
}

export const TIME_WORD =
  /(^|[^a-z])(t|time|timestamp|date|age|year|month|week|day|hour|hr|min|minute|sec|second)s?($|[^a-z])/i;

export const placesIn = (source?: Table): Place[] =>
  source ? headersOf(source).map(header => ({ source, header })) : [];
export const numbersAt = ({ source, header }: Place) => entryOf(source.columns, header);
export const clockAt = ({ source, header }: Place) => entryOf(source.clocks, header);

export const placeNamed = (wanted: string, among: Place[]): Place | undefined =>
  among.find(({ header }) => header === wanted) ??
  among.find(({ header }) => header.toLowerCase() === wanted.toLowerCase());

/** Text, or nothing at all. Text that begins like numbers is more likely to be values or times with a slip. */
export function isRemark(place: Place): boolean {
  const label = entryOf(place.source.labels, place.header);
  const numbers = numbersAt(place);
  if (numbers) return !!label && Array.from(numbers).every(Number.isNaN);
  return !!label && !label.looksNumeric && !clockAt(place);
}

function neverFalls(values: ArrayLike<number>): boolean {
  const present = Array.from(values).filter(value => !Number.isNaN(value));
  return (
    present.every((value, i) => !i || value >= present[i - 1]) && (present.length < 2 || present.at(-1)! > present[0])
  );
}

export interface TimeSearch {
  table: Table;
  columns: Place[];
  levels: Place[];
  /** The columns that are no remarks, and those that are known to hold values. */
  data: Place[];
  signals: (Place | undefined)[];
  /** For messages: whose times they are, the word that names their column, and where the table is used. */
  subject: string;
  option: string;
  span: Span;
}

/** `time` is undefined for an index without a name, or the row numbers. `doubt` is set if another is likely too. */
export function findTimes(search: TimeSearch): { time?: Place; doubt?: string } {
  const { table, columns, levels, data, signals, subject, option, span } = search;
  const named = placeNamed('t', [...columns, ...levels]) ?? placeNamed('time', [...columns, ...levels]);
  if (named) return { time: named };
  const [first] = data;
  const isFirstFree = data.length > 1 && !signals.includes(first);
  const isFirstTimely = isFirstFree && TIME_WORD.test(first.header);
  const mayFirstBeTime = isFirstTimely || (isFirstFree && neverFalls(numbersAt(first) ?? []));

  /** An index of whole numbers may count the rows or the subjects, beside a column of times. */
  const levelOrFirst = (level: Place) => {
    const numbers = Array.from(numbersAt(level) ?? [NaN]);
    if (!level.header || !mayFirstBeTime || TIME_WORD.test(level.header) || !numbers.every(Number.isInteger))
      return { time: level };
    if (isFirstTimely) return { time: first };
    const [time, other] = numbers.every((number, i) => number === i) ? [first, level] : [level, first];
    const doubt = `The times of ${subject} are taken from ${time.header}, but may be in ${other.header}. Say which, as in ${option} = "${time.header}".`;
    return { time, doubt };
  };

  const usable = levels.filter(place => !isRemark(place));
  const clocks = [...usable, ...columns].filter(clockAt);
  if (usable.length > 1 && usable.filter(clockAt).length !== 1) {
    const names = usable.map(place => place.header);
    throw new Mistake(
      `The index for ${subject} has the levels ${listOf(names, 'and')}. Add ${option} = "${names.at(-1)}", or drop some.`,
      span
    );
  }
  if (usable.length) return usable.some(clockAt) ? { time: usable.find(clockAt) } : levelOrFirst(usable[0]);
  if (table.index && table.indexKind !== 'rows') return {};
  if (clocks.length && data.filter(place => !clockAt(place)).length === 1) return { time: clocks[0] };
  // An index of text holds no times. Reading it says so.
  if (data.length < 2) return { time: levels[0] };
  return { time: !table.index || mayFirstBeTime ? first : undefined };
}
