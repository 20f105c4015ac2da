/** `FIGURES=1 npx jest simulated-gpu` also prints the table of docs/performance.md. */
import { FIRST_PACE } from '../../backends/webgpu/pacing';
import type { Machine, Report } from '../support/simulation';
import { describeWithGpu, Target } from '../support/targets';

/**
 * A real GPU, made small enough for a software adapter to keep up. It keeps its delays, but has a 32nd of the threads
 * and of the runs in a chunk, and each thread is slower. The product's first guess at a pace shrinks with it.
 */
function scaledDown(threads: number, statementsPerSecond: number, slowing: number, rest: Partial<Machine>): Machine {
  const narrowing = 32;
  return {
    threads: threads / narrowing,
    speed: statementsPerSecond / 1000 / threads / slowing,
    workgroups: 2 ** 18 / 64 / narrowing,
    bufferBytes: (128 << 20) / narrowing,
    firstPace: { perThread: FIRST_PACE.perThread / slowing, overall: FIRST_PACE.overall / slowing / narrowing },
    delayMs: 0,
    compileMsPerLine: 0.1,
    watchdogMs: 2000,
    ...rest
  };
}

const MACHINES = {
  integrated: scaledDown(2048, 2e11, 100, { delayMs: 12 }),
  'large discrete': scaledDown(32768, 1e13, 1500, { delayMs: 3, bufferBytes: 16 << 20 }),
  'large, in Firefox': scaledDown(32768, 1e13, 1500, { delayMs: 1, pollMs: 100, bufferBytes: 16 << 20 })
};

const oscillator = (runs: number, end: string, solver: string) =>
  `x' = v; v' = mu*(1 - x^2)*v - x; x(0) = 2; v(0) = 0; mu = 1; @time 0 to ${end}
  @sweep mu = linspace(1, 2, ${runs}); @solver ${solver}; @save none`;
const fixed = (runs: number, steps: number) => oscillator(runs, `${steps / 100}`, 'method = rk4, dt = 0.01');
const chain = (runs: number, end: number) => `x[1]' = k*(1 - x[1]); x[i]' = k*(x[i - 1] - x[i]) for i in 2..100
  x[i](0) = 0 for i in 1..100; k = 1; @time 0 to ${end}; @sweep k = linspace(1, 2, ${runs}); @solver method = tsit5; @save none`;

/** Each has a number of runs that makes it long. */
const SWEEPS: Record<string, [(runs: number) => string, number]> = {
  fixed: [runs => fixed(runs, 600), 20_000],
  adaptive: [runs => oscillator(runs, '20', 'method = tsit5, rtol = 1e-4'), 20_000],
  stiff: [
    runs => `a' = -k*a + 1e4*b*c; b' = k*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2; a(0) = 1; b(0) = 0; c(0) = 0; k = 0.04
      @time 0 to 1000; @sweep k = linspace(0.02, 0.08, ${runs}); @solver rtol = 1e-4, atol = 1e-8; @save none`,
    10_000
  ],
  uneven: [runs => oscillator(runs, '2 + 1000*exp(-300*mod(37*mu, 1))', 'method = tsit5, rtol = 1e-4'), 20_000],
  '100 states': [runs => chain(runs, 0.5), 1100]
};

const dawn = new Target('node', 'webgpu', 'f32', 'simulations');
const simulate = (machine: Machine, texts: string[], ...mostChunks: number[]) =>
  dawn.ask<Report[]>('simulate', machine, texts, ...mostChunks);

const figures: string[] = [];
afterAll(() => void (process.env.FIGURES && process.stdout.write(`${figures.join('\n')}\n`)));

/** The most by which `auto` is slower than the other choice, beside CPUs from 16 times as fast to 16 times as slow. */
async function worstChoice(machine: Machine, text: string, { ms, statements }: Report): Promise<number> {
  const cpuTimes = Array.from({ length: 17 }, (_, k) => ms * 2 ** (k / 2 - 4) * 1.05);
  const speeds = cpuTimes.map(time => statements / time);
  const backends = await dawn.ask<string[]>('simulateChoices', machine, text, speeds);
  return Math.max(...cpuTimes.map((time, k) => (backends[k] === 'wasm' ? time : ms) / Math.min(time, ms)));
}

