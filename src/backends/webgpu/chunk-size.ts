import { turnCost, type Program } from '../../ir';
import { WORKGROUP_SIZE, workSlots } from './emit';
import { FIRST_PACE } from './pacing';

/** All that the size of a chunk depends on, besides the program. */
export interface Room {
  /** The largest buffer that a shader can be given. */
  bufferBytes: number;
  workgroups: number;
  roundTripMs: number;
  isSoftware: boolean;
}

/** Small enough for steady progress and prompt cancelling. Where a round trip is slow, each must carry more. */
const MOST_RUNS = { usual: 1 << 18, distant: 1 << 20 };
const DISTANT_MS = 30;
/** WebGPU's default limit for a buffer, which any device can spare. */
const USUAL_BYTES = 128 << 20;
/** A large GPU runs about this many threads at once. A chunk takes more than the usual bytes only to come near it. */
const PARALLEL_THREADS = 1 << 15;
/** Two chunks are on the device at once. The host holds the output of up to six, and a client's stream takes one whole. */
const MOST_BYTES = { device: 1 << 30, output: 256 << 20 };
/** No dispatch is shorter than one step of every run. This many statements take an integrated GPU about 50 ms. */
const MOST_STEP_COST = 500 * FIRST_PACE.overall;

/** The most runs in one chunk, given the words of output that each writes. */
export function chunkCapacity(room: Room, program: Program, outputPerRun: number): number {
  const bytes = 4 * (program.slots + workSlots(program) + outputPerRun);
  const usual = Math.min(USUAL_BYTES, room.bufferBytes) / bytes;
  const enlarged = Math.min(
    PARALLEL_THREADS,
    // The limit is the only sign that WebGPU gives of a device's memory.
    Math.min(MOST_BYTES.device, room.bufferBytes / 4) / bytes,
    MOST_BYTES.output / (4 * outputPerRun),
    MOST_STEP_COST / turnCost(program)
  );
  const isDistant = !room.isSoftware && room.roundTripMs > DISTANT_MS;
  const most = Math.min(MOST_RUNS[isDistant ? 'distant' : 'usual'], room.workgroups * WORKGROUP_SIZE);
  return Math.floor(Math.min(most, room.isSoftware ? usual : Math.max(usual, enlarged)));
}
