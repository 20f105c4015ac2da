import type { Device } from '../../ir';
import type { Speed } from './calibration';
import type { Workload } from './workload';

/** The trips that a new shader takes to find its pace, given enough work. */
const FIRST_TRIPS = 2;

/** The seconds that a device is likely to take, from its speed on the `standard` workload. */
export function estimate(
  { runs, mean, longest, longestNearby, programs, size, outputPerRun }: Workload,
  standard: Workload,
  { compile, least, perRun }: Speed,
  { device, roundTripMs = 0, isCompiled }: { device: Device; roundTripMs?: number; isCompiled: boolean }
): number {
  const capacity = Math.min(...programs.map(program => device.capacity(program, outputPerRun)));
  // A GPU is no good for a run whose output it cannot hold.
  if (!capacity) return Infinity;
  const chunks = Math.ceil(runs / capacity);
  // A GPU takes one chunk after another, and each lasts until its slowest run has ended, however few are left.
  const inSequence = device.backend === 'webgpu' ? chunks : 1;
  const bulk = mean * Math.max(perRun * runs, least * inSequence);
  const tails = least * (longest - mean + (inSequence - 1) * Math.max(0, longestNearby - mean));
  const busy = (bulk + tails) / standard.mean;
  // To hand runs over to the next method takes one trip to read them, and one to solve them.
  const trips = Math.ceil(chunks / device.concurrency) * (2 * programs.length - 1);
  const roundTrip = roundTripMs / 1000;
  const starting = (compile * size) / standard.size + Math.min(busy, FIRST_TRIPS * roundTrip);
  return (isCompiled ? 0 : starting) + busy + trips * roundTrip;
}
