/** The engine in Node, on Dawn. Node 20 also lacks fused multiply-add, which tests that side of the emitter. */
import { create } from 'webgpu';
import { decodeFrame, encodeFrame, Engine, FrameReader, Service } from '../../batch';

const gpu = create([]);
const service = new Service(new Engine({ gpu }), answer => process.stdout.write(encodeFrame(answer)));
const frames = new FrameReader();
for await (const bytes of process.stdin) for (const frame of frames.push(bytes)) service.receive(decodeFrame(frame));
// Dawn shuts down once nothing holds it.
process.exit(gpu ? 0 : 1);
