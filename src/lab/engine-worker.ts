/** The entry point of the worker that holds the engine. It serves the page, and a line for each solve from a kernel. */
import { decodeFrame, encodeFrame, Engine, Service, type Call, type Request, type Source } from '../batch';
import { explorerOperations } from './explorer/operations';
import { pageOperations } from './operations';

export type ToWorker =
  | { kind: 'start'; core: string | Blob; workers?: number }
  | { kind: 'page'; call: Call }
  | { kind: 'line'; line: string; frame: Uint8Array<ArrayBuffer> }
  | { kind: 'close'; line: string };

/** Kernel solves whose variables are kept for the explorer. */
const REMEMBERED = 8;

const lines = new Map<string, Service>();
const sources = new Map<string, Partial<Source>>();
let engine: Engine;
let page: Service;

function remember({ op, args }: Call): void {
  if (op !== 'solve') return;
  const { text, variables, files } = args[0] as Request;
  sources.delete(text);
  sources.set(text, { variables, files });
  if (sources.size > REMEMBERED) sources.delete(sources.keys().next().value!);
}

function serviceOf(line: string): Service {
  if (!lines.has(line)) {
    const send = (answer: unknown) => {
      const frame = encodeFrame(answer);
      self.postMessage({ line, frame }, { transfer: [frame.buffer] });
    };
    lines.set(line, new Service(engine, send));
  }
  return lines.get(line)!;
}

self.onmessage = ({ data }: MessageEvent<ToWorker>) => {
  if (data.kind === 'start') {
    const url = typeof data.core === 'string' ? data.core : URL.createObjectURL(data.core);
    engine = new Engine({
      workers: data.workers,
      spawnWorker: () => new Worker(url),
      standsInForNative: true
    });
    const recalled = (text?: string) => sources.get(text ?? '') ?? {};
    const operations = { ...pageOperations(engine, recalled), ...explorerOperations(engine, recalled) };
    page = new Service(engine, answer => self.postMessage({ answer }), operations);
  } else if (data.kind === 'page') {
    page.receive(data.call);
  } else if (data.kind === 'close') {
    lines.get(data.line)?.abandonAll();
    lines.delete(data.line);
  } else {
    try {
      const call = decodeFrame(data.frame) as Call;
      remember(call);
      serviceOf(data.line).receive(call);
    } catch {
      self.postMessage({ line: data.line, loss: 'the kernel sent a malformed message' });
    }
  }
};
