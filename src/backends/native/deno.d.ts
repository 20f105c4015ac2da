/** The little of Deno's API that the native back end uses. */
declare namespace Deno {
  const build: { os: string; arch: string };
  function uid(): number | null;

  interface CommandOptions {
    args: string[];
    cwd?: string;
    env?: Record<string, string>;
    clearEnv: boolean;
    stdin: 'null';
    signal?: AbortSignal;
  }
  class Command {
    constructor(program: string, options: CommandOptions);
    output(): Promise<{ success: boolean; code: number; stdout: Uint8Array; stderr: Uint8Array }>;
  }

  function dlopen(
    path: string,
    symbols: Record<string, { parameters: string[]; result: string }>
  ): { symbols: Record<string, (memory: Uint8Array, first: number, second: number) => number>; close(): void };

  function lstat(
    path: string
  ): Promise<{ isDirectory: boolean; size: number; mtime: Date | null; uid: number | null; mode: number | null }>;
  function mkdir(path: string, options: { recursive: boolean; mode: number }): Promise<void>;
  function makeTempDir(options: { dir: string; prefix: string }): Promise<string>;
  function readDir(path: string): AsyncIterable<{ name: string }>;
  function readFile(path: string): Promise<Uint8Array<ArrayBuffer>>;
  function writeFile(path: string, bytes: Uint8Array): Promise<void>;
  function rename(from: string, to: string): Promise<void>;
  function remove(path: string, options?: { recursive: boolean }): Promise<void>;
  function utime(path: string, accessed: Date, modified: Date): Promise<void>;
}
