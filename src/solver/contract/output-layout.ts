import type { Int } from '../../ir';

/**
 * A run's output is regions, each of columns of one length: for each measure a word a window, for each saved
 * value a word a sample, and one column with two words for each recorded step. A kernel that traces adds `extremes`,
 * with a row for the interval after each sample, and `pieces`, with a row for each polynomial.
 */
const REGIONS = ['measures', 'samples', 'steps', 'extremes', 'pieces'] as const;
export type Region = (typeof REGIONS)[number];

/** The columns of `extremes` for each saved value. Times count from the start of the interval. */
export const EXTREME_WORDS = ['least at', 'least', 'greatest at', 'greatest', 'jump at', 'before', 'after'] as const;
export type ExtremeWord = (typeof EXTREME_WORDS)[number];

/** The first columns of `pieces`: when the step starts, how far into it the piece does, and its length. */
export const PIECE_WORDS = ['step', 'offset', 'duration'] as const;
/** Then come the terms of each saved value's polynomial, which runs from -1 to 1. */
export const PIECE_TERMS = 7;
export const pieceWordsFor = (values: number): number => PIECE_WORDS.length + values * PIECE_TERMS;

export type OutputSetting = `${Region} start` | `${Region} length` | 'output length';

/** Where things lie in a run's output. Kernels get the same numbers as settings, so they fit any sizes. */
export class OutputLayout {
  /** The words of each run. */
  readonly length: number = 0;
  readonly settings = new Map<OutputSetting, number>();

  constructor(regions: Partial<Record<Region, { columns: number; length: number }>>) {
    for (const region of REGIONS) {
      const { columns, length } = regions[region] ?? { columns: 0, length: 0 };
      this.settings.set(`${region} start`, this.length).set(`${region} length`, length);
      this.length += columns * length;
    }
    this.settings.set('output length', this.length);
  }

  /** Where a column starts. */
  offset(region: Region, column: number): number {
    return this.settings.get(`${region} start`)! + column * this.settings.get(`${region} length`)!;
  }
}

/** The same in a kernel: for a row of a region, the address in each column. */
export function outputAddresses(setting: (name: OutputSetting) => Int, region: Region, row: Int) {
  const first = row.b
    .run()
    .mul(setting('output length'))
    .add(setting(`${region} start`))
    .add(row);
  return (column: Int | number): Int => setting(`${region} length`).mul(column).add(first);
}