for (const [name, machine] of Object.entries(MACHINES)) {
  describeWithGpu(`a simulated GPU, ${name}`, () => {
    test.each(Object.entries(SWEEPS))('is safe, busy and well chosen for a sweep: %s', async (kind, [textOf, runs]) => {
      const [[long], [short]] = [await simulate(machine, [textOf(runs)]), await simulate(machine, [textOf(512)])];
      const worst = [await worstChoice(machine, textOf(runs), long), await worstChoice(machine, textOf(512), short)];
      const longest = Math.max(long.longestDispatchMs, short.longestDispatchMs);
      const cells = [
        `${(long.ms / 1000).toFixed(1)} s`,
        `${longest.toFixed(0)} ms`,
        `${(100 * long.busy).toFixed(0)}%`
      ];
      figures.push(`| ${[name, kind, ...cells, Math.max(...worst).toFixed(1)].join(' | ')} |`);

      expect(long.statuses).toEqual({ ok: runs });
      expect(longest).toBeLessThan(500);
      expect(long.busy).toBeGreaterThan(0.8);
      expect(Math.max(...worst)).toBeLessThan(2);
    });
  });
}

describeWithGpu('a simulated GPU', () => {
  const { integrated } = MACHINES;
  const FULL_SIZE: Machine = { ...integrated, threads: 32768, speed: 3e5, workgroups: 65535, firstPace: FIRST_PACE };
  const REPLACED = [
    { isLost: true, isDestroyed: true },
    { isLost: false, isDestroyed: false }
  ];

  test('gives the same bits however its fixed steps are cut into dispatches', async () => {
    const [[cut], [whole]] = [
      await simulate(integrated, [fixed(1024, 3000)]),
      await simulate(FULL_SIZE, [fixed(1024, 3000)])
    ];
    expect(cut.dispatches.length).toBeGreaterThan(5 * whole.dispatches.length);
    expect(new Set(whole.values).size).toBeGreaterThan(1000);
    expect(cut.values).toEqual(whole.values);
  });

  test('takes many steps of a large model in one trip', async () => {
    const [{ readbacks }] = await simulate(FULL_SIZE, [chain(64, 100)]);
    expect(readbacks).toBeLessThan(5);
  });

  test('sends the results with the report that is likely to be the last', async () => {
    const text = fixed(1024, 3000);
    const { dispatches, readbacks } = (await simulate({ ...integrated, delayMs: 0 }, [text, text, text]))[2];
    expect(readbacks).toBeGreaterThan(1);
    // One dispatch starts the runs, and each of the others is a trip.
    expect(readbacks).toBe(dispatches.length - 1);
  });

  test('is asked for the limits of its adapter', async () => {
    const text = "x' = -k*x; x(0) = 1; k = 1; @time 0 to 1; @sweep k = [1, 2]; @save none";
    const [{ bufferBytes }] = await simulate({ ...FULL_SIZE, bufferBytes: 2 ** 31 }, [text]);
    expect(bufferBytes).toBe(2 ** 31);
  });

  test('whose watchdog is quick is disposed of, and the next gets shorter dispatches', async () => {
    const [{ statuses, devices }] = await simulate({ ...integrated, speed: 5000, watchdogMs: 80 }, [fixed(1024, 3000)]);
    expect([statuses, devices]).toEqual([{ ok: 1024 }, REPLACED]);
  });

  test('that is lost in a single step gets half the runs', async () => {
    const [{ longestDispatchMs }] = await simulate(integrated, [chain(320, 0.1)]);
    const impatient = { ...integrated, watchdogMs: 0.85 * longestDispatchMs };
    const [{ statuses, devices, dispatches }] = await simulate(impatient, [chain(320, 0.1)]);
    expect([statuses, devices]).toEqual([{ ok: 320 }, REPLACED]);
    expect(dispatches.at(-1)!.threads).toBeLessThanOrEqual(192);
  });

  test('is kept when a job is abandoned', async () => {
    const reports = await simulate(integrated, [fixed(100_000, 50), fixed(100_000, 50)], 1);
    expect(reports[1].devices).toEqual([{ isLost: false, isDestroyed: false }]);
  });

  test('is charged for a shader by its size, and only once', async () => {
    const machine = { ...MACHINES['large discrete'], compileMsPerLine: 5 };
    const text = SWEEPS.adaptive[0](512);
    const [report] = await simulate(machine, [text]);
    expect(await worstChoice(machine, text, report)).toBeLessThan(2);
    const [slow, fast] = [10, 0.1].map(share => report.statements / (share * report.ms));
    const choices = (...speeds: number[]) => dawn.ask('simulateChoices', machine, text, speeds, true);
    expect([await choices(fast), await choices(slow, fast)]).toEqual([['wasm'], ['webgpu', 'webgpu']]);
  });
});
