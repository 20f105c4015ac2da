/** A column that names or describes the rows. */
export interface Label {
  texts: readonly string[];
  /** For each row, a position in `texts`, or -1 where it has none. */
  codes: ArrayLike<number>;
  /** What the texts stand for, if not for themselves. */
  kind?: 'int' | 'real' | 'date' | 'duration';
  /** Set if most texts begin as numbers do, so that they may be values under a misspelt header. */
  looksNumeric?: boolean;
}

/** A column of durations, or of dates. */
export interface Clock {
  microseconds: ArrayLike<number>;
  /** For dates: the one that they are counted from, in microseconds since 1970. */
  origin?: number;
  isZoned?: boolean;
}

/** A header may stand in several of these records. Its use decides which counts. */
export interface Table {
  columns: Record<string, ArrayLike<number>>;
  labels?: Record<string, Label>;
  clocks?: Record<string, Clock>;
  /** Why a column that the source has is not among `columns`. */
  faults?: Record<string, string>;
  /** The headers from left to right, where some are not among `columns`. */
  order?: string[];
  /** An index of numbers without a name, where it is not just 0, 1, 2 and so on. */
  index?: ArrayLike<number>;
  /** `rows` if those may be row numbers, which a filter has left gaps in. */
  indexKind?: 'rows' | 'values';
  /** Any other index, with a column for each level. One without a name has an empty header. */
  levels?: Table;
  /** The units that headers name. */
  units?: Record<string, string>;
  /** Where each row stands in its file, for messages. */
  lines?: ArrayLike<number>;
}

export const headersOf = ({ order, columns, labels, clocks, faults }: Table): string[] =>
  order ?? Object.keys({ ...columns, ...labels, ...clocks, ...faults });

/** The columns that may hold numbers, which leaves out those of words. */
export const valueHeadersOf = (table: Table): string[] =>
  headersOf(table).filter(header => {
    const label = entryOf(table.labels, header);
    return !label || label.looksNumeric || entryOf(table.columns, header) || entryOf(table.clocks, header);
  });

/** Headers are users' text, and may be `constructor`. */
export const entryOf = <T>(record: Record<string, T> | undefined, header: string): T | undefined =>
  record && Object.hasOwn(record, header) ? record[header] : undefined;
