import type { ISessionContext } from '@jupyterlab/apputils';
import { KernelMessage, type Kernel } from '@jupyterlab/services';
import { PROTOCOL } from '../batch/transport/protocol';
import type { EngineClient } from './engine-client';

const MESSAGE_TYPE = 'odesweep';
/** The server closes the websocket on a message over 10 MiB. */
const MAX_MESSAGE_BYTES = 4 << 20;

/**
 * Solves for the cells that one connection to a kernel runs. Requests come on IOPub, to every tab, and only the
 * one addressed answers: on the control channel, since the shell is busy with the cell that waits.
 */
class Bridge {
  private readonly lines = new Set<string>();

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
  }

  private receive({ header, content, buffers = [] }: KernelMessage.IIOPubMessage): void {
    const { to, line, kind } = content as Record<string, unknown>;
    if ((header.msg_type as string) !== MESSAGE_TYPE || to !== this.kernel.clientId || typeof line !== 'string') return;
    if (kind === 'offer') {
      this.lines.add(line);
      this.engine.openLine(line, {
        onFrame: frame => this.forward(line, frame),
        onLoss: reason => this.close(line, reason)
      });
      this.send({ line, kind: 'accept', protocol: PROTOCOL, defaults: this.engine.defaults });
    } else if (kind === 'ping') {
      this.send(
        this.lines.has(line) ? { line, kind: 'pong' } : { line, kind: 'gone', reason: "the tab's connection broke" }
      );
    } else if (kind === 'close') {
      this.close(line);
    } else {
      for (const buffer of buffers) {
        const bytes = ArrayBuffer.isView(buffer)
          ? new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.byteLength)
          : new Uint8Array(buffer);
        this.engine.sendOnLine(line, bytes.slice());
      }
    }
  }

  private forward(line: string, frame: Uint8Array<ArrayBuffer>): void {
    // Copies, since JupyterLab's serializer ignores a view's offset.
    for (let sent = 0; sent < frame.length; sent += MAX_MESSAGE_BYTES)
      this.send({ line, kind: 'data' }, [frame.buffer.slice(sent, sent + MAX_MESSAGE_BYTES)]);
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
    kernel.sendControlMessage(message, false, true).done.catch(() => undefined);
  }

  /** With a reason, the kernel is told, and takes over. */
  private close(line: string, reason?: string): void {
    if (this.lines.delete(line) && reason) this.send({ line, kind: 'gone', reason });
    this.engine.closeLine(line);
  }

  private closeAll(reason?: string): void {
    for (const line of this.lines) this.close(line, reason);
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
