import { DeviceFault, isUniform, type Readout, type Session } from '../../ir';

/** A session whose answers may come at once. */
export type Hosted = Omit<Session, 'advance' | 'read' | 'close'> & {
  [Method in 'advance' | 'read']: (
    ...args: Parameters<Session[Method]>
  ) => ReturnType<Session[Method]> | Awaited<ReturnType<Session[Method]>>;
} & { close(hasFailed: boolean): void };

/** What one kind of thread does besides running sessions. Each function takes one argument of plain data. */
export interface Offer {
  open(source: never): Hosted;
  [request: string]: (argument: never) => unknown;
}

/** A call of a session, or of the offer. One with an `id` is answered. */
export interface Command {
  session?: number;
  id?: number;
  method: string;
  args: unknown[];
}

export interface Failure {
  message: string;
  fault?: DeviceFault['kind'];
}

export interface Reply {
  id: number;
  value?: unknown;
  failure?: Failure;
}

const failureOf = (error: unknown): Failure => ({
  message: error instanceof Error ? error.message : String(error),
  fault: error instanceof DeviceFault ? error.kind : undefined
});

/** Carries out commands on the sessions of one thread. A session that has failed answers with that failure from then on. */
export class Host {
  private readonly sessions = new Map<number, Hosted>();
  private readonly failures = new Map<number | undefined, Failure>();

  constructor(
    private readonly offer: Offer,
    private readonly reply: (reply: Reply) => void
  ) {}

  handle(command: Command): void {
    const { session, id } = command;
    const answer = (value?: unknown, failure = this.failures.get(session)) =>
      id === undefined || this.reply({ id, value, failure });
    const fail = (error: unknown) => {
      if (session !== undefined && (command.method === 'open' || this.sessions.has(session)))
        this.failures.set(session, failureOf(error));
      answer(undefined, failureOf(error));
    };
    try {
      const value = this.perform(command);
      if (value instanceof Promise) value.then(result => answer(result), fail);
      else answer(value);
    } catch (error) {
      fail(error);
    }
  }

  private perform({ session, method, args }: Command): unknown {
    const { sessions, failures, offer } = this;
    if (session === undefined) return offer[method](args[0] as never);
    if (method === 'open') return void sessions.set(session, offer.open(args[0] as never));
    const hosted = sessions.get(session);
    if (method !== 'close')
      return failures.has(session) ? undefined : Reflect.apply(hosted![method as keyof Hosted], hosted, args);
    const hasFailed = failures.delete(session);
    sessions.delete(session);
    hosted?.close(hasFailed);
  }
}

/** Makes the calling worker a host. A `uniform` column goes as its one value, and the others without a copy. */
export function serve(offer: Offer): void {
  const host = new Host(offer, reply => {
    const readout = reply.value as Partial<Readout> | undefined;
    if (!readout?.columns) return self.postMessage(reply);
    const columns = readout.columns.map(column => (isUniform(column) ? column.slice(0, 1) : column));
    const transfer = [...new Set([readout.output!, ...columns].map(array => array.buffer))];
    self.postMessage({ ...reply, value: { ...readout, columns } }, { transfer });
  });
  self.onmessage = (event: MessageEvent<Command[]>) => event.data.forEach(command => host.handle(command));
}
