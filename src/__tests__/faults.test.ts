import { Host, type Command } from '../backends/threads/host';
import { wasmPool } from '../backends/wasm/instance';
import { Engine, Service, type Answer, type Progress } from '../batch';
import { describeWithGpu, DOUBLE, Target } from './support/targets';

const decay = (runs: number) =>
  `x' = -k*x; x(0) = 1; k = 1; @time 0 to 1; @save none; @sweep k = linspace(0, 1, ${runs})`;
const ENDLESS =
  "x' = v; v' = -x; x(0) = 1; v(0) = 0; T = 1; @time 0 to T; @sweep T = [1, 1e6, 2, 1e6]; @solver method = rk4, dt = 1e-3; @save none";

function expectDecay(k: ArrayLike<number>, final: ArrayLike<number>, runs: number) {
  expect(Array.from(k).filter((rate, i) => Math.abs(final[i] - Math.exp(-rate)) < 1e-5).length).toBe(runs);
}

describeWithGpu('a GPU', () => {
  const solve = async (faults: string, options = {}, runs = 40_000) => {
    const target = new Target(`node ${faults}`, 'webgpu', 'f32', faults);
    const { summary, info } = await target.solve(decay(runs), { method: 'tsit5', ...options });
    expectDecay(summary.k, summary['final(x)'], runs);
    expect(await target.ask('devices')).toMatchObject({ openSessions: 0 });
    return info;
  };
  const AUTO = { backend: 'auto', precision: 'auto' };

  test('that is lost is opened again', async () =>
    expect(await solve('lose')).toMatchObject({ backend: 'webgpu', reason: expect.stringContaining('lost') }));

  test('that is gone for good gives way to WebAssembly under auto, and is an error otherwise', async () => {
    expect(await solve('vanish hardware fast', AUTO)).toMatchObject({ backend: 'webgpu+wasm' });
    await expect(solve('vanish')).rejects.toThrow('The GPU was lost');
  });

  test('that is short of memory gets smaller chunks', async () =>
    expect(await solve('full')).toMatchObject({ backend: 'webgpu' }));

  test('that computes wrongly is not used', async () => {
    expect(await solve('wrong hardware fast', AUTO)).toMatchObject({
      backend: 'wasm',
      reason: expect.stringContaining('wrong answers')
    });
    await expect(solve('wrong')).rejects.toThrow('self-test');
  });

  test('is chosen by calibration, and a software one only when asked for', async () => {
    expect(await solve('hardware fast', AUTO)).toMatchObject({
      backend: 'webgpu',
      reason: expect.stringContaining('calibration')
    });
    expect(await solve('hardware fast', AUTO, 600)).toMatchObject({
      backend: 'wasm',
      reason: expect.stringContaining('calibration')
    });
    expect(await solve('hardware fast', { ...AUTO, rtol: 1e-9 })).toMatchObject({ backend: 'wasm', precision: 'f64' });
    expect(await solve('none', AUTO)).toMatchObject({
      backend: 'wasm',
      reason: expect.stringContaining('software adapter')
    });
  });

  test.each([
    ['slow-cpu', 'webgpu'],
    ['slow-gpu', 'wasm']
  ])('is timed against the CPU: with a %s, %s is chosen', async (fault, backend) =>
    expect(await solve(`hardware ${fault}`, AUTO)).toMatchObject({
      backend,
      reason: expect.stringContaining('a calibration shows')
    })
  );

  test('stops at a timeout', async () => {
    const { summary } = await new Target('deno', 'webgpu', 'f32', '').solve(ENDLESS, { timeout: 4 });
    expect(summary.status).toEqual(['ok', 'timeout', 'ok', 'timeout']);
  });
});

test('a worker that dies is replaced, and its chunks are solved again', async () => {
  let spawned = 0;
  const spawnWorker = () => {
    let messagesToLive = spawned++ ? Infinity : 5;
    const host = new Host(wasmPool(), data => setTimeout(() => worker.onmessage!({ data } as MessageEvent)));
    const postMessage = (commands: Command[]) =>
      messagesToLive-- > 0
        ? commands.forEach(command => host.handle(command))
        : setTimeout(() => worker.onerror!({ message: 'killed', preventDefault() {} } as ErrorEvent));
    const worker = { postMessage, terminate() {} } as unknown as Worker;
    return worker;
  };
  const { summary } = await new Engine({ spawnWorker, workers: 2 }).solve({ text: decay(20_000) });
  expectDecay(summary.get('k') as Float64Array, summary.get('final(x)') as Float64Array, 20_000);
  expect(spawned).toBe(3);
});

test('a signal cancels: finished runs are kept, and the others say how far they got', async () => {
  const { summary, stats, warnings } = await new Engine().solve(
    { text: ENDLESS },
    { signal: AbortSignal.timeout(500) }
  );
  expect(summary.get('status')).toEqual(['ok', 'cancelled', 'ok', 'cancelled']);
  expect(Array.from(stats.get('t_end') as Float64Array, t => t > 0 && t < 1e6)).toEqual([true, true, true, true]);
  expect(warnings).toEqual([expect.stringContaining('2 cancelled')]);
});

test('a job yields its chunks in order, reports progress, and does no more than is taken', async () => {
  const reports: Progress[] = [];
  const job = await new Engine().start(
    { text: decay(1e9), isStreamed: true },
    { onProgress: progress => reports.push(progress) }
  );
  let next = 0;
  for await (const { first, count } of job) {
    expect(first).toBe(next);
    if ((next += count) > 30_000) break;
  }
  expect(reports.at(-1)).toMatchObject({
    done: next,
    total: 1e9,
    rate: expect.any(Number),
    remaining: expect.any(Number)
  });
});

test('a result that cannot fit is refused at once, with its size and the ways out', () =>
  expect(DOUBLE.solve(decay(4e9))).rejects.toThrow(/would take \d+ GB \(4,000,000,000 rows\).*into=/));

test('malformed calls are ignored or answered with an error', async () => {
  const answers: Answer[] = [];
  const service = new Service(new Engine(), answer => answers.push(answer));
  const calls = [
    null,
    5,
    {},
    { id: 1, op: 'ack', args: [] },
    { id: 2, op: 'constructor', args: [] },
    { id: 3, op: 'solve', args: [{ text: 7 }] }
  ];
  calls.forEach(call => service.receive(call));
  await new Promise(resolve => setTimeout(resolve, 50));
  expect(answers.map(({ id, kind }) => [id, kind])).toEqual([
    [2, 'error'],
    [3, 'error']
  ]);
});
