import { BACKENDS, computesIn, FALLBACK } from '../../backends/list';
import type { Device, Precision } from '../../ir';
import { ModelError } from '../../language';
import { DYNAMIC, postOrder, type Expr } from '../../symbolic';
import { standardPlan, type Speed } from './calibration';
import type { Devices } from './devices';
import { estimate } from './estimate';
import { chooseOnCpu, type CpuChoice } from './native-choice';
import { NativeWithFallback } from './native-fallback';
import { workloadOf } from './workload';
import { interruptionOf } from '../execute/interruption';
import { spanOfOption } from '../plan/read-request';
import { DEFAULTS, type Plan } from '../plan/plan';

export interface Choice {
  device: Device;
  precision: Precision;
  /** Where the runs go if they must leave the GPU for f64. */
  onCpu: Device;
  /** Whether the back end, and the precision, were left to the engine. */
  isAnyBackend: boolean;
  isAnyPrecision: boolean;
  reason: string;
  /** What to warn of if any run ends in f32. */
  doubt?: string;
}

/** The tightest tolerance that f32, with its seven digits, can be held to. */
const LEAST_F32_RTOL = 1e-6;
/** Below one workgroup for each of a small GPU's cores, it is not worth a calibration. */
const LEAST_GPU_RUNS = 512;

const fixedParts = new WeakMap<object, Expr[]>();

/** What the equations and start values hold that is fixed for a run. Plans of one model share their equations. */
function fixedPartsOf({ equations, states }: Plan['problem']): Expr[] {
  if (!fixedParts.has(equations)) {
    const roots = [...equations.map(({ rhs }) => rhs), ...states.map(({ start }) => start)];
    const isFixed = (node: Expr) => !(node.roles & DYNAMIC);
    fixedParts.set(equations, postOrder(roots, isFixed).filter(isFixed));
  }
  return fixedParts.get(equations)!;
}

/** Why f32 is not enough, if that can be told beforehand. */
function beyondSingle(plan: Plan): string | undefined {
  const rtol = plan.request.tightening?.rtol ?? plan.experiment.options.rtol ?? DEFAULTS.rtol;
  if (rtol < LEAST_F32_RTOL && !plan.methods.isFixed)
    return `rtol = ${rtol} is below the ${LEAST_F32_RTOL.toExponential()} that f32 can meet`;
  const evaluate = plan.evaluator(plan.design.spread(8));
  for (const node of fixedPartsOf(plan.problem)) {
    const values = evaluate(node);
    const stray = (typeof values === 'number' ? [values] : values).find(
      x => x !== 0 && Number.isFinite(x) && Math.abs(Math.log10(Math.abs(x))) > 35
    );
    if (stray) return `the model holds the number ${stray.toPrecision(3)}, at the edge of f32's range or beyond`;
  }
  return undefined;
}

/** The choice for a tolerance that only f64 can meet, unless that would overrule what was asked for. */
export function choiceInDouble(choice: Choice): Choice | undefined {
  if (choice.precision === 'f64') return choice;
  if (!choice.isAnyBackend || !choice.isAnyPrecision) return undefined;
  const reason = `${BACKENDS[choice.onCpu.backend].label}, since f32 cannot meet the tolerance that this needs`;
  return { ...choice, device: choice.onCpu, precision: 'f64', reason, doubt: undefined };
}

