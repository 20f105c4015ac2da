import type { Readout } from '../../ir';
import type { Layout } from './layout';
import { Machine } from './machine';

/** The calls of a `Session`, as messages. A command with an `id` is answered. */
export type Command = { session: number; id?: number } & (
  | { method: 'open'; args: [WebAssembly.Module, Layout] }
  | { method: 'setTable' | 'reset' | 'write' | 'call' | 'advance' | 'read' | 'close'; args: unknown[] }
);

export interface Reply {
  id: number;
  value?: unknown;
  error?: string;
}

/** Carries out commands on the machines of one thread. */
export class Host {
  private readonly machines = new Map<number, Machine>();
  private readonly failures = new Map<number, string>();

  constructor(private readonly reply: (reply: Reply, transfer: Transferable[]) => void) {}

  handle(command: Command): void {
    const { session, id } = command;
    let value: unknown;
    try {
      if (command.method === 'close') {
        this.machines.delete(session);
        this.failures.delete(session);
      } else if (command.method === 'open') {
        this.machines.set(session, new Machine(new WebAssembly.Instance(command.args[0]), command.args[1]));
      } else if (!this.failures.has(session)) {
        const machine = this.machines.get(session)!;
        value = Reflect.apply(machine[command.method], machine, command.args);
      }
    } catch (error) {
      this.failures.set(session, String(error));
    }
    if (id === undefined) return;
    const readout = command.method === 'read' ? (value as Readout | undefined) : undefined;
    const transfer = readout ? [readout.output, ...readout.columns].map(array => array.buffer) : [];
    this.reply({ id, value, error: this.failures.get(session) }, transfer);
  }
}
