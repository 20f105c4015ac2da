import { USAGE } from './session';

/** The least milliseconds from sending a GPU next to no work to reading its answer. */
export async function measureRoundTrip(gpu: GPUDevice, now: () => number): Promise<number> {
  const buffer = gpu.createBuffer({ size: 16, usage: USAGE.mapRead | USAGE.copyTo });
  const trip = async () => {
    const started = now();
    const encoder = gpu.createCommandEncoder();
    encoder.clearBuffer(buffer);
    gpu.queue.submit([encoder.finish()]);
    await buffer.mapAsync(1);
    buffer.unmap();
    return now() - started;
  };
  try {
    // Firefox answers from a timer, and the first trip may start just before it fires.
    await trip();
    return Math.min(await trip(), await trip());
  } finally {
    buffer.destroy();
  }
}
