import type { ISessionContext } from '@jupyterlab/apputils';
import { KernelMessage, type Kernel } from '@jupyterlab/services';
import { FrameReader } from '../batch/transport/frames';
import { PROTOCOL } from '../batch/transport/protocol';
import type { EngineClient } from './engine-client';

const MESSAGE_TYPE = 'odesweep';
/** The kernel takes each message as a sign of life, so one must cross a slow link within seconds. */
const MESSAGE_BYTES = 256 << 10;
const PROBE_MESSAGES = 4;

/**
 * Solves for the cells that one connection to a kernel runs. Requests come on IOPub, to every tab, and only the
 * one addressed answers: on the control channel, since the shell is busy with the cell that waits.
 */
class Bridge {
  private readonly lines = new Map<string, FrameReader>();

  constructor(
    private readonly kernel: Kernel.IKernelConnection,
    private readonly engine: EngineClient
  ) {
    const leave = () => this.closeAll('the tab was closed or reloaded');
    kernel.iopubMessage.connect((_, message) => this.receive(message));
    kernel.statusChanged.connect((_, status) => /restarting|dead|terminating/.test(status) && this.closeAll());
    kernel.connectionStatusChanged.connect((_, status) => status !== 'connected' && this.closeAll());
    kernel.disposed.connect(() => {
      this.closeAll();
      window.removeEventListener('pagehide', leave);
    });
    window.addEventListener('pagehide', leave);
    this.announce();
  }

  /**
   * Marks each cell that this connection runs, so that the kernel knows whom to wait for. Unlike a message of its own,
   * the mark cannot be lost to a restart, or reach a kernel that has yet to import odesweep.
   */
  private announce(): void {
    const requestExecute = this.kernel.requestExecute.bind(this.kernel);
    this.kernel.requestExecute = (content, disposeOnDone, metadata) =>
      requestExecute(content, disposeOnDone, { ...metadata, [MESSAGE_TYPE]: PROTOCOL });
  }

  private receive({ header, content, buffers = [] }: KernelMessage.IIOPubMessage): void {
    const { to, line, kind } = content as Record<string, unknown>;
    if ((header.msg_type as string) !== MESSAGE_TYPE || to !== this.kernel.clientId || typeof line !== 'string') return;
    if (kind === 'offer') {
      this.lines.set(line, new FrameReader());
      this.engine.openLine(line, {
        onFrame: frame => this.forward(line, frame),
        onLoss: reason => this.close(line, reason)
      });
      this.send({ line, kind: 'accept', protocol: PROTOCOL, defaults: this.engine.defaults });
    } else if (kind === 'ping') {
      this.send(
        this.lines.has(line) ? { line, kind: 'pong' } : { line, kind: 'gone', reason: "the tab's connection broke" }
      );
    } else if (kind === 'probe') {
      this.pad(line);
    } else if (kind === 'close') {
      this.close(line);
    } else {
      for (const buffer of buffers) this.gather(line, buffer);
    }
  }

  private gather(line: string, buffer: ArrayBuffer | ArrayBufferView): void {
    const bytes = ArrayBuffer.isView(buffer)
      ? new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength)
      : new Uint8Array(buffer);
    for (const frame of this.lines.get(line)?.push(bytes) ?? []) this.engine.sendOnLine(line, frame);
    // The kernel's pings wait behind the rest of a long request.
    if (bytes.length === MESSAGE_BYTES) this.send({ line, kind: 'pong' });
  }

  /** Lets the kernel time the link, with bytes that no proxy can compress. */
  private pad(line: string): void {
    const noise = Uint32Array.from({ length: MESSAGE_BYTES / 4 }, () => Math.random() * 2 ** 32);
    this.send({ line, kind: 'padding' });
    for (let i = 0; i < PROBE_MESSAGES; i++) this.send({ line, kind: 'padding' }, [noise.buffer]);
  }

  private forward(line: string, frame: Uint8Array<ArrayBuffer>): void {
    // Copies, since JupyterLab's serializer ignores a view's offset.
    for (let sent = 0; sent < frame.length; sent += MESSAGE_BYTES)
      this.send({ line, kind: 'data' }, [frame.buffer.slice(sent, sent + MESSAGE_BYTES)]);
  }

  private send(content: object, buffers: ArrayBuffer[] = []): void {
    const { kernel } = this;
    if (kernel.isDisposed || kernel.status === 'dead') return;
    const options = {
      msgType: MESSAGE_TYPE,
      channel: 'control',
      session: kernel.clientId,
      username: kernel.username,
      content,
      buffers
    };
    // JupyterLab's types know only the standard messages.
    const message = KernelMessage.createMessage(
      options as unknown as KernelMessage.IOptions<KernelMessage.IDebugRequestMsg>
    );
    // The kernel neither replies nor reports a status, so nothing else would let go of the message.
    kernel.sendControlMessage(message, false).dispose();
  }

  /** With a reason, the kernel is told, and takes over. */
  private close(line: string, reason?: string): void {
    if (this.lines.delete(line) && reason) this.send({ line, kind: 'gone', reason });
    this.engine.closeLine(line);
  }

  private closeAll(reason?: string): void {
    for (const line of this.lines.keys()) this.close(line, reason);
  }
}

const bridged = new WeakSet<Kernel.IKernelConnection>();

export function bridgeSession(session: ISessionContext, engine: EngineClient): void {
  const connect = () => {
    const kernel = session.session?.kernel;
    if (!kernel || bridged.has(kernel)) return;
    bridged.add(kernel);
    new Bridge(kernel, engine);
  };
  session.kernelChanged.connect(connect);
  connect();
}
