/** The entry point of a worker that solves on one core. */
import { Host, type Command } from './host';

const host = new Host((reply, transfer) => self.postMessage(reply, { transfer }));
self.onmessage = (event: MessageEvent<Command[]>) => event.data.forEach(command => host.handle(command));