/** Picks the device and the precision. What was asked for is met, or is an error. */
export async function choose(plan: Plan, devices: Devices, signal?: AbortSignal): Promise<Choice> {
  const { experiment, request, part } = plan;
  const { defaults = {} } = request;
  const asked = experiment.options;
  // A default gives way to whatever was asked for.
  const backend = asked.backend ?? (asked.precision === 'f64' ? undefined : defaults.backend) ?? 'auto';
  const isOffered = (wanted = 'auto') => backend === 'auto' || wanted === 'auto' || computesIn(backend, wanted);
  const precision = asked.precision ?? (isOffered(defaults.precision) ? defaults.precision : undefined) ?? 'auto';
  const fail = (message: string): never => {
    throw ModelError.at(request, spanOfOption(experiment, 'backend'), message);
  };
  const cpu: CpuChoice =
    backend === 'auto' ? await chooseOnCpu(plan, devices, interruptionOf(plan, signal)) : { device: devices.cpu };
  const chosen = (device: Device, reason: string): Choice => {
    const taken = precision === 'auto' ? BACKENDS[device.backend].precisions[0] : precision;
    const doubt = taken === 'f32' ? beyondSingle(plan) : undefined;
    return {
      device,
      reason,
      precision: taken,
      onCpu: cpu.device,
      isAnyBackend: backend === 'auto',
      isAnyPrecision: precision === 'auto',
      doubt: doubt && `Runs were solved in f32, but ${doubt}. Use precision = f64 with backend = ${FALLBACK}.`
    };
  };

  if (backend !== 'auto') {
    const { label, precisions } = BACKENDS[backend];
    if (!isOffered(precision))
      fail(`${label} computes in ${precisions} only. Use backend = ${FALLBACK}, or precision = ${precisions}.`);
    if (backend === 'native' && devices.standsInForNative)
      return chosen(devices.cpu, `${BACKENDS[FALLBACK].label}, since a page cannot run native code`);
    const device = await devices.of(backend);
    return typeof device === 'string'
      ? fail(`${label} is not available: ${device}. Use backend = ${FALLBACK}.`)
      : chosen(backend === 'native' ? new NativeWithFallback(device, devices) : device, `${label}, as asked`);
  }
  const onCpu = (why: string) =>
    chosen(cpu.device, `${BACKENDS[cpu.device.backend].label}, since ${why}${cpu.note ? `, and ${cpu.note}` : ''}`);
  if (precision === 'f64') return onCpu('f64 was asked for');
  const doubt = precision === 'auto' && beyondSingle(plan);
  if (doubt) return onCpu(doubt);
  if (part.count < LEAST_GPU_RUNS) return onCpu('so few runs would not fill a GPU');
  const adapter = await devices.adapter();
  if (typeof adapter === 'object' && adapter.isSoftware) return onCpu(`the only WebGPU adapter is ${adapter.name}`);
  const gpu = await devices.gpu();
  if (typeof gpu === 'string') return onCpu(gpu);
  const speeds = await devices.calibrate(gpu, gpu.roundTripMs).catch((error: Error) => error.message);
  if (typeof speeds === 'string') return onCpu(`the GPU could not be timed (${speeds})`);
  const workloads = await Promise.all(
    [plan, standardPlan()].map(each => workloadOf(each, devices, interruptionOf(each, signal)))
  ).catch((error: Error) => error.message);
  if (typeof workloads === 'string') return onCpu(`the sweep could not be tried (${workloads})`);
  const [workload, standard] = workloads;
  const secondsOn = (device: Device, speed: Speed, roundTripMs?: number) => {
    const isCompiled = workload.programs.every(program => devices.programsGivenTo(device).has(program));
    return estimate(workload, standard, speed, { device, roundTripMs, isCompiled });
  };
  const rival = cpu.device instanceof NativeWithFallback ? cpu.device.native : devices.cpu;
  const native = rival === devices.cpu ? undefined : await devices.calibrateNative(rival).catch(() => undefined);
  // Its calibration may have found a library in the cache, so the time for compiling is counted.
  const rivalSpeed = native
    ? { ...native, compile: (cpu.compileSeconds! * standard.size) / workload.size }
    : speeds.cpu;
  const gain = secondsOn(rival, rivalSpeed) / secondsOn(gpu, speeds.gpu, gpu.roundTripMs);
  for (const program of workload.programs) devices.programsGivenTo(gain > 1 ? gpu : rival).add(program);
  return gain > 1
    ? chosen(
        gpu,
        `WebGPU, since a calibration shows it about ${Number(gain.toPrecision(2))} times as fast for this sweep`
      )
    : onCpu('a calibration shows the GPU no faster for this sweep');
}
