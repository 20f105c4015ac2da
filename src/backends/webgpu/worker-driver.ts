/** In Deno, compiling a shader and waiting for a buffer both block the thread. A worker waits in the engine's place. */
import { RecentCache, type Session } from '../../ir';
import type { Offer } from '../threads/host';
import { Thread } from '../threads/thread';
import type { Room } from './chunk-size';
import { GpuDriver, type Driver, type ShaderSource } from './driver';

type Facts = Pick<Driver, 'name' | 'room'>;

/** The worker's side. A session is made in two moves, since only a request can be waited for. */
export function gpuOffer(gpu: GPU | undefined): Offer {
  let driver: GpuDriver;
  const sources = new RecentCache<ShaderSource>(48);
  const prepared = new Map<number, Session>();
  let tickets = 0;
  return {
    async start(losses: number): Promise<Facts | string> {
      const found = await GpuDriver.request(gpu, { losses });
      if (typeof found === 'string') return found;
      driver = found;
      return { name: driver.name, room: driver.room };
    },
    async prepare({ key, source }: { key: number; source: ShaderSource }): Promise<number> {
      const session = await driver.open(sources.obtain(`${key}`, () => source));
      prepared.set(tickets, session);
      return tickets++;
    },
    open(ticket: number): Session {
      const session = prepared.get(ticket)!;
      prepared.delete(ticket);
      return session;
    },
    dispose: () => driver.dispose()
  };
}

export class WorkerDriver implements Driver {
  readonly name: string;
  readonly room: Room;
  /** Tells sources apart once they have crossed to the worker. */
  private readonly keys = new WeakMap<ShaderSource, number>();
  private sources = 0;

  static async request(worker: Worker, losses: number): Promise<WorkerDriver | string> {
    const thread = new Thread({ worker, fault: 'lost' });
    const facts = await thread.request<Facts | string>('start', losses).catch((error: Error) => error.message);
    if (typeof facts === 'object') return new WorkerDriver(thread, facts);
    thread.stop(facts);
    return facts;
  }

  private constructor(
    private readonly thread: Thread,
    facts: Facts
  ) {
    this.name = facts.name;
    this.room = facts.room;
  }

  get isLost(): boolean {
    return this.thread.isDead || this.thread.hasLostDevice;
  }

  async open(source: ShaderSource): Promise<Session> {
    if (!this.keys.has(source)) this.keys.set(source, this.sources++);
    return this.thread.open(await this.thread.request('prepare', { key: this.keys.get(source), source }), 'f32');
  }

  dispose(): void {
    const stop = () => this.thread.stop('The GPU was released');
    this.thread.request('dispose').then(stop, stop);
  }
}
