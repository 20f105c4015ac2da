/** When `auto` takes native code. All is counted and nothing timed, so that the same call makes the same choice. */
import type { Device } from '../../ir';
import type { Interruption } from '../execute/interruption';
import { expectedEffort, Trials, type Effort } from '../method-choice/trial';
import type { Plan } from '../plan/plan';
import type { Devices } from './devices';
import { NativeWithFallback } from './native-fallback';

/** The seconds that one core takes for a statement of one run on WebAssembly, and the share that native code saves. */
const SECONDS_PER_STATEMENT = 1.5e-10;
const SAVED_SHARE = 0.55;
const COMPILING = { least: 0.05, perStatement: 5e-5 };
/** A sweep that is worth compiling for is seldom solved once, and its library is kept. */
const EXPECTED_SOLVES = 16;
/** A solve that takes less on WebAssembly is small, and never waits. */
const LEAST_SECONDS = 0.025;
/** Fewer runs would leave most lanes of the wider vectors idle. */
const LEAST_RUNS_PER_CORE = 4;
/** The parts of a job may run on different machines, and all reckon with this many cores. */
const NOMINAL_CORES = 2;
const MOST_OF_TIMEOUT = 0.25;
/** Without a pilot, a few runs are tried where a guess at the work comes within this factor of deciding. */
const GUESS = { factor: 16, runs: 2 };

export interface CpuChoice {
  device: Device;
  /** What there is to say of native code, if it is worth compiling. */
  note?: string;
  /** What compiling it would take if nothing were cached. */
  compileSeconds?: number;
}

const compileSecondsOf = ({ steps, work }: Effort) =>
  COMPILING.least + (COMPILING.perStatement * work) / Math.max(1, steps);

/** Native code is worth it from 1 on. This goes by the whole design, so that all parts of a job agree. */
function worthOf({ design, part, experiment }: Plan, count: Effort, ownCores: number): number {
  const isWhole = part.count === design.size;
  const cores = isWhole ? Math.max(NOMINAL_CORES, ownCores) : NOMINAL_CORES;
  const compiling = compileSecondsOf(count);
  // A part's timeout is the time that is left, which depends on the clock.
  const isHurried = isWhole && compiling > MOST_OF_TIMEOUT * (experiment.options.timeout ?? Infinity);
  if (isHurried || design.size < LEAST_RUNS_PER_CORE * cores) return 0;
  const seconds = (design.size * count.work * SECONDS_PER_STATEMENT) / cores;
  return Math.min(seconds / LEAST_SECONDS, (EXPECTED_SOLVES * SAVED_SHARE * seconds) / compiling);
}

async function countWork(plan: Plan, { cpu }: Devices, interruption: Interruption): Promise<Effort> {
  const expected = expectedEffort(plan);
  const worth = worthOf(plan, expected, cpu.cores);
  if (!expected.isGuess || worth < 1 / GUESS.factor || worth > GUESS.factor) return expected;
  return (await new Trials(plan, cpu, plan.design.spread(GUESS.runs), interruption).of(plan.methods)) ?? expected;
}

/** The CPU's back end for a solve that names none. */
export async function chooseOnCpu(plan: Plan, devices: Devices, interruption: Interruption): Promise<CpuChoice> {
  const { cpu } = devices;
  if (!devices.mayHaveNative) return { device: cpu };
  const count = await countWork(plan, devices, interruption);
  if (!(worthOf(plan, count, cpu.cores) >= 1)) return { device: cpu };
  if (plan.request.defaults?.hasNativeCrashed || devices.hasNativeFailed)
    return { device: cpu, note: 'native code has failed before' };
  const native = await devices.native();
  if (typeof native === 'string') return { device: cpu, note: `native code is not available: ${native}` };
  return {
    device: new NativeWithFallback(native, devices),
    note: 'the work outweighs compiling it',
    compileSeconds: compileSecondsOf(count)
  };
}
