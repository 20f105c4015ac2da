/** The entry point of a worker that solves on one core. */
import { MachinePool, type Command } from './machine-pool';

const pool = new MachinePool((reply, transfer) => self.postMessage(reply, { transfer }));
self.onmessage = (event: MessageEvent<Command[]>) => event.data.forEach(command => pool.handle(command));
