import { realArray, sessionCount, uniform, type Column, type Readout, type Session } from '../../ir';
import { MachinePool, type Command, type Compiled, type Reply } from './machine-pool';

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

/** A place where machines run: a worker, or the calling thread if none is given. */
export class Thread {
  isDead = false;
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private readonly local = new MachinePool(reply => this.receive(reply));
  private queue: Command[] = [];
  private transfers: Transferable[] = [];
  private nextId = 0;

  constructor(private readonly worker?: Worker) {
    if (!worker) return;
    worker.onmessage = (event: MessageEvent<Reply>) => this.receive(event.data);
    worker.onerror = event => {
      event.preventDefault();
      this.stop(`A worker stopped: ${event.message ?? 'it could not be loaded'}`);
    };
  }

  open(compiled: Compiled): Session {
    const session = this.nextId++;
    const command = (method: Command['method'], args: unknown[]) => ({ session, method, args }) as Command;
    const tell =
      (method: Command['method']) =>
      (...args: unknown[]) =>
        void this.queue.push(command(method, args));
    let [isOpen, count] = [true, 0];
    sessionCount.open++;
    tell('open')(compiled);
    return {
      setTable: tell('setTable'),
      reset: (runs, outputLength) => tell('reset')((count = runs), outputLength),
      write: (slot, values) => {
        // Handing over a copy is quicker than having the message copied, which takes two.
        const own = this.worker && new (slot.type === 'real' ? realArray(compiled.map.precision) : Int32Array)(values);
        if (own) this.transfers.push(own.buffer);
        tell('write')(slot, own ?? values);
      },
      call: tell('call'),
      turn: tell('call'),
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

  stop(reason: string): void {
    this.isDead = true;
    this.worker?.terminate();
    for (const id of this.waiting.keys()) this.receive({ id, error: reason });
  }

  private ask<T>(command: Command): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.isDead) return reject(new Error('The worker has stopped'));
      const id = this.nextId++;
      this.waiting.set(id, ({ value, error }) => (error ? reject(new Error(error)) : resolve(value as T)));
      this.queue.push({ ...command, id });
      this.flush();
    });
  }

  private flush(): void {
    const commands = this.queue;
    this.queue = [];
    if (this.worker) this.worker.postMessage(commands, this.transfers.splice(0));
    else for (const command of commands) this.local.handle(command);
  }

  private receive(reply: Reply): void {
    this.waiting.get(reply.id)?.(reply);
    this.waiting.delete(reply.id);
  }
}
