import { turnWork, type Device, type Program } from '../../ir';
import { evaluationCost } from '../devices/calibration';
import type { Devices } from '../devices/devices';
import { NativeWithFallback } from '../devices/native-fallback';
import type { Interruption } from '../execute/interruption';
import type { Plan } from '../plan/plan';
import type { Selection } from './selection';

/** Below this many steps times the cost of an evaluation, starting the workers takes longer than it saves. */
const WORTH_STARTING = 4e6;
/**
 * References hold a sweep up if they come to this many operations at the sweep's number of steps, unless it has so many
 * runs for each of them that they are a small part of it wherever they are solved.
 */
const NOTICED = { work: 2e6, runsForEach: 2048 };
/** A reference takes long strides where a fixed step cannot. */
const FIXED_STEPS_PER_STEP = 10;

/** Some runs that the audit wants solved. */
export interface Task {
  program: Program;
  runs: number;
  steps: number;
  isReference?: boolean;
}

/** Where the audit solves: on WebAssembly, but for references that would hold up a sweep on native code. */
export class Placement {
  constructor(
    private readonly plan: Plan,
    private readonly selection: Selection,
    private readonly devices: Devices,
    private readonly ofJob: Device
  ) {}

  get usual(): Device {
    return this.devices.cpu;
  }

  /** The device, and whether the runs are shared out among its workers. */
  of(task: Task, interruption: Interruption): { device: Device; isShared: boolean } {
    const { plan, devices, ofJob, usual } = this;
    const isNoticed = this.isNoticed(task);
    const isShared =
      task.runs > 2 && (isNoticed || task.runs * task.steps * evaluationCost(plan.problem) > WORTH_STARTING);
    // A wait for the compiler could use up the audit's time, and leave runs unchecked.
    const canWait = (plan.experiment.options.timeout ?? Infinity) === Infinity;
    if (!isNoticed || !canWait || !(ofJob instanceof NativeWithFallback) || ofJob.failure)
      return { isShared, device: usual };
    const device = new NativeWithFallback(ofJob.native, devices);
    device.isStopped = () => !!interruption();
    return { isShared, device };
  }

  /** This goes by all the audited runs, so that later references take the kernel that the first ones compiled. */
  private isNoticed({ program, steps, isReference }: Task): boolean {
    const { isSmall, size } = this.selection;
    if (!isReference || isSmall || this.plan.part.count >= NOTICED.runsForEach * size) return false;
    const likelySteps = this.plan.methods.isFixed ? steps / FIXED_STEPS_PER_STEP : steps;
    return size * likelySteps * turnWork(program) >= NOTICED.work;
  }
}
