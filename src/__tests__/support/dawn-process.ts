/** The engine in Node, on Dawn. Node 20 also lacks fused multiply-add, which tests that side of the emitter. */
import { create } from 'webgpu';
import { GpuDriver } from '../../backends/webgpu/driver';
import { decodeFrame, encodeFrame, Engine, FrameReader, Service } from '../../batch';
import { withFaults } from './faults';
import { Simulations } from './simulation';

const gpu = create([]);
const faults = process.argv.slice(2);
const engine = new Engine({ gpu: faults.length ? withFaults(gpu, faults) : gpu });
if (faults.includes('fast'))
  engine.devices.calibrate = async () => ({
    cpu: { compile: 0, least: 0, perRun: 1 },
    gpu: { compile: 0, least: 1000, perRun: 0.1 }
  });
// A real calibration, on a clock by which one device takes an hour to compile.
let delay = 0;
const now = performance.now.bind(performance);
const slowed = <T extends (...args: never[]) => unknown>(compile: T) =>
  function (this: unknown, ...args: never[]) {
    delay += 3.6e6;
    return compile.apply(this, args);
  } as T;
performance.now = () => now() + delay;
if (faults.includes('slow-cpu'))
  WebAssembly.Module = new Proxy(WebAssembly.Module, { construct: slowed(Reflect.construct) });
if (faults.includes('slow-gpu')) GpuDriver.prototype['compile'] = slowed(GpuDriver.prototype['compile']);
const simulations = new Simulations(gpu);
const service = new Service(engine, answer => process.stdout.write(encodeFrame(answer)), {
  simulate: (_, ...args: Parameters<Simulations['solve']>) => simulations.solve(...args),
  simulateChoices: (_, ...args: Parameters<Simulations['choices']>) => simulations.choices(...args)
});
const frames = new FrameReader();
for await (const bytes of process.stdin) for (const frame of frames.push(bytes)) service.receive(decodeFrame(frame));
process.exit(0);
