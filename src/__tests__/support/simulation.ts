/** Solves on a simulated GPU, in the process that has Dawn. */
import { FIRST_PACE, type Pace } from '../../backends/webgpu/pacing';
import { Engine, type Request } from '../../batch';
import { measureSpeed, type Speed } from '../../batch/devices/calibration';
import { choose } from '../../batch/devices/choice';
import { SWEEPS } from '../../batch/devices/standard-sweeps';
import { Plan } from '../../batch/plan/plan';
import { SimulatedGpu, type Profile } from './simulated-gpu';

/** A profile, and the first guess at a pace, scaled down as the profile is. */
export type Machine = Profile & { firstPace?: Pace };

export interface Report {
  /** From the request to the last row. */
  ms: number;
  longestDispatchMs: number;
  /** The share of the time from the first dispatch to the last row in which the device worked. */
  busy: number;
  statements: number;
  readbacks: number;
  dispatches: { ms: number; threads: number }[];
  bufferBytes: number;
  statuses: Record<string, number>;
  devices: SimulatedGpu['devices'];
  /** Of `final(x)`, if there is one. */
  values: number[];
}

const onGpu = (text: string): Request => ({ text, options: { backend: 'webgpu', audit: 0 } });

export class Simulations {
  private real?: Promise<GPUDevice>;
  private readonly calibrations = new Map<string, Promise<{ gpu: Speed; statementsPerRun: number }>>();

  constructor(private readonly gpu: GPU) {}

  /** Solves each text in turn on one engine, and takes no more than `mostChunks` of each. */
  async solve(machine: Machine, texts: string[], mostChunks = Infinity): Promise<Report[]> {
    const { simulated, engine } = await this.start(machine);
    const reports = [];
    for (const text of texts) reports.push(await this.report(simulated, engine, text, mostChunks));
    return reports;
  }

  /**
   * What `auto` takes beside each of some CPUs, which execute so many statements in a millisecond and compile at once.
   * Each choice is that of a new engine, unless they are made `inTurn`.
   */
  async choices(machine: Machine, text: string, cpuSpeeds: number[], inTurn = false): Promise<string[]> {
    const key = JSON.stringify(machine);
    if (!this.calibrations.has(key)) this.calibrations.set(key, this.calibrate(machine));
    const { gpu, statementsPerRun } = await this.calibrations.get(key)!;
    const backends = [];
    const { engine } = await this.start(machine);
    const tested = await engine.devices.gpu();
    for (const speed of cpuSpeeds) {
      const { devices } = inTurn ? engine : new Engine({ pacing: { now: engine.devices.now } });
      devices.adapter = devices.gpu = async () => tested;
      devices.calibrate = async () => ({ gpu, cpu: { compile: 0, least: 0, perRun: statementsPerRun / speed / 1000 } });
      backends.push((await choose(Plan.of({ text }), devices)).device.backend);
    }
    return backends;
  }

  private async calibrate(machine: Machine) {
    const { simulated, engine, device } = await this.start(machine);
    const gpu = await measureSpeed(device, 'f32', engine.devices.now, device.roundTripMs);
    const { statements } = await this.report(simulated, engine, SWEEPS['Lorenz, rk4'](64));
    return { gpu, statementsPerRun: statements / 64 };
  }

  private async start({ firstPace = FIRST_PACE, ...profile }: Machine) {
    this.real ??= this.gpu.requestAdapter().then(adapter => adapter!.requestDevice());
    const simulated = new SimulatedGpu(await this.real, profile);
    const engine = new Engine({ gpu: simulated.gpu, pacing: { firstPace, now: () => simulated.clock.now } });
    const device = await engine.devices.gpu();
    if (typeof device === 'string') throw new Error(device);
    return { simulated, engine, device };
  }

  private async report(simulated: SimulatedGpu, engine: Engine, text: string, mostChunks = Infinity): Promise<Report> {
    const { clock, readbacks } = simulated;
    const [started, earlier] = [clock.now, simulated.dispatches.length];
    const job = await engine.start(onGpu(text));
    const column = job.layout.tables.summary.columns.findIndex(({ name }) => name === 'final(x)');
    const values: number[] = [];
    let chunks = 0;
    for await (const chunk of job) {
      values.push(...Array.from(chunk.summary[column] ?? []));
      if (++chunks === mostChunks) break;
    }
    const ended = clock.now;
    // Whatever an abandoned job left under way comes to its end.
    await clock.until(ended + 60_000);
    await engine.devices.adapter();
    const dispatches = simulated.dispatches.slice(earlier);
    return {
      ms: ended - started,
      longestDispatchMs: Math.max(...dispatches.map(({ ms }) => ms)),
      busy: dispatches.reduce((sum, { ms }) => sum + ms, 0) / (ended - dispatches[0].start),
      statements: dispatches.reduce((sum, { statements }) => sum + statements, 0),
      readbacks: simulated.readbacks - readbacks,
      dispatches,
      bufferBytes: simulated.limits.maxStorageBufferBindingSize,
      values,
      statuses: job.outcome?.statuses ?? {},
      devices: structuredClone(simulated.devices)
    };
  }
}
