import {
  columnType,
  DeviceFault,
  sessionCount,
  uniform,
  type Column,
  type Precision,
  type Readout,
  type Session
} from '../../ir';
import { Host, type Command, type Failure, type Offer, type Reply } from './host';

/** Lets timers and messages through, without the delay that browsers put on repeated timeouts. */
function yieldToEvents(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise(resolve => {
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

const widened = (column: Column, count: number): Column =>
  column.length === count ? column : uniform(column.constructor as new (length: number) => Column, count, column[0]);

const errorOf = ({ message, fault }: Failure) => (fault ? new DeviceFault(fault, message) : new Error(message));

/** A place where sessions run: a worker that serves an offer, or the calling thread if it is given the offer itself. */
export class Thread {
  isDead = false;
  hasLostDevice = false;
  /** What its work fails with once the worker has stopped. */
  private readonly fault?: Failure['fault'];
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private readonly local?: Host;
  private readonly worker?: Worker;
  private queue: Command[] = [];
  private transfers: Transferable[] = [];
  private nextId = 0;

  constructor(place: { worker: Worker; fault?: Failure['fault'] } | { offer: Offer }) {
    if ('offer' in place) {
      this.local = new Host(place.offer, reply => this.receive(reply));
      return;
    }
    const worker = (this.worker = place.worker);
    this.fault = place.fault;
    worker.onmessage = (event: MessageEvent<Reply>) => this.receive(event.data);
    worker.onerror = event => {
      event.preventDefault();
      this.stop(`A worker stopped: ${event.message ?? 'it could not be loaded'}`);
    };
  }

  open(source: unknown, precision: Precision): Session {
    const session = this.nextId++;
    const command = (method: keyof Session | 'open', args: unknown[]) => ({ session, method, args });
    const tell =
      (method: keyof Session | 'open') =>
      (...args: unknown[]) =>
        void this.queue.push(command(method, args));
    let [isOpen, count] = [true, 0];
    sessionCount.open++;
    tell('open')(source);
    return {
      setTable: tell('setTable'),
      reset: (runs, outputLength) => tell('reset')((count = runs), outputLength),
      write: (slot, values) => {
        // Handing over a copy is quicker than having the message copied, which takes two.
        const own = this.worker && new (columnType(slot, precision))(values);
        if (own) this.transfers.push(own.buffer);
        tell('write')(slot, own ?? values);
      },
      call: tell('call'),
      turn: tell('turn'),
      advance: async (...args) => {
        const readout = await this.ask<Readout | undefined>(command('advance', args));
        if (!readout && !this.worker) await yieldToEvents();
        return readout && { ...readout, columns: readout.columns.map(column => widened(column, count)) };
      },
      read: (...args) => this.ask<Readout>(command('read', args)),
      close: () => {
        if (!isOpen) return;
        isOpen = false;
        sessionCount.open--;
        tell('close')();
        this.flush();
      }
    };
  }

  /** Calls a function of the offer. */
  request<T>(method: string, argument?: unknown): Promise<T> {
    return this.ask({ method, args: [argument] });
  }

  stop(reason: string): void {
    this.isDead = true;
    this.worker?.terminate();
    for (const id of this.waiting.keys()) this.receive({ id, failure: { message: reason, fault: this.fault } });
  }

  private ask<T>(command: Command): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.isDead) return reject(errorOf({ message: 'The worker has stopped', fault: this.fault }));
      const id = this.nextId++;
      this.waiting.set(id, ({ value, failure }) => (failure ? reject(errorOf(failure)) : resolve(value as T)));
      this.queue.push({ ...command, id });
      this.flush();
    });
  }

  private flush(): void {
    const commands = this.queue;
    this.queue = [];
    if (this.worker) this.worker.postMessage(commands, this.transfers.splice(0));
    else for (const command of commands) this.local!.handle(command);
  }

  private receive(reply: Reply): void {
    this.hasLostDevice ||= reply.failure?.fault === 'lost';
    this.waiting.get(reply.id)?.(reply);
    this.waiting.delete(reply.id);
  }
}
