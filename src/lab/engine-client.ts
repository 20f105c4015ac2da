import type { Answer, Benchmark, Description, Request, Result, Snapshot, StepperCall, StepperState } from '../batch';
import type { ToWorker } from './engine-worker';
import type { ExplorerOperations } from './explorer/operations';
import type { PageOperations } from './operations';
import type { IOdeEngine } from './tokens';

type Operations = PageOperations &
  ExplorerOperations & {
    describe(task: unknown, request: Request): Description;
    step(task: unknown, request: Request, call: StepperCall): StepperState & { snapshot: Snapshot };
    benchmark(task: unknown): Benchmark;
    references(task: unknown, text: string): { files: string[] };
  };
type ArgumentsOf<K extends keyof Operations> = Parameters<Operations[K]> extends [unknown, ...infer Rest] ? Rest : [];

export interface Line {
  onFrame(frame: Uint8Array<ArrayBuffer>): void;
  onLoss(reason: string): void;
}

type FromWorker = { answer: Answer } | { line: string; frame?: Uint8Array<ArrayBuffer>; loss?: string };

/** The URLs of the workers' scripts. In a page from a file, a worker may load only from a URL that it made itself. */
export interface Scripts {
  engine: string;
  core: string | Blob;
}

/** The page's handle on the engine. The worker starts when first needed, and again if it fails. */
export class EngineClient implements IOdeEngine {
  /** From the settings. */
  defaults: NonNullable<Request['defaults']> = {};
  private workers?: number;
  private worker?: Worker;
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private readonly lines = new Map<string, Line>();
  private nextId = 0;

  constructor(private readonly scripts: Scripts) {}

  describe(request: Request): Promise<Description> {
    return this.ask('describe', [request]);
  }

  solve(request: Request, signal?: AbortSignal): Promise<Result> {
    return this.ask('result', [{ defaults: this.defaults, ...request }], signal);
  }

  ask<K extends keyof Operations>(
    op: K,
    args: ArgumentsOf<K>,
    signal?: AbortSignal
  ): Promise<Awaited<ReturnType<Operations[K]>>> {
    const id = this.nextId++;
    const cancel = () => this.post({ kind: 'page', call: { id, op: 'cancel', args: [] } });
    return new Promise((resolve, reject) => {
      this.waiting.set(id, answer => {
        this.waiting.delete(id);
        signal?.removeEventListener('abort', cancel);
        if (answer.kind === 'error')
          reject(Object.assign(new Error(answer.message), { line: answer.line, column: answer.column }));
        else resolve(answer.value as never);
      });
      this.post({ kind: 'page', call: { id, op, args } });
      if (signal?.aborted) cancel();
      signal?.addEventListener('abort', cancel);
    });
  }

  /** 0 or undefined means one for each core. A kernel takes over any solve of its own that this cuts short. */
  setWorkers(count: number | undefined): void {
    if ((count || undefined) !== this.workers) this.stop('the number of workers was changed');
    this.workers = count || undefined;
  }

  openLine(name: string, line: Line): void {
    this.lines.set(name, line);
    this.started();
  }

  sendOnLine(line: string, frame: Uint8Array<ArrayBuffer>): void {
    if (this.lines.has(line)) this.post({ kind: 'line', line, frame });
  }

  closeLine(line: string): void {
    if (this.lines.delete(line)) this.post({ kind: 'close', line });
  }

  private post(message: ToWorker): void {
    this.started().postMessage(message);
  }

  private started(): Worker {
    if (this.worker) return this.worker;
    const worker = (this.worker = new Worker(this.scripts.engine));
    worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
      if ('answer' in data) this.waiting.get(data.answer.id)?.(data.answer);
      else if (data.frame) this.lines.get(data.line)?.onFrame(data.frame);
      else this.lines.get(data.line)?.onLoss(data.loss ?? '');
    };
    worker.onerror = event => this.stop(`the browser's engine stopped: ${event.message ?? 'it could not be loaded'}`);
    this.post({ kind: 'start', core: this.scripts.core, workers: this.workers });
    return worker;
  }

  private stop(reason: string): void {
    this.worker?.terminate();
    this.worker = undefined;
    const lines = [...this.lines.values()];
    this.lines.clear();
    for (const line of lines) line.onLoss(reason);
    for (const [id, answer] of this.waiting) answer({ id, kind: 'error', message: reason, isModelError: false });
  }
}
