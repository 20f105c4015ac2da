import { Engine, type Request, type SolveOptions } from '../../batch';
import { expectClose } from '../support/numbers';

const engine = new Engine();
const sweepOf = (runs: number) => `@sweep k = linspace(1, 2, ${runs})`;
const SPRING = "x' = v; v' = -k*x; x(0) = 1; v(0) = 0; k = 1; @time 0 to 30";
const RELAXING = "x' = -1e6*k*(x - cos(t)); x(0) = 1; k = 1; @time 0 to 30";

async function startOf(text: string, options: SolveOptions = {}, rest: Partial<Request> = {}) {
  return (await engine.plan({ text, options, isStreamed: true, ...rest })).methods.start!;
}

test.each([
  [{}, 'tsit5'],
  [{ rtol: 1e-10 }, 'vern7'],
  [{ rtol: 1e-10, controller: 'fixed', dt: 0.1 }, 'tsit5']
] as const)('without a pilot, %j starts on %s', async (options, method) => {
  expect(await startOf(`${SPRING}; ${sweepOf(100)}`, options)).toMatchObject({ method });
});

test('a sweep of little work is not worth more kernels', async () => {
  expect(await startOf(`${SPRING}; ${sweepOf(300)}`)).toMatchObject({
    method: 'tsit5',
    reason: expect.not.stringContaining('pilot')
  });
});

test('a large smooth sweep takes the series, says why, and is right', async () => {
  const { info, summary } = await engine.solve({
    text: `${SPRING}; ${sweepOf(1e6)}`,
    part: { first: 999_990, count: 10 }
  });
  expect(info).toMatchObject({ method: 'taylor', reason: expect.stringMatching(/taylor, since a pilot .* less work/) });
  const exact = Array.from(summary.get('k') as Float64Array, k => Math.cos(30 * Math.sqrt(k)));
  expectClose(summary.get('final(x)') as Float64Array, exact, 0, 1e-5);
});

test('a large stiff sweep starts on a stiff method', async () => {
  expect((await startOf(`${RELAXING}; ${sweepOf(1e6)}`, { time: [0, 0.1] })).method).toMatch(/^rodas/);
});

test.each([
  ['an operator without a series', `${SPRING.replace('-k*x', '-k*x*gamma(2 + 1e-9*x)')}`, {}],
  ['f32', SPRING, { precision: 'f32' }],
  ['a controller', SPRING, { controller: 'pid' }]
] as const)('%s keeps a sweep from the series', async (_, text, options) => {
  expect((await startOf(`${text}; ${sweepOf(1e6)}`, options)).method).not.toBe('taylor');
});

test('the choice rests on neither the part, nor what is saved, nor the clock', async () => {
  const text = `${SPRING}; ${sweepOf(1e6)}`;
  const whole = await startOf(text);
  expect(await startOf(text, {}, { part: { first: 5, count: 1 } })).toEqual(whole);
  expect(await startOf(text, { save: 'x every 0.001' })).toEqual(whole);
  let now = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => (now += 7));
  expect(await startOf(text).finally(() => clock.mockRestore())).toEqual(whole);
});

test.each([
  ['leaves the runs what it has not used', 4, 0, 'ok'],
  ['counts against the timeout', 4, 7, 'timeout'],
  ['is given up after half of the timeout', 6, 0, 'ok']
])('the time of a pilot %s', async (_, ofPilot, later, status) => {
  let now = 0;
  const { cpu } = engine.devices;
  const open = cpu.open.bind(cpu);
  const spies = [
    jest.spyOn(performance, 'now').mockImplementation(() => now),
    jest.spyOn(cpu, 'open').mockImplementationOnce((...args) => ((now += 1000 * ofPilot), open(...args)))
  ];
  try {
    const job = await engine.start({ text: `${SPRING}; ${sweepOf(300)}`, options: { timeout: 10, audit: 0 } });
    now += 1000 * later;
    for await (const chunk of job) expect(chunk.count).toBeGreaterThan(0);
    expect(job.outcome!.statuses).toEqual({ [status]: 300 });
    expect(!!job.plan.methods.start!.pilot).toBe(ofPilot < 5);
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
});

test('an earlier choice is kept, unless it cannot solve the model', async () => {
  const startsOn = { method: 'dop853' };
  expect(await startOf(`${SPRING}; ${sweepOf(1e6)}`, {}, { startsOn })).toEqual(startsOn);
  expect(await startOf("x' = -z; 0 = z - x; x(0) = 1; z(0) = 1", {}, { startsOn })).toMatchObject({
    method: 'rodas5p'
  });
  expect(await startOf(SPRING, {}, { startsOn: { method: 'unheard of' } })).toMatchObject({ method: 'tsit5' });
});
