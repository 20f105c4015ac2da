import type { Experiment, Measurements, Model } from '../../language';
import { timesOf } from './input-table';

/** The measurements with their times as numbers. Dates count from the inputs' earliest, or else from their own. */
export function timedMeasurements(
  model: Model,
  { measurements }: Experiment,
  inputsOrigin?: number
): Measurements<Float64Array>[] {
  const earliest = measurements.map(({ times }) =>
    'origin' in times
      ? times.origin! + Array.from(times.microseconds).reduce((least, time) => (time < least ? time : least), Infinity)
      : Infinity
  );
  const origin = inputsOrigin ?? Math.min(...earliest);
  return measurements.map(({ times, ...rest }) => ({
    ...rest,
    times: 'microseconds' in times ? timesOf(model, times, origin, 'the measurements', rest.span) : times
  }));
}
