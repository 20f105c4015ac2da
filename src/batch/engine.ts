import { numberAt } from '../symbolic';
import { runRange } from './design/design';
import { choose } from './devices/choice';
import { Devices, type DeviceOptions } from './devices/devices';
import { ChunkSolver } from './execute/chunk-solver';
import { interruptionOf, pilotInterruptionOf } from './execute/interruption';
import { Job, type JobOptions } from './execute/job';
import { overridesOf } from './execute/resilience';
import { Stepper, type Snapshot } from './execute/stepper';
import { describe } from './inspect/describe';
import { withPilot } from './method-choice/pilot';
import { withStiffStart } from './method-choice/stiff-start';
import { Plan } from './plan/plan';
import type { Request } from './request';
import { failuresIn } from './results/outcome';
import { TABLES, type Chunk, type Description, type Layout, type Outcome, type TableName } from './result';
import { Tracer, type TracerOptions } from './trace/tracer';

/** A whole result. Each table maps column names to values; a category's values are its words. */
export type Result = Outcome & { layout: Layout } & Record<TableName, Map<string, Float64Array | string[]>>;

export function collect(layout: Layout, chunks: readonly Chunk[]): Pick<Result, TableName> {
  const table = (name: TableName) =>
    new Map(
      layout.tables[name].columns.map(({ name: column, categories }, k) => {
        const values = new Float64Array(chunks.reduce((rows, chunk) => rows + chunk[name][k].length, 0));
        chunks.reduce((row, chunk) => (values.set(chunk[name][k], row), row + chunk[name][k].length), 0);
        return [column, categories ? Array.from(values, code => categories[code] ?? '') : values];
      })
    );
  return Object.fromEntries(TABLES.map(name => [name, table(name)])) as Pick<Result, TableName>;
}

/** Compiles and solves models. It needs neither Jupyter nor a page, and one serves any number of solves at once. */
export class Engine {
  readonly devices: Devices;

  constructor(options: DeviceOptions = {}) {
    this.devices = new Devices(options);
  }

  describe(request: Request): Description {
    return describe(request);
  }

  /** Checks a request, and settles its method. */
  async plan(request: Request, signal?: AbortSignal): Promise<Plan> {
    return (await this.piloted(request, signal)).plan;
  }

  /** Checks a request and readies it. The work is done by iterating over the job. */
  async start(request: Request, options: JobOptions = {}): Promise<Job> {
    const { plan, seconds } = await this.piloted(request, options.signal);
    return new Job(plan, await choose(plan, this.devices, options.signal), this.devices, options, seconds);
  }

  async solve(request: Request, options: JobOptions = {}): Promise<Result> {
    const job = await this.start(request, options);
    const chunks = [];
    for await (const chunk of job) chunks.push(chunk);
    const result = { ...job.outcome!, ...collect(job.layout, chunks), layout: job.layout };
    if (!result.remedy) return result;
    const again = await this.solve({ ...request, tightening: result.remedy, startsOn: job.layout.startsOn }, options);
    return failuresIn(again.statuses) > failuresIn(result.statuses) ? result : again;
  }

  /** One run to advance by hand. The text's sweeps are left out. */
  async stepper(request: Request, snapshot?: Snapshot): Promise<Stepper> {
    const plan = Plan.of({ ...request, options: { sweep: [], sample: [], plot: [], save: false, ...request.options } });
    return Stepper.create(plan, await choose(plan, this.devices), snapshot);
  }

  /**
   * The start time, and the end of each accepted step, of the first run of the request's part. After the signal or the
   * request's timeout it gives those that it has, `expectedSteps` at most.
   */
  async stepTimes(request: Request, expectedSteps = 1024, signal?: AbortSignal): Promise<Float64Array> {
    const plan = await this.plan(request, signal);
    const { device, precision } = await choose(plan, this.devices);
    const runs = runRange(plan.part.first, 1);

    const solver = new ChunkSolver(plan, device, precision, 1, {
      room: { steps: expectedSteps },
      steps: 'recorded',
      overrides: overridesOf(request.tightening),
      problem: { ...plan.problem, saved: [] }
    });
    const interruption = interruptionOf(plan, signal);
    const { output, counters } = await solver.solve(runs, 0, interruption).finally(() => solver.close());
    const taken = counters.get('steps')?.[0] ?? 0;
    if (taken > expectedSteps && !interruption()) return this.stepTimes(request, taken, signal);
    const steps = Math.min(taken, expectedSteps);
    const evaluate = plan.evaluator(runs);
    const [start, direction, span, end] = [
      evaluate('start'),
      evaluate('direction'),
      evaluate('span'),
      evaluate(plan.end)
    ].map(value => numberAt(value, 0));
    const words = output.subarray(solver.layout.offset('steps', 0));
    return Float64Array.from({ length: steps + 1 }, (_, k) => {
      const elapsed = k ? words[2 * k - 2] + words[2 * k - 1] : 0;
      return Math.abs(elapsed - span) <= 1e-13 * span ? end : start + direction * elapsed;
    });
  }

  /** Follows runs of a request between their samples, for figures. */
  async tracer(request: Request, options: TracerOptions): Promise<Tracer> {
    return new Tracer(await this.plan(request, options.signal), this.devices.cpu, options);
  }

  /** Stops the workers and releases the GPU. Safe to call twice. */
  dispose(): void {
    this.devices.dispose();
  }

  /** The plan, and the time that its pilot took. */
  private async piloted(request: Request, signal?: AbortSignal): Promise<{ plan: Plan; seconds: number }> {
    const checked = withStiffStart(Plan.of(request));
    const started = performance.now();
    const plan = await withPilot(checked, this.devices.cpu, pilotInterruptionOf(checked, signal));
    return { plan, seconds: (performance.now() - started) / 1000 };
  }
}
