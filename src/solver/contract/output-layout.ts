import type { Int } from '../../ir';

/**
 * A run's output is three regions, each of columns of one length: for each measure a word a window, for each saved
 * value a word a sample, and one column with two words for each recorded step.
 */
const REGIONS = ['measures', 'samples', 'steps'] as const;
export type Region = (typeof REGIONS)[number];

export type OutputSetting = `${Region} start` | `${Region} length` | 'output length';

/** Where things lie in a run's output. Kernels get the same numbers as settings, so they fit any sizes. */
export class OutputLayout {
  /** The words of each run. */
  readonly length: number = 0;
  readonly settings = new Map<OutputSetting, number>();

  constructor(regions: Record<Region, { columns: number; length: number }>) {
    for (const region of REGIONS) {
      const { columns, length } = regions[region];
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
