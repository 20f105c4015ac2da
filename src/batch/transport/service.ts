import { sessionCount } from '../../ir';
import { ModelError, OPTIONS, ratioBetween, referencesOf } from '../../language';
import { STATUSES } from '../../solver';
import { benchmark } from '../benchmark';
import type { Engine } from '../engine';
import { conclude, isFailure, type PartOutcome } from '../results/outcome';

import { Plan } from '../plan/plan';
import type { Request } from '../request';
import { TABLES } from '../result';
import { tabulatorFor } from '../results/memory-limit';
import { sourceOf } from '../results/strided';
import { locate, type Search } from '../execute/locate';
import type { AdvanceOptions, Snapshot } from '../execute/stepper';

/**
 * What a client sends. Every call is answered with `done` or `error`. Before that, `solve` sends a `layout` and then
 * `chunk`s, which the client acknowledges as it uses them up, but for the last. `cancel` ends a call early; `abandon` also silences it.
 */
export type Call = { id: number; op: string; args: unknown[] };

export type Answer = { id: number } & (
  | { kind: 'layout' | 'chunk' | 'done'; value: unknown }
  | { kind: 'error'; message: string; isModelError: boolean; line?: number | null; column?: number | null }
);

/** The engine runs ahead of a client by this much at most. */
const WINDOW = { bytes: 32 << 20, chunks: 8 };

export interface StepperCall {
  snapshot?: Snapshot;
  set?: Record<string, number>;
  advance?: Pick<AdvanceOptions, 'until' | 'sample'> & { t: number; isSingleStep?: boolean };
}

interface Task {
  controller: AbortController;
  isAbandoned: boolean;
  /** The sizes of the chunks that have not been acknowledged. */
  unacknowledged: number[];
  wake?: () => void;
}

export type Operation = (task: { signal: AbortSignal; id: number }, ...args: never[]) => unknown;

function isCall(message: unknown): message is Call {
  const { id, op, args } = (message ?? {}) as Partial<Call>;
  return Number.isSafeInteger(id) && typeof op === 'string' && Array.isArray(args);
}

/** The engine behind messages. The browser's worker and the kernel's process both run this. */
export class Service {
  private readonly tasks = new Map<number, Task>();
  private readonly operations: Map<string, Operation>;

  constructor(
    private readonly engine: Engine,
    private readonly send: (answer: Answer) => void,
    extra: Record<string, Operation> = {}
  ) {
    const operations: Record<string, Operation> = {
      options: () => OPTIONS,
      failures: () => STATUSES.filter(isFailure),
      references: (_, text: string) => referencesOf(text),
      unitRatio: (_, a: string, b: string) => ratioBetween(a, b) ?? null,
      describe: (_, request: Request) => engine.describe(request),
      solve: ({ id }, request: Request) => this.solve(id, request),
      plan: async ({ signal }, request: Request) => {
        const plan = await engine.plan(request, signal);
        return { layout: tabulatorFor(plan).layout, warnings: plan.warnings };
      },
      // Without a pilot, for a client that needs only the result's size.
      outline: (_, request: Request) => tabulatorFor(Plan.of(request)).layout,
      benchmark: ({ signal }) => benchmark(engine, signal),
      conclude: (_, parts: PartOutcome[]) => conclude(parts),
      stepTimes: ({ signal }, request: Request, steps: number) => engine.stepTimes(request, steps, signal),
      step: ({ signal }, request: Request, call: StepperCall) => this.step(request, call, signal),
      locate: ({ signal }, request: Request, search: Search, holds: boolean) =>
        locate(search, holds, (snapshot, t) => this.step(request, { snapshot, advance: { t } }, signal)),
      devices: async () => {
        const gpu = await engine.devices.gpu();
        const found =
          typeof gpu === 'string'
            ? { missing: gpu }
            : { name: gpu.name, isSoftware: gpu.isSoftware, roundTripMs: gpu.roundTripMs };
        const device = await engine.devices.native();
        const native = typeof device === 'string' ? { missing: device } : { name: device.name };
        return { wasm: engine.devices.cpu.name, native, webgpu: found, openSessions: sessionCount.open };
      }
    };
    this.operations = new Map(Object.entries({ ...operations, ...extra }));
  }

  /** Anything but a well-formed call is ignored, since there is nobody to answer. */
  receive(message: unknown): void {
    if (!isCall(message)) return;
    const { id, op } = message;
    const task = this.tasks.get(id);
    if (op !== 'ack' && op !== 'cancel' && op !== 'abandon') return void (task ?? this.perform(message));
    if (!task) return;
    if (op === 'ack') task.unacknowledged.shift();
    else task.controller.abort();
    task.isAbandoned ||= op === 'abandon';
    task.wake?.();
  }

  abandonAll(): void {
    for (const id of this.tasks.keys()) this.receive({ id, op: 'abandon', args: [] });
  }

  private async perform({ id, op, args }: Call): Promise<void> {
    const task: Task = { controller: new AbortController(), isAbandoned: false, unacknowledged: [] };
    this.tasks.set(id, task);
    let answer: Answer;
    try {
      const operation = this.operations.get(op);
      if (!operation) throw new Error(`Unknown operation ${op}`);
      answer = {
        id,
        kind: 'done',
        value: await operation({ id, signal: task.controller.signal }, ...(args as never[]))
      };
    } catch (error) {
      const place =
        error instanceof ModelError
          ? { isModelError: true, line: error.line, column: error.column }
          : { isModelError: false };
      answer = { id, kind: 'error', message: error instanceof Error ? error.message : String(error), ...place };
    }
    this.tasks.delete(id);
    if (!task.isAbandoned) this.send(answer);
  }

  private async solve(id: number, request: Request) {
    const task = this.tasks.get(id)!;
    const job = await this.engine.start(request, { signal: task.controller.signal });
    this.send({ id, kind: 'layout', value: { layout: job.layout, info: job.info, warnings: job.plan.warnings } });
    const { unacknowledged } = task;
    const { first, count } = job.layout.part;
    const isAhead = () =>
      unacknowledged.length >= WINDOW.chunks || unacknowledged.reduce((sum, bytes) => sum + bytes, 0) > WINDOW.bytes;
    for await (const chunk of job.compactChunks()) {
      if (task.isAbandoned) break;
      this.send({ id, kind: 'chunk', value: chunk });
      if (chunk.first + chunk.count === first + count) continue;
      const arrays = new Set(TABLES.flatMap(table => chunk[table]).map(sourceOf));
      unacknowledged.push([...arrays].reduce((bytes, array) => bytes + array.byteLength, 0));
      while (isAhead() && !task.isAbandoned) await new Promise<void>(resolve => (task.wake = resolve));
    }
    return job.outcome;
  }

  /** The client keeps the stepper's state, so nothing here can leak or be lost. */
  private async step(request: Request, { snapshot, set, advance }: StepperCall, signal: AbortSignal) {
    const stepper = await this.engine.stepper(request, snapshot);
    if (set) stepper.set(set);
    const onStep = advance?.isSingleStep ? () => true : undefined;
    const state = advance ? await stepper.advanceTo(advance.t, { ...advance, onStep, signal }) : stepper.state;
    return { ...state, snapshot: stepper.snapshot(), warnings: stepper.warnings };
  }
}
