import { FALLBACK } from '../../backends/list';
import type { Device, Program, Session } from '../../ir';
import type { Devices } from './devices';

/** How often a wait for the compiler looks whether the solve has been stopped. */
const POLL_MS = 25;

/** The native back end for one solve. WebAssembly takes its place once a kernel cannot be compiled or loaded. */
export class NativeWithFallback implements Device {
  readonly canBeLost = false;
  /** Why WebAssembly took over. */
  failure?: string;
  /** A solve that has been stopped waits for no compiler. That goes on, and leaves its library for the next. */
  isStopped = () => false;

  constructor(
    readonly native: Device,
    private readonly devices: Devices
  ) {}

  get backend(): Device['backend'] {
    return this.current.backend;
  }

  get name(): string {
    return this.current.name;
  }

  get concurrency(): number {
    return this.native.concurrency;
  }

  share(left: number, runs: number, perSecond: number): number {
    return this.current.share(left, runs, perSecond);
  }

  capacity(program: Program, outputPerRun: number): number {
    return this.current.capacity(program, outputPerRun);
  }

  async open(program: Program, runs: number, queue: number): Promise<Session> {
    try {
      const session = this.failure ? undefined : await this.unlessStopped(this.native.open(program, runs, queue));
      if (session) return session;
    } catch (error) {
      this.failure ??= (error as Error).message;
      this.devices.hasNativeFailed = true;
    }
    return this.devices.cpu.open(program, runs, queue);
  }

  /** The devices are the engine's. */
  dispose(): void {}

  private get current(): Device {
    return this.failure ? this.devices.cpu : this.native;
  }

  private unlessStopped(opening: Promise<Session>): Promise<Session | undefined> {
    return new Promise((resolve, reject) => {
      let isAwaited = true;
      const timer = setInterval(() => {
        if (!this.isStopped()) return;
        isAwaited = false;
        clearInterval(timer);
        resolve(undefined);
      }, POLL_MS);
      opening
        .then(session => (isAwaited ? resolve(session) : session.close()), reject)
        .finally(() => clearInterval(timer));
    });
  }
}

/** What to warn of if a device has left native code. */
export function fallbackWarnings(device: Device): string[] {
  if (!(device instanceof NativeWithFallback) || !device.failure) return [];
  return [
    `Native code could not be used, so WebAssembly took over: ${device.failure}. Set ODESWEEP_CACHE to a folder of your own from which programs may run, or use backend = ${FALLBACK}.`
  ];
}
