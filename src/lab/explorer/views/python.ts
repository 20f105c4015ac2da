/** The cells that Send to DataFrame adds. */
import type { Exploration } from '../state/exploration';

/** Python as it stands. */
class Code {
  constructor(readonly text: string) {}
}

type Literal = Code | string | number | boolean | readonly Literal[] | { readonly [key: string]: Literal };
export type Keywords = Record<string, Literal | undefined>;

/** JSON's strings and numbers are Python's too. */
function python(value: Literal): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (typeof value !== 'object') return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(python).join(', ')}]`;
  return `{${Object.entries(value)
    .map(entry => entry.map(python).join(': '))
    .join(', ')}}`;
}

export const linspace = (from: number, to: number, count: number): Code =>
  new Code(`np.linspace(${from}, ${to}, ${count})`);

export const logOf = (name: string, isLog?: boolean): string => (isLog ? `log ${name}` : name);

/**
 * The sliders' values as keywords. Where pins differ from them, those names are swept, with a labelled row for each.
 * `scan` is swept beside them.
 */
export function valuesWithPins(state: Exploration, scan: Record<string, string> = {}, hasPins = true): Keywords {
  const isFree = (name: string) => !Object.hasOwn(scan, name);
  const differing = (pin: (typeof state.pins.all)[number]) =>
    state.pins.differences(pin.values, state.values).filter(isFree);
  const pins = hasPins ? state.pins.all.filter(pin => differing(pin).length) : [];
  const varied = [...new Set(pins.flatMap(differing))];
  const values = Object.entries(state.values).filter(([name]) => isFree(name) && !varied.includes(name));
  const columns = Object.fromEntries(varied.map(name => [name, [state, ...pins].map(row => state.valueOf(name, row))]));
  const labels = ['current', ...pins.map(pin => state.labelOf(pin, Infinity))];
  const table = new Code(`pd.DataFrame(${python(columns)}, index=pd.Index(${python(labels)}, name="pin"))`);
  const axes = [...(pins.length ? [table] : []), ...(Object.keys(scan).length ? [scan] : [])];
  return {
    values: values.length ? Object.fromEntries(values) : undefined,
    sweep: axes.length > 1 ? axes : axes[0],
    time: state.choices.span
  };
}

/** A cell that solves a text, shows its figure, and ends with one of its tables. */
export function cellFor(name: string, text: string, keywords: Keywords, table: 'summary' | 'trajectories'): string {
  const all = { ...keywords };
  for (const line of ['sweep', 'sample', 'plot']) if (text.includes(`@${line}`)) all[line] ??= [];
  const lines = Object.entries(all).flatMap(([key, value]) =>
    value === undefined ? [] : `    ${key}=${python(value)},\n`
  );
  const uses = (value: Literal | undefined) => [value].flat().some(part => part instanceof Code);
  const imports = [uses(all.at) && 'numpy as np', 'odesweep', uses(all.sweep) && 'pandas as pd'].filter(Boolean);
  const literal = text.trim().replace(/\\|"(?=")/g, '\\$&');
  return [
    imports.map(module => `import ${module}\n`).join(''),
    `${name} = odesweep.Model("""\n${literal}\n""").solve(\n${lines.join('')})`,
    `display(${name})`,
    `${name}.${table}`
  ].join('\n');
}
