import type { NameInfo } from '../../../batch';
import { formatNumber } from '../../dom';

export type Values = Readonly<Record<string, number>>;

/** A set of values, kept to compare. */
export interface Pin {
  /** What differs from the text. */
  values: Values;
  /** What the start values that have formulas came to. */
  starts: Values;
  /** Its place in the palette. */
  readonly colour: number;
}

/** The first curves of a figure have the palette's first colours, so pins take those last. */
const COLOURS = [3, 4, 6, 5, 7, 2, 1, 0];
const MAX_NAMED = 3;

/** A parameter may be named `constructor`. */
export const valueIn = (values: Values, name: string): number | undefined =>
  Object.hasOwn(values, name) ? values[name] : undefined;

/** The pins of one model, and those that were removed. */
export class Pins {
  all: readonly Pin[] = [];
  private readonly removals: { pins: Pin[]; position: number }[] = [];
  private names = new Map<string, NameInfo>();

  get canUndo(): boolean {
    return this.removals.length > 0;
  }

  /** When a value in the text changes, a pin keeps the one that it was made with. */
  offer(settable: readonly NameInfo[]): void {
    const changed = settable.flatMap(({ name, value, hasFormula }) => {
      const before = this.names.get(name);
      const isSame = hasFormula ? before?.hasFormula : !before?.hasFormula && Object.is(before?.value, value);
      return before && !isSame ? [before] : [];
    });
    for (const pin of [...this.all, ...this.removals.flatMap(({ pins }) => pins)]) {
      const kept = changed.map(({ name, value }) => [name, valueIn(pin.starts, name) ?? value] as const);
      pin.values = {
        ...Object.fromEntries(kept.filter(([, value]) => Number.isFinite(value))),
        ...pin.values
      } as Values;
    }
    this.names = new Map(settable.map(info => [info.name, info]));
  }

  /** Without the names that the text has lost, and the values that are the text's own. */
  valuesOf({ values }: Pick<Pin, 'values'>): Values {
    return Object.fromEntries(
      Object.entries(values).filter(([name, value]) => {
        const info = this.names.get(name);
        return info && (info.hasFormula || info.value !== value);
      })
    );
  }

  /** Returns false if these values are pinned already. */
  add(values: Values, starts: Values): boolean {
    if (this.all.some(pin => !this.differences(pin.values, values).length)) return false;
    const uses = (colour: number) => this.all.filter(pin => pin.colour === colour).length;
    const colour = COLOURS.reduce((best, each) => (uses(each) < uses(best) ? each : best));
    this.all = [...this.all, { values, starts, colour }];
    return true;
  }

  remove(pins: readonly Pin[]): void {
    if (!pins.length) return;
    this.removals.push({ pins: [...pins], position: this.all.indexOf(pins[0]) });
    this.all = this.all.filter(pin => !pins.includes(pin));
  }

  /** Puts back what was removed last. */
  undo(): void {
    const { pins = [], position = 0 } = this.removals.pop() ?? {};
    this.all = [...this.all.slice(0, position), ...pins, ...this.all.slice(position)];
  }

  /** The names whose values differ between two sets. */
  differences(a: Values, b: Values): string[] {
    return [...new Set([...Object.keys(a), ...Object.keys(b)])].filter(
      name => this.names.has(name) && !Object.is(this.valueOf(a, name), this.valueOf(b, name))
    );
  }

  /** Says where a pin differs from the current values, then from the other pins, or else from the text. */
  labelOf(pin: Pin, current: Values, asWritten: string, most = MAX_NAMED): string {
    const rivals = [current, ...this.all.map(other => other.values)];
    const differing = [...new Set(rivals.flatMap(values => this.differences(pin.values, values)))];
    const names = differing.length ? differing : this.differences(pin.values, {});
    const named = new Set(names.slice(0, most));
    const parts = [...this.names.keys()]
      .filter(name => named.has(name))
      .map(name => {
        const value = this.valueOf(pin.values, name);
        if (value === undefined) return `${name} ${asWritten}`;
        const others = rivals.flatMap(values => this.valueOf(values, name) ?? []).filter(other => other !== value);
        const isTelling = (digits: number) =>
          others.every(other => other.toPrecision(digits) !== value.toPrecision(digits));
        return `${name} = ${formatNumber(value, [4, 6, 9].find(isTelling) ?? 15)}`;
      });
    return [...parts, ...(names.length > most ? [`+${names.length - most}`] : [])].join(', ') || asWritten;
  }

  /** Undefined for a start value that follows its formula. */
  private valueOf(values: Values, name: string): number | undefined {
    const info = this.names.get(name);
    return valueIn(values, name) ?? (info?.hasFormula ? undefined : info?.value);
  }
}
