import { create, createUnitDependencies, unitDependencies, type MathJsInstance, type Unit } from 'mathjs';

/** A unit as written: each symbol with its power. `mV/ms` is { mV: 1, ms: -1 }. */
export type Powers = ReadonlyMap<string, number>;

export const ONE: Powers = new Map();

export function times(a: Powers, b: Powers, exponent = 1): Powers {
  const product = new Map(a);
  for (const [symbol, power] of b) {
    const sum = (product.get(symbol) ?? 0) + power * exponent;
    if (Math.abs(sum) < 1e-9) product.delete(symbol);
    else product.set(symbol, sum);
  }
  return product;
}

export function formatUnit(powers: Powers): string {
  const side = (sign: number) =>
    [...powers]
      .filter(([, power]) => power * sign > 0)
      .map(([symbol, power]) => (power === sign ? symbol : `${symbol}^${power * sign}`));
  const [above, below] = [side(1), side(-1)];
  return (
    (above.join('*') || '1') + (below.length > 1 ? `/(${below.join('*')})` : below.map(part => `/${part}`).join(''))
  );
}

/** Reads products, quotients and powers of words. Anything else is only a label, and gives undefined. */
export function parseUnit(text: string): Powers | undefined {
  const plain = text
    .replace(/[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+/g, power => `^${power.normalize('NFKC')}`)
    .replace(/−/g, '-')
    .replace(/[·×⋅]/g, '*');
  const tokens = plain.match(/[\p{L}_°%]+\d*|\^\s*-?[\d.]+|\d+|\S/gu) ?? [];
  const product = (depth: number): Powers | undefined => {
    let result: Powers | undefined = ONE;
    while (result && tokens.length && tokens[0] !== ')') {
      const sign = tokens[0] === '/' ? -1 : 1;
      if (tokens[0] === '/' || tokens[0] === '*') tokens.shift();
      const token = tokens.shift() ?? '';
      const [, word, digits] = /^([\p{L}_°%]+)(\d*)$/u.exec(token) ?? [];
      let factor: Powers | undefined = word ? new Map([[word, Number(digits || 1)]]) : token === '1' ? ONE : undefined;
      if (token === '(' && depth < 10) factor = product(depth + 1);
      if (token === '(' && tokens.shift() !== ')') return undefined;
      const exponent = tokens[0]?.startsWith('^') ? Number(tokens.shift()!.slice(1)) : 1;
      result = factor && Number.isFinite(exponent) ? times(result, factor, sign * exponent) : undefined;
    }
    return result;
  };
  const powers = product(0);
  return tokens.length ? undefined : powers;
}

let instance: MathJsInstance | undefined;

function mathjs(): MathJsInstance {
  if (!instance) {
    instance = create({ unitDependencies, createUnitDependencies });
    instance.createUnit('M', { definition: '1 mol/L', prefixes: 'short' });
    instance.createUnit('molar', { definition: '1 mol/L', prefixes: 'long' });
  }
  return instance;
}

const SYNONYMS = new Map(
  Object.entries({
    d: 'day',
    hr: 'hour',
    yr: 'year',
    msec: 'ms',
    dimensionless: '',
    rad: '',
    radian: '',
    '°': 'deg',
    '°C': 'K',
    degC: 'K',
    celsius: 'K'
  })
);

/** A symbol in SI units. One that mathjs does not know, such as `cells`, is a dimension of its own. */
function inSI(symbol: string): { scale: number; dimensions: Powers } {
  const spelling = SYNONYMS.get(symbol) ?? symbol.replace(/^[µμ]/, 'u').replace(/[ΩΩ]$/, 'ohm');
  if (!spelling || spelling === '%') return { scale: spelling ? 0.01 : 1, dimensions: ONE };
  let unit: Unit;
  try {
    unit = mathjs().unit(1, spelling);
  } catch {
    return { scale: 1, dimensions: new Map([[symbol, 1]]) };
  }
  // Angles are pure numbers.
  const ANGLE = 7;
  return {
    scale: unit.value,
    dimensions: new Map(unit.dimensions.flatMap((power, i) => (power && i !== ANGLE ? [[`#${i}`, power]] : [])))
  };
}

/** How many of `b` make one `a`, or undefined if their dimensions differ. */
export function ratioOf(a: Powers, b: Powers): number | undefined {
  let [ratio, dimensions] = [1, ONE];
  for (const [symbol, power] of times(a, b, -1)) {
    const si = inSI(symbol);
    ratio *= si.scale ** power;
    dimensions = times(dimensions, si.dimensions, power);
  }
  return dimensions.size ? undefined : ratio;
}

/** `ratioOf` for units as written, without the rounding of its products. */
export function ratioBetween(a: string, b: string): number | undefined {
  const [from, to] = [parseUnit(a), parseUnit(b)];
  const ratio = from && to && ratioOf(from, to);
  return ratio && Number(ratio.toPrecision(13));
}
