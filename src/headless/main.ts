/** The engine as a process: frames come in on standard input, and go out on standard output. */
import { NativeDevice, type NativeOptions } from '../backends/native/device';
import {
  decodeFrame,
  Engine,
  FrameReader,
  piecesOfFrame,
  Service,
  type Layout,
  type Outcome,
  type Request
} from '../batch';
import {
  describeFailures,
  describeRun,
  MIME_TYPE,
  present,
  subplotsOf,
  wantedFor,
  type ExcerptData,
  type Panel
} from '../views';
import { svgOf } from '../views/picture/svg';
import { fallbacksOf } from './fallbacks';

/** The figure of a solve that is still going is made of the saved samples, which costs it no time. */
async function display(
  { signal }: { signal: AbortSignal },
  layout: Layout,
  data: ExcerptData,
  outcome: Outcome,
  request: Request,
  isFinal = true
) {
  const output = await present(layout, data, outcome, request, isFinal ? { engine, signal } : undefined);
  const lines = [describeRun(output), describeFailures(output), output.audit].filter(Boolean);
  // As text, so that it reaches the notebook as the JSON that it is.
  return { lines, bundle: JSON.stringify({ [MIME_TYPE]: output }) };
}

function plotly(panels: Panel[]): string {
  return JSON.stringify({ ...subplotsOf(panels), rows: panels.map(({ kind }) => (kind === 'space' ? 'scene' : 'xy')) });
}

/** Python has a thread that does nothing but read, so the pipe is never full for long. */
function write(pieces: Uint8Array[]): void {
  try {
    for (const piece of pieces)
      for (let sent = 0; sent < piece.length;) sent += Deno.stdout.writeSync(piece.subarray(sent));
  } catch {
    Deno.exit(1);
  }
}

const spawn = (script: string) => () => new Worker(new URL(script, import.meta.url), { type: 'module' });
const workers = Number(Deno.args[0]) || undefined;
const native: NativeOptions | { missing: string } = JSON.parse(Deno.args[1] ?? '{"missing": "no compiler was given"}');
const engine = new Engine({
  workers,
  openNative: async () =>
    'missing' in native
      ? native.missing
      : NativeDevice.request({ ...native, workers, spawnWorker: spawn('./native-worker.js') }),
  spawnWorker: spawn('./worker.js'),
  spawnGpuWorker: spawn('./gpu-worker.js')
});
const service = new Service(engine, answer => write(piecesOfFrame(answer)), {
  wanted: (_, layout: Layout) => wantedFor(layout),
  display,
  fallbacks: async (_, output: string) => JSON.stringify(await fallbacksOf(JSON.parse(output))),
  svg: (_, panels: string) => svgOf(JSON.parse(panels)),
  plotly: (_, panels: string) => plotly(JSON.parse(panels)),
  runtime: () => `Deno ${Deno.version.deno}`
});

const frames = new FrameReader();
const buffer = new Uint8Array(1 << 16);
for (let count; (count = await Deno.stdin.read(buffer)) !== null;)
  for (const frame of frames.push(buffer.subarray(0, count))) service.receive(decodeFrame(frame));
// The pipe closes however the parent ends, so this process is never left behind.
engine.dispose();
Deno.exit(0);
