import type { Readout } from '../../ir';
import type { MemoryMap } from './memory-map';
import { Machine } from './machine';

export interface Compiled {
  /** Tells modules apart once they have crossed to a worker. */
  key: number;
  module: WebAssembly.Module;
  map: MemoryMap;
}

/** Machines are kept for the next solve, since fresh memory takes longer to touch than a short chunk to solve. */
const SPARES = { count: 2, bytes: 8 << 20 };

/** The calls of a `Session`, as messages. A command with an `id` is answered. */
export type Command = { session: number; id?: number } & (
  | { method: 'open'; args: [Compiled] }
  | { method: 'setTable' | 'reset' | 'write' | 'call' | 'advance' | 'read' | 'close'; args: unknown[] }
);

export interface Reply {
  id: number;
  value?: unknown;
  error?: string;
}

/** Carries out commands on the machines of one thread. */
export class MachinePool {
  private readonly machines = new Map<number, { key: number; machine: Machine }>();
  private spares: { key: number; machine: Machine }[] = [];
  private readonly failures = new Map<number, string>();

  constructor(private readonly reply: (reply: Reply, transfer: Transferable[]) => void) {}

  handle(command: Command): void {
    const { session, id } = command;
    let value: unknown;
    try {
      if (command.method === 'close') {
        this.close(session);
      } else if (command.method === 'open') {
        this.open(session, command.args[0]);
      } else if (!this.failures.has(session)) {
        const { machine } = this.machines.get(session)!;
        value = Reflect.apply(machine[command.method], machine, command.args);
      }
    } catch (error) {
      this.failures.set(session, String(error));
    }
    if (id === undefined) return;
    const readout = value as Readout | undefined;
    const transfer = readout ? [readout.output, ...readout.columns].map(array => array.buffer) : [];
    this.reply({ id, value, error: this.failures.get(session) }, transfer);
  }

  private open(session: number, { key, module, map }: Compiled): void {
    const spare = this.spares.find(own => own.key === key);
    this.spares = this.spares.filter(own => own !== spare);
    this.machines.set(session, spare ?? { key, machine: new Machine(new WebAssembly.Instance(module), map) });
  }

  private close(session: number): void {
    const used = this.machines.get(session);
    if (!this.failures.delete(session) && used && used.machine.size <= SPARES.bytes)
      this.spares = [used, ...this.spares].slice(0, SPARES.count);
    this.machines.delete(session);
  }
}
