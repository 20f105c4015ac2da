import { area, extreme, firstValue, scatter } from './accumulators';
import { crossings } from './crossings';
import { lastValue, type Closing, type MeasureContext, type MeasureDefinition } from './definition';
import { peaks, timeOfExtreme } from './peaks';
import { withDisplacement } from '../problem/lyapunov';

export const MEASURES = new Map<string, MeasureDefinition>();

/** Names that are short for several measures. */
export const MEASURE_GROUPS = new Map<string, readonly string[]>([
  ['extrema', ['max', 'min']],
  ['mean_std', ['mean', 'std']],
  ['std_rms', ['std', 'rms']],
  ['mean_std_rms', ['mean', 'std', 'rms']],
  ['dxdt_extrema', ['dxdt_max', 'dxdt_min']],
  ['d2xdt2_extrema', ['d2xdt2_max', 'd2xdt2_min']]
]);

/** Makes a measure available to every model that is read from now on. */
export function registerMeasure(definition: MeasureDefinition): void {
  if (MEASURES.has(definition.name) || MEASURE_GROUPS.has(definition.name)) {
    throw new Error(`There is a measure named ${definition.name} already`);
  }
  MEASURES.set(definition.name, definition);
}

const SIGNAL = { signal: 1, time: 0 };
const TIME = { signal: 0, time: 1 };
const PURE = { signal: 0, time: 0 };

const add = (
  name: string,
  help: string,
  unit: MeasureDefinition['unit'],
  define: MeasureDefinition['define'],
  rest: Partial<MeasureDefinition> = {}
) => registerMeasure({ name, help, unit, define, takes: 'signal', ...rest });

/** The mean over the window; over one of no length, the value. */
const average = (total: ReturnType<Closing['value']>, { duration }: Closing, instant: Closing['value']) =>
  duration.gt(0).select(total.div(duration), instant());

function meanOf({ use }: MeasureContext) {
  const { total } = use(area);
  return (closing: Closing) => average(total(), closing, closing.value);
}

function varianceOf({ use }: MeasureContext) {
  const { total } = use(scatter);
  return (closing: Closing) => average(total(), closing, () => closing.duration);
}

add('final', 'The last value.', SIGNAL, () => lastValue);

for (const [name, sign, word] of [
  ['max', 1, 'greatest'],
  ['min', -1, 'least']
] as const) {
  const define = ({ use }: MeasureContext) => {
    const { value } = use(extreme, sign);
    return () => value.get();
  };
  add(name, `The ${word} value.`, SIGNAL, define);
  add(`dxdt_${name}`, `The ${word} first derivative.`, { signal: 1, time: -1 }, define, { derivative: 1 });
  add(`d2xdt2_${name}`, `The ${word} second derivative.`, { signal: 1, time: -2 }, define, { derivative: 2 });
  add(
    `time_of_${name}`,
    `The time of the ${word} value.`,
    TIME,
    ({ use }) => {
      const { time } = use(timeOfExtreme, sign);
      return () => time.get();
    },
    { isTime: true }
  );
}

add('max_magnitude', 'The greatest absolute value.', SIGNAL, ({ use }) => {
  const [greatest, least] = [use(extreme, 1), use(extreme, -1)];
  return () => greatest.value.get().max(least.value.get().neg());
});

add('integral', 'The integral over time.', { signal: 1, time: 1 }, ({ use }) => {
  const { total } = use(area);
  return ({ direction }) => total().mul(direction);
});
add('mean', 'The mean over time.', SIGNAL, meanOf);
add('std', 'The standard deviation over time.', SIGNAL, context => {
  const variance = varianceOf(context);
  return closing => variance(closing).sqrt();
});
add('rms', 'The root mean square over time.', SIGNAL, context => {
  const [mean, variance] = [meanOf(context), varianceOf(context)];
  return closing => mean(closing).square().add(variance(closing)).sqrt();
});

for (const [name, sign, part, help] of [
  ['peaks', 1, 'time', 'The times of the first n local maxima.'],
  ['negative_peaks', -1, 'time', 'The times of the first n local minima.'],
  ['peak_values', 1, 'value', 'The values of the first n local maxima.']
] as const) {
  add(
    name,
    help,
    part === 'time' ? TIME : SIGNAL,
    ({ use, rank }) => {
      const peak = use(peaks, sign).keep(rank);
      return () => peak[part].get();
    },
    { takes: 'signal, count', isTime: part === 'time' }
  );
}
add('peak_count', 'The number of local maxima.', PURE, ({ use }) => {
  const { count } = use(peaks, 1);
  return () => count.get();
});
add(
  'period',
  'The mean time between peaks, or between upward crossings of a level.',
  TIME,
  ({ use, hasLevel }) => (hasLevel ? use(crossings) : use(peaks, 1)).period,
  { takes: 'signal, level?' }
);

add(
  'crossings',
  'The number of upward crossings of a level.',
  PURE,
  ({ use }) => {
    const { count } = use(crossings);
    return () => count.get();
  },
  { takes: 'signal, level' }
);
add(
  'first_crossing',
  'The time of the first upward crossing of a level.',
  TIME,
  ({ use }) => {
    const { first } = use(crossings);
    return () => first.get();
  },
  { takes: 'signal, level', isTime: true }
);
add(
  'duty',
  'The share of time spent above a level.',
  PURE,
  ({ use }) => {
    const { timeAbove } = use(crossings);
    return ({ duration }) => timeAbove.get().hi.div(duration).clamp(0, 1);
  },
  { takes: 'signal, level' }
);

add(
  'lyapunov',
  'The largest Lyapunov exponent.',
  { signal: 0, time: -1 },
  ({ use }) => {
    const first = use(firstValue);
    return ({ value, duration }) => value().sub(first.value.get()).div(duration);
  },
  { takes: 'nothing', extend: withDisplacement }
);
