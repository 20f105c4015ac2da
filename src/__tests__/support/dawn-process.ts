/** The engine in Node, on Dawn. Node 20 also lacks fused multiply-add, which tests that side of the emitter. */
import { create } from 'webgpu';
import { decodeFrame, encodeFrame, Engine, FrameReader, Service } from '../../batch';
import { withFaults } from './faults';

const gpu = create([]);
const faults = process.argv.slice(2);
const engine = new Engine({ gpu: faults.length ? withFaults(gpu, faults) : gpu });
if (faults.includes('fast'))
  engine.devices.calibrate = async () => ({
    cpu: { compile: 0, least: 0, perRun: 1 },
    gpu: { compile: 0, least: 1000, perRun: 0.1 }
  });
const service = new Service(engine, answer => process.stdout.write(encodeFrame(answer)));
const frames = new FrameReader();
for await (const bytes of process.stdin) for (const frame of frames.push(bytes)) service.receive(decodeFrame(frame));
process.exit(0);
